"""A periodic, piecewise linear function of one coordinate."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dkengine import grid
from dkengine.errors import InputError
from dkengine.grid import PERIOD, Array

MOST_ROWS = 2**17


def _numbers(items: Any, name: str) -> tuple[float, ...]:
    try:
        array = np.asarray(items)
    except ValueError:
        array = np.asarray(None)
    if array.ndim != 1 or array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError("table", f"the table's {name} must be a list of finite numbers")
    if not 2 <= array.size <= MOST_ROWS:
        raise InputError(
            "table", f"a table needs from 2 to {MOST_ROWS:,} rows, and this has {array.size:,}"
        )
    return tuple(array.astype(float).tolist())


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
            "give x in radians on [−π, π) or [0, 2π), or give the values alone",
        )
    return (*x[:-1], min(x[-1], end))


@dataclass(frozen=True, repr=False)
class Table:
    """Straight lines through the points (x, values), repeated with period 2π.

    Without `x`, the n values stand at −π + 2πi/n. With it, x increases over one period at most.
    """

    values: tuple[float, ...]
    x: tuple[float, ...] | None = None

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

    def to_dict(self) -> dict[str, list[float]]:
        return ({} if self.x is None else {"x": list(self.x)}) | {"values": list(self.values)}

    def __str__(self) -> str:
        return f"table of {len(self.values)} values"

    def __repr__(self) -> str:
        return f"<{self}>"
