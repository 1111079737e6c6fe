"""A piecewise linear function of one coordinate, and what all kinds of table share."""

import dataclasses
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dkengine.domain import Domain
from dkengine.errors import InputError
from dkengine.grid import AXES, Array
from dkengine.tables.coverage import (
    TURN,
    check_coverage,
    check_not_coordinates,
    closes_period,
    coverage_warnings,
    even_points,
)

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


def finite_numbers(items: Any, name: str) -> tuple[float, ...]:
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


def rising_numbers(items: Any, name: str) -> tuple[float, ...]:
    """The coordinates of a table along one axis, checked."""
    numbers = finite_numbers(items, name)
    for before, after in pairwise(numbers):
        if after <= before:
            raise InputError(
                "table",
                f"the table's {name} must increase, but {after:g} follows {before:g}; "
                f"sort the rows, and list each {name} once",
            )
    return numbers


@dataclass(frozen=True)
class Origin:
    """Where `read_table` found a table's numbers. Each name is as it stands in messages."""

    file: str = ""
    part: str = ""  # the sheet or the block
    x: str = ""  # the column
    values: str = ""
    skipped: tuple[str, ...] = ()  # titles above the numbers
    warnings: tuple[str, ...] = ()
    may_be_x: bool = False  # a lone column with no name, which nobody chose


