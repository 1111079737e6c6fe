"""A periodic, piecewise linear function of one coordinate."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dkengine import grid
from dkengine.errors import InputError
from dkengine.grid import PERIOD, Array

MOST_ROWS = 2**17


def _check_present(items: Any, name: str) -> None:
    """Refuses masked entries, None, NaN and pandas' NA."""
    if np.ma.is_masked(items):
        place, cause = int(np.ma.getmaskarray(items).argmax()), "masked"
    elif isinstance(items, Collection) and np.iterable(items):
        missing = (i for i, item in enumerate(items) if _is_missing(item))
        place, cause = next(missing, -1), "missing"
    else:
        return
    if place >= 0:
        raise InputError(
            "table",
            f"entry {place + 1} of the table's {name} is {cause}; "
            "fill it in, or give x and leave that point out of both",
        )


def _is_missing(item: Any) -> bool:
    if isinstance(item, float | np.floating):
        return math.isnan(item)
    return item is None or item is np.ma.masked or type(item).__name__ == "NAType"


def _numbers(items: Any, name: str) -> tuple[float, ...]:
    _check_present(items, name)
    try:
        array = np.asarray(items)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.ndim != 1 or array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        hint = "; for several columns, use read_table" if array.ndim == 2 else ""
        raise InputError("table", f"the table's {name} must be a list of finite numbers{hint}")
    if not 2 <= array.size <= MOST_ROWS:
        raise InputError(
            "table", f"a table needs from 2 to {MOST_ROWS:,} rows, and this has {array.size:,}"
        )
    return tuple(array.astype(float).tolist())


def leaves_gap(x: ArrayLike, steps: float) -> bool:
    """Whether rising x stop short of a period by a tenth of it, and by `steps` of their steps."""
    return bool(PERIOD - np.ptp(x) > max(steps * np.diff(x).max(), PERIOD / 10))


def _within_period(x: tuple[float, ...]) -> tuple[float, ...]:
    """The x, with a last one that closes the period, to rounding, moved just inside it."""
    for before, after in pairwise(x):
        if after <= before:
            raise InputError(
                "table",
                f"the table's x must increase, but {after:g} follows {before:g}; "
                "sort the rows, and list each x once",
            )
    end = x[0] + PERIOD - 1e-9
    if x[-1] > end + min(0.02, (x[-1] - x[-2]) / 2):
        raise InputError(
            "table",
            f"the table's x runs from {x[0]:g} to {x[-1]:g}, over more than one period; "
            "give x in radians on the domain [−π, π) or on [0, 2π), or give the values alone",
        )
    return (*x[:-1], min(x[-1], end))


@dataclass(frozen=True)
class Origin:
    """Where `read_table` found a table's numbers. Each name is as it stands in messages."""

    file: str = ""
    part: str = ""  # the sheet or the block
    x: str = ""  # the column
    values: str = ""
    skipped: tuple[str, ...] = ()  # titles above the numbers
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class Table:
    """Straight lines through the points (x, values), repeated with period 2π.

    values  from 2 to 131,072 finite numbers, none of them masked
    x       as many, increasing over one period at most, such as [−π, π) or [0, 2π).
            Without `x`, the n values stand at −π + 2πi/n
    origin  set by `read_table`. It is not saved, and plays no part in comparisons
    """

    values: tuple[float, ...]
    x: tuple[float, ...] | None = None
    origin: Origin = field(default=Origin(), compare=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", _numbers(self.values, "values"))
        if self.x is None:
            return
        x = _numbers(self.x, "x")
        if len(x) != len(self.values):
            raise InputError(
                "table", f"the table has {len(x)} x but {len(self.values)} values; give one each"
            )
        object.__setattr__(self, "x", _within_period(x))

    @cached_property
    def knots(self) -> tuple[Array, Array]:
        """The points over one whole period, the first repeated at the end."""
        x = grid.axis(len(self.values)) if self.x is None else np.array(self.x)
        return np.append(x, x[0] + PERIOD), np.array((*self.values, self.values[0]))

    def _in_period(self, x: ArrayLike) -> Array:
        start = self.knots[0][0]
        return x - PERIOD * np.floor((np.asarray(x) - start) / PERIOD)

    def __call__(self, x: ArrayLike) -> Array:
        return np.interp(self._in_period(x), *self.knots)

    def slope(self, x: ArrayLike) -> Array:
        """The derivative. At a corner it is the mean of the two sides."""
        knots, values = self.knots
        slopes = np.diff(values) / np.diff(knots)
        sides = (np.searchsorted(knots, self._in_period(x) + nudge) for nudge in (-1e-12, 1e-12))
        return np.mean([slopes[(side - 1) % len(slopes)] for side in sides], axis=0)

    @property
    def latex(self) -> str:
        return rf"\text{{table of {len(self.values)} values}}"

    @property
    def warnings(self) -> tuple[str, ...]:
        """Signs that the table may not be the function that was meant."""
        if self.x is None or not leaves_gap(self.x, 1.5):
            return self.origin.warnings
        return (
            *self.origin.warnings,
            f"the table's x runs only from {self.x[0]:g} to {self.x[-1]:g}, but the domain is "
            "[−π, π), so one straight line fills the rest of the period. There is no `domain` key "
            "to change that: rescale x to a period of 2π, or give the values alone.",
        )

    def as_read(self) -> dict[str, Any]:
        """The rows, the columns and the ranges, as plain data."""
        x, origin = self.knots[0][:-1], self.origin
        return {
            "rows": len(self.values),
            "file": origin.file or None,
            "part": origin.part or None,
            "columns": {
                "x": None if self.x is None else origin.x or "x",
                "values": origin.values or "values",
            },
            "x_range": [float(x[0]), float(x[-1])],
            "value_range": [min(self.values), max(self.values)],
            "skipped": list(origin.skipped),
        }

    @property
    def understood(self) -> str:
        """`as_read` in words, on one line."""
        origin = self.origin

        def extent(numbers: tuple[float, ...], column: str) -> str:
            ends = f"from {min(numbers):z.6g} to {max(numbers):z.6g}".replace(" -", " −")
            return f"{ends} in {column}" if column else ends

        source = ", ".join(filter(None, (origin.file, origin.part)))
        x = "spaced evenly over [−π, π)" if self.x is None else extent(self.x, origin.x)
        parts = [
            f"{len(self.values):,} rows" + (f" of {source}" if source else ""),
            f"x {x}",
            f"values {extent(self.values, origin.values)}",
        ]
        if origin.skipped:
            more = f" and {len(origin.skipped) - 3} more" if origin.skipped[3:] else ""
            parts.append(f"skipped {', '.join(origin.skipped[:3])}{more}")
        return "; ".join(parts)

    def to_dict(self) -> dict[str, list[float]]:
        return ({} if self.x is None else {"x": list(self.x)}) | {"values": list(self.values)}

    def __str__(self) -> str:
        return f"table of {len(self.values)} values"

    def __repr__(self) -> str:
        return f"<{self}>"
