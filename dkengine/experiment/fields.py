"""The functions, observations and moments of an experiment, each brought to one form."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np

from dkengine.errors import InputError
from dkengine.tables import Table, read_table
from dkengine.validation import limits
from dkengine.validation.values import check_keys, described, real_number, whole_number

MOST_MOMENTS = 500
MOST_TABLE_NUMBERS = 350_000  # so that the experiment, written out, is within the limit on files
TABLE_FILE = re.compile(
    r"\.(csv|tsv|tab|txt|dat|data|asc|prn|out|xy|xvg|agr|profile|np[yz]|xls[xmb]?|ods|mat|gz)\Z",
    re.IGNORECASE,
)

TOP_LEVEL_KEYS = (
    *("initial", "particles", "cells", "dimension", "scheme", "dt", "moments"),
    *("domain", "boundary", "diffusion", "potential", "force"),
)
OBSERVATION_HINTS = {
    **dict.fromkeys(TOP_LEVEL_KEYS, "move this line above the first [[observe]]"),
    **dict.fromkeys(("t", "at"), "did you mean time?"),
    **dict.fromkeys(("f", "phi", "formula", "test"), "did you mean function?"),
}
FILE_ADVICE = (
    "a table file can be named only in an experiment file opened from disk; give its numbers "
    "instead, as {x = [...], values = [...]}, or in Python as read_table(Path(name))"
)
TABLE_HINTS = dict.fromkeys(("y", "f", "value", "density"), "did you mean values?")


@dataclass(frozen=True)
class Observation:
    """X = ⟨density at `time`, `function`⟩."""

    function: str | Table
    time: float


def is_list(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def function_source(value: Any, field: str) -> str | Table:
    """A formula's text, or a table from {x, values}, a list of values or a labelled array."""
    if isinstance(value, PathLike) or (isinstance(value, str) and TABLE_FILE.search(value)):
        raise InputError(field, FILE_ADVICE)
    if isinstance(value, str) and re.search("[\ud800-\udfff]", value):
        raise InputError(field, "the formula holds half a character; type or paste it again")
    if isinstance(value, str | Table):
        return value
    if isinstance(value, Real) and not isinstance(value, bool):
        return f"{real_number(value, field)!r}".removesuffix(".0")
    if hasattr(value, "iloc") or hasattr(value, "to_pandas"):  # pandas or xarray
        return read_table(value, field)
    return _table(value, field)


def _table(value: Any, field: str) -> Table:
    if isinstance(value, Mapping):
        if "file" in value:
            raise InputError(f"{field}.file", FILE_ADVICE)
        check_keys(value, ("values", "x"), TABLE_HINTS, f"{field}.")
    elif is_list(value) or hasattr(value, "__array__"):
        value = {"values": value}
    else:
        hint = "; for a Python function, give its values at −π + 2πi/n" if callable(value) else ""
        raise InputError(
            field,
            'must be a formula in quotes, such as "cos(x)", or a table, '
            f"not {described(value)}{hint}",
        )
    try:
        return Table(value.get("values"), value.get("x"))
    except InputError as error:
        raise InputError(field, error.problem) from None


def _observation(item: Any, field: str) -> Observation:
    if isinstance(item, Observation):
        item = (item.function, item.time)
    elif isinstance(item, Mapping):
        check_keys(item, ("function", "time"), OBSERVATION_HINTS, f"{field}.")
        for key, example in (("function", '"cos(x)"'), ("time", "0.4")):
            if key not in item:
                raise InputError(f"{field}.{key}", f"is missing; add {key} = {example}")
        item = (item["function"], item["time"])
    if not is_list(item) or len(item) != 2:
        raise InputError(field, 'must be a function and a time, such as ("cos(x)", 0.4)')
    time = real_number(item[1], f"{field}.time")
    if time < 0:
        raise InputError(f"{field}.time", f"{time:g} is before the start; give 0 or more")
    return Observation(function_source(item[0], f"{field}.function"), time)


def observations(value: Any) -> tuple[Observation, ...]:
    single_pair = (
        is_list(value)
        and len(value) == 2
        and (isinstance(value[0], str | Table) or isinstance(value[1], Real))
    )
    items = [value] if single_pair or isinstance(value, Mapping | Observation) else value
    if not is_list(items) or len(items) == 0:
        raise InputError("observe", "needs at least one observation, with a function and a time")
    if len(items) > limits.OBSERVATIONS:
        raise InputError(
            "observe", f"has {len(items)} observations; keep {limits.OBSERVATIONS} or fewer"
        )
    return tuple(_observation(item, f"observe[{n}]") for n, item in enumerate(items, 1))


def check_table_sizes(sources: list[str | Table | None]) -> None:
    count = sum(len(s.values) + len(s.x or ()) for s in sources if isinstance(s, Table))
    if count > MOST_TABLE_NUMBERS:
        raise InputError(
            "observe",
            f"the tables hold {count:,} numbers in all; thin them to {MOST_TABLE_NUMBERS:,}",
        )


def _default_moments(count: int) -> tuple[tuple[int, ...], ...]:
    """Every variance, and the first two observations' covariance and a third moment."""
    if count == 1:
        return ((2,), (3,), (4,))
    variances = [tuple(2 * (i == j) for j in range(count)) for i in range(count)]
    rest = (0,) * (count - 2)
    return (variances[0], (1, 1, *rest), (2, 1, *rest), *variances[1:])


def _powers(item: Any, count: int, field: str) -> tuple[int, ...]:
    if not is_list(item) or len(item) != count:
        example = list(_default_moments(count)[0])
        raise InputError(
            field, f"needs one power for each observation ({count}), as in moments = [{example}]"
        )
    powers = tuple(whole_number(power, field, 0, limits.TOTAL_POWER) for power in item)
    if not 1 <= sum(powers) <= limits.TOTAL_POWER:
        raise InputError(
            field,
            f"the powers {list(powers)} add up to {sum(powers)}; "
            f"make their total from 1 to {limits.TOTAL_POWER}",
        )
    return powers


def moments(value: Any, count: int) -> tuple[tuple[int, ...], ...]:
    """The joint powers for `count` observations, each listed once."""
    if value is None:
        return _default_moments(count)
    if not is_list(value) or not 1 <= len(value) <= MOST_MOMENTS:
        raise InputError(
            "moments",
            f"must list from 1 to {MOST_MOMENTS} sets of powers, such as "
            f"{[list(powers) for powers in _default_moments(count)[:2]]}, or be left out",
        )
    return tuple(dict.fromkeys(_powers(p, count, f"moments[{n}]") for n, p in enumerate(value, 1)))