@dataclass(frozen=True, repr=False)
class Table:
    """Straight lines through the points (x, values).

    values  from 2 to 131,072 finite numbers, none of them masked
    x       as many, increasing, in the coordinates of the experiment's domain. Without `x`, the n
            values stand at lower + iL/n, or between walls at the centres of n equal cells
    origin  set by `read_table`. It is not saved, and plays no part in comparisons

    By itself a table lies on [−π, π) and is repeated with period 2π. `in_domain` moves it.
    """

    values: tuple[float, ...]
    x: tuple[float, ...] | None = None
    origin: Origin = field(default=Origin(), compare=False, kw_only=True)
    domain: Domain | None = field(default=None, init=False)
    is_density: bool = field(default=False, init=False)  # then it is never continued below zero
    degree: int = field(default=1, init=False)  # of the polynomials between the points

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", finite_numbers(self.values, "values"))
        if self.x is None:
            return
        x = rising_numbers(self.x, "x")
        if len(x) != len(self.values):
            raise InputError(
                "table", f"the table has {len(x)} x but {len(self.values)} values; give one each"
            )
        object.__setattr__(self, "x", x)

    def __getstate__(self) -> dict[str, Any]:
        """The fields alone: the rest is computed again when needed."""
        return {item.name: getattr(self, item.name) for item in dataclasses.fields(self)}

    def _with(self, **changes: Any) -> Self:
        """A copy whose numbers are not checked again."""
        table = object.__new__(type(self))
        vars(table).update(self.__getstate__() | changes)
        return table

    def in_domain(self, domain: Domain | None, is_density: bool = False) -> Self:
        """The same numbers as a function in `domain`. Refuses coordinates that do not fit it."""
        if domain is None:
            return self if self.domain is None else self._with(domain=None, is_density=False)
        if self.dimension != domain.dimension:
            raise InputError(
                "table",
                f"this table needs dimension {self.dimension}, not {domain.dimension}; give an "
                f"array indexed [{', '.join(AXES[: domain.dimension])}], or a formula",
            )
        for axis, x in enumerate(self.coordinates):
            if x is not None:
                check_coverage(np.array(x), domain, axis, from_file=bool(self.origin.x))
            elif self.origin.may_be_x:
                check_not_coordinates(np.array(self.values), domain)
        return self._with(domain=domain, is_density=is_density)

    def with_coordinates(self, axes: Sequence[Array | None]) -> Self:
        """The table with these coordinates along the axes where it has none."""
        added = {
            name: tuple(x.tolist())
            for name, x, own in zip(AXES, axes, self.coordinates, strict=False)
            if own is None and x is not None and len(x) > 1
        }
        return self._with(**added) if added else self

    @property
    def coordinates(self) -> tuple[tuple[float, ...] | None, ...]:
        """For each axis, those that were given, or None."""
        return (self.x,)

    @property
    def dimension(self) -> int:
        return len(self.coordinates)

    @property
    def box(self) -> Domain:
        """`domain`, or else the default torus."""
        return self.domain or Domain.torus(self.dimension)

    @cached_property
    def array(self) -> Array:
        return np.array(self.values)

    @cached_property
    def axes(self) -> list[Array]:
        """Where the values stand, along each axis."""
        return [even_points(self.box, 0, len(self.values)) if self.x is None else np.array(self.x)]

    @cached_property
    def _period(self) -> float:
        """The domain's, or x's own range if a table by itself runs over more than 2π."""
        x, length = self.axes[0], self.box.lengths[0]
        return length if closes_period(x, length) else max(length, float(np.ptp(x)))

    @cached_property
    def knots(self) -> tuple[Array, Array]:
        """The corners of the graph over one whole period, the first repeated at the end.

        Towards a wall the last line goes on for one step, and the graph is constant from there.
        """
        x, values = self.axes[0], self.array
        if self.box.periodic[0]:
            end = x[0] + self._period
            last = min(x[-1], end - 1e-9 * self._period / TURN, np.nextafter(end, -np.inf))
            return np.r_[x[:-1], last, end], np.append(values, values[0])
        ends, inner = [0, -1], [1, -2]
        beyond = 2 * values[ends] - values[inner]
        outer = 2 * x[ends] - x[inner]
        return np.r_[outer[0], x, outer[1]], np.r_[beyond[0], values, beyond[1]]

    def _in_period(self, x: ArrayLike) -> Array:
        x = np.asarray(x)
        if not self.box.periodic[0]:
            return self.box.fold(0, x)
        return x - self._period * np.floor((x - self.knots[0][0]) / self._period)

    def __call__(self, *coordinates: ArrayLike) -> Array:
        return self.derivative((0,) * self.dimension, *coordinates)

    def derivative(self, orders: Sequence[int], *coordinates: ArrayLike) -> Array:
        """The derivative with one order for each axis, up to `degree`."""
        (x,) = coordinates
        if orders[0]:
            return self.slope(x)
        values = np.interp(self._in_period(x), *self.knots)
        return np.maximum(values, 0.0) if self.is_density and self.box.has_walls else values

    def slope(self, x: ArrayLike) -> Array:
        """The derivative. At a corner it is the mean of the two sides."""
        knots, values = self.knots
        slopes = np.diff(values) / np.diff(knots)
        if self.box.has_walls:
            slopes = np.append(slopes, 0.0)  # beyond either end
        nudge = 1e-12 * self.box.lengths[0] / TURN
        sides = (np.searchsorted(knots, self._in_period(x) + side) for side in (-nudge, nudge))
        return np.mean([slopes[(side - 1) % len(slopes)] for side in sides], axis=0)

    @property
    def latex(self) -> str:
        return rf"\text{{table of {len(self.values)} values}}"

    @property
    def warnings(self) -> tuple[str, ...]:
        """Signs that the table may not be the function that was meant."""
        found = list(self.origin.warnings)
        for axis, x in enumerate(self.coordinates):
            if x is not None:
                found += coverage_warnings(np.array(x), self.box, axis)
        return tuple(found)

    def as_read(self) -> dict[str, Any]:
        """The rows, the columns and the ranges, as plain data."""
        x, origin = self.axes[0], self.origin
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
        evenly = f"spaced evenly over {self.box.interval_text(0)}"
        x = evenly if self.x is None else extent(self.x, origin.x)
        parts = [
            f"{len(self.values):,} rows" + (f" of {source}" if source else ""),
            f"x {x}",
            f"values {extent(self.values, origin.values)}",
        ]
        if origin.skipped:
            more = f" and {len(origin.skipped) - 3} more" if origin.skipped[3:] else ""
            parts.append(f"skipped {', '.join(origin.skipped[:3])}{more}")
        return "; ".join(parts)

    def to_dict(self) -> dict[str, Any]:
        return ({} if self.x is None else {"x": list(self.x)}) | {"values": list(self.values)}

    def __str__(self) -> str:
        return f"table of {len(self.values)} values"

    def __repr__(self) -> str:
        return f"<{self}>"
