"""The functions, observations and moments of an experiment, each brought to one form."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np

from dkengine.errors import InputError
from dkengine.experiment.positions import Positions
from dkengine.grid import AXES
from dkengine.tables import GridTable, Table, TableFile, read_table
from dkengine.tables.grid_table import number_array
from dkengine.tables.radial_table import RadialTable
from dkengine.validation import limits
from dkengine.validation.values import check_keys, described, real_number, whole_number

MOST_MOMENTS = 500
MOST_PRODUCTS = 300  # with an interaction, where the covariance of each two is kept
TABLE_FILE = re.compile(
    r"\.(csv|tsv|tab|txt|dat|data|asc|prn|out|xy|xvg|agr|profile|np[yz]|xls[xmb]?|ods|mat|gz)\Z",
    re.IGNORECASE,
)

TOP_LEVEL_KEYS = (
    *("initial", "particles", "cells", "dimension", "scheme", "dt", "moments"),
    *("domain", "boundary", "diffusion", "potential", "force", "interaction", "mesh"),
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
TABLE_HINTS = {
    **dict.fromkeys(("y", "f", "value", "density"), "did you mean values?"),
    **dict.fromkeys(("position", "points", "particles"), "did you mean positions?"),
}


@dataclass(frozen=True)
class Observation:
    """X = ⟨density at `time`, `function`⟩."""

    function: str | Table
    time: float


def is_list(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def is_labelled(value: object) -> bool:
    """Whether it is an object of pandas or xarray."""
    return hasattr(value, "iloc") or (hasattr(value, "to_pandas") and hasattr(value, "ndim"))


@contextmanager
def naming(field: str) -> Iterator[None]:
    """Errors of tables within this block name `field` as their place."""
    try:
        yield
    except InputError as error:
        if error.field != "table":
            raise
        raise InputError(field, error.problem) from None


def _is_nested(values: Any) -> bool:
    return getattr(values, "ndim", 0) > 1 or (is_list(values) and is_list(next(iter(values), 0)))


def given_function(value: Any, field: str) -> Any:
    """A formula's text or a table, or else what only the experiment's grid can make one of.

    That is a Python function, a labelled array, or an array with several indices.
    """
    if isinstance(value, PathLike) or (isinstance(value, str) and TABLE_FILE.search(value)):
        raise InputError(field, FILE_ADVICE)
    if isinstance(value, str) and re.search("[\ud800-\udfff]", value):
        raise InputError(field, "the formula holds half a character; type or paste it again")
    if isinstance(value, str) or callable(value) or is_labelled(value):
        return value
    if isinstance(value, Real) and not isinstance(value, bool):
        return f"{real_number(value, field)!r}".removesuffix(".0")
    with naming(field):
        if isinstance(value, Mapping):
            return _from_keys(value, field)
        if hasattr(value, "to_pandas"):
            return read_table(value)
        if is_list(value) or hasattr(value, "__array__"):
            return number_array(value, "values") if _is_nested(value) else Table(value)
    raise InputError(
        field,
        'must be a formula in quotes, such as "cos(x)", a table or a Python function, '
        f"not {described(value)}",
    )


def function_source(value: Any, field: str) -> str | Table:
    """A formula's text or a table, for where there is no grid to sample a function on."""
    source = given_function(value, field)
    if isinstance(source, str | Table):
        return source
    if getattr(source, "ndim", 0) == 1 or hasattr(source, "iloc"):
        return read_table(source, field)
    raise InputError(
        field, f"{described(value)} needs a grid; give it to dk.Experiment, and start from that"
    )


def _from_keys(keys: Mapping[str, Any], field: str) -> Table:
    if "file" in keys:
        raise InputError(f"{field}.file", FILE_ADVICE)
    if "positions" in keys:
        check_keys(keys, ("positions",), {}, f"{field}.")
        return _positions(keys["positions"], f"{field}.positions")
    values: Any = keys.get("values")
    if "r" in keys and field in ("interaction", "table"):
        check_keys(keys, ("values", "r", "degree"), TABLE_HINTS, f"{field}.")
        return RadialTable(**{**keys, "values": values})
    if _is_nested(values) or "degree" in keys:
        check_keys(keys, ("values", *AXES, "degree"), TABLE_HINTS, f"{field}.")
        return GridTable(**{**keys, "values": values})
    check_keys(keys, ("values", "x"), TABLE_HINTS, f"{field}.")
    return Table(values, keys.get("x"))


def _positions(value: Any, field: str) -> Positions:
    if isinstance(value, str | PathLike):
        raise InputError(
            field,
            "a file can be named only in an experiment file opened from disk; give the numbers "
            "instead, with one row for each particle",
        )
    if hasattr(value, "columns"):  # a DataFrame, whose columns may be named in any order
        named = sum(str(name).lower() in tuple(AXES) for name in value.columns)
        points, origin = TableFile(value).positions(named or min(len(value.columns), len(AXES)))
        return Positions(points, origin=origin)
    return Positions(value)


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
    return Observation(given_function(item[0], f"{field}.function"), time)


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


def table_numbers(sources: Iterable[object]) -> int:
    tables = (source for source in sources if isinstance(source, Table))
    return sum(len(t.values) + sum(len(x or ()) for x in t.coordinates) for t in tables)


def check_table_sizes(sources: Iterable[object]) -> None:
    if (count := table_numbers(sources)) > limits.TABLE_NUMBERS:
        raise InputError(
            "observe",
            f"the tables hold {count:,} numbers in all; thin them to {limits.TABLE_NUMBERS:,}",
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


def check_products(powers: tuple[tuple[int, ...], ...]) -> None:
    """With an interaction, a central moment needs every lower one."""
    count = len({k for j in powers for k in product(*(range(power + 1) for power in j))})
    if count > MOST_PRODUCTS:
        raise InputError(
            "moments",
            f"with an interaction these need {count:,} lower moments, and at most "
            f"{MOST_PRODUCTS} are kept; ask for fewer or lower ones",
        )
