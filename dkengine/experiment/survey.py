"""Checks a function: is it finite, is it fit to be a density, does it jump at ±π?"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from dkengine import grid
from dkengine.errors import InputError
from dkengine.formulas import Formula
from dkengine.formulas.tree import in_order
from dkengine.grid import AXES, Array
from dkengine.tables import Table

POINTS = {1: 2048, 2: 128, 3: 32}  # per axis, beside the experiment's own nodes
LARGEST = 1e15  # so that the square of a moment of total power 8 still fits a float
ROUNDING = 1e-10
MAY_HAVE_POLES = ("/", "^", "tan", "cot", "sec", "csc", "coth", "csch", "log", "log2", "log10")

Axes = Sequence[Array]


def _values(function: Formula | Table, axes: Axes) -> Array:
    return function(*np.meshgrid(*axes, indexing="ij", sparse=True))


def _point(axes: Axes, flat_index: int | np.intp) -> list[float]:
    index = np.unravel_index(flat_index, [len(x) for x in axes])
    return [float(x[i]) for x, i in zip(axes, index, strict=True)]


def _around(point: Sequence[float], radius: float) -> Axes:
    return [x + radius * np.linspace(-1.01, 0.99, 17) for x in point]


def _coordinate(x: float) -> str:
    names = {-1: "−π", -0.5: "−π/2", 0: "0", 0.5: "π/2", 1: "π"}
    return names.get(round(x / np.pi, 6), f"{x:.4g}")


def _place(point: Sequence[float]) -> str:
    return ", ".join(f"{name} = {_coordinate(x)}" for name, x in zip(AXES, point, strict=False))


def _not_finite(field: str, point: Sequence[float]) -> InputError:
    return InputError(
        field,
        f"the function is not finite at {_place(point)}; "
        "keep divisors and logarithms away from zero, or give that point a value with where(…)",
    )


def _region(x: Array, bad: Array) -> str:
    """The first stretch of x on which `bad` holds."""
    first = int(bad.argmax())
    if bad[first:].all():
        return f"for x > {_coordinate(x[first - 1])}" if first else "anywhere"
    before = f"x < {_coordinate(x[first + int(bad[first:].argmin())])}"
    return f"for {_coordinate(x[first - 1])} < {before}" if first else f"for {before}"


def _finite_values(function: Formula | Table, axes: Axes, field: str) -> Array:
    values = _values(function, axes)
    undefined = np.isnan(values)
    neighbours = [np.roll(undefined, 1, a) for a in range(len(axes))]
    if np.all([undefined, *neighbours], axis=0).any():  # a whole region, not a point or a line
        where = f"at {_place(_point(axes, undefined.argmax()))}"
        raise InputError(
            field,
            f"the function is not real {_region(axes[0], undefined) if len(axes) == 1 else where}; "
            "it must be defined on all of [−π, π), so guard roots and logarithms with abs or max",
        )
    if not np.isfinite(values).all():
        raise _not_finite(field, _point(axes, np.isfinite(values).argmin()))
    return values


def _check_between_points(formula: Formula, axes: Axes, values: Array, field: str) -> None:
    """Zooms in on the sharpest peak. Near a pole the values never settle."""
    risky = [part for part in in_order(formula.tree) if part.operation in MAY_HAVE_POLES]
    if not any(
        part.arguments[-1].axes or (part.operation == "^" and part.arguments[-1].value < 0)
        for part in risky
    ):
        return
    bends = sum(
        np.abs(np.roll(values, 1, a) + np.roll(values, -1, a) - 2 * values)
        for a in range(len(axes))
    )
    point, radius = _point(axes, np.argmax(bends)), grid.PERIOD / len(axes[0])
    spreads = []
    while radius > 1e-13:
        near = _around(point, radius)
        local = _values(formula, near)
        if np.isinf(local).any():
            raise _not_finite(field, point)
        local = np.nan_to_num(local, nan=0.0)
        distance = np.abs(local - np.median(local))
        spreads.append(np.abs(local).max())
        point, radius = _point(near, distance.argmax()), radius / 8
    if spreads[-1] > 1.2 * spreads[-6] and spreads[-1] > 1.5 * spreads[0] + 1e-3:
        raise _not_finite(field, point)


def _jumps(formula: Formula, axes: Axes, values: Array, field: str) -> list[str]:
    """The coordinates in which the formula differs between −π and π."""
    jumps = []
    for a in range(len(axes)):
        ends = [np.array([-np.pi, np.pi]) if b == a else x for b, x in enumerate(axes)]
        faces = formula.unwrapped(*np.meshgrid(*ends, indexing="ij", sparse=True))
        if not np.isfinite(faces).all():
            raise _not_finite(field, _point(ends, np.isfinite(faces).argmin()))
        if np.abs(np.diff(faces, axis=a)).max() > 1e-3 * np.ptp(values) + ROUNDING:
            jumps.append(AXES[a])
    return jumps


def _jump_warning(jumps: list[str], field: str) -> list[str]:
    if not jumps:
        return []
    return [
        f"{field}: the function jumps at {', '.join(jumps)} = ±π, where the torus closes, "
        "so moments converge more slowly in h."
    ]


def _near_minimum(function: Formula | Table, axes: Axes, values: Array) -> tuple[Axes, Array]:
    """A fine look at the lowest point, if the function could reach zero between those seen."""
    if 0 < values.min() < 0.1 * values.max():
        for radius in grid.PERIOD / len(axes[0]) / 8.0 ** np.arange(8):
            axes = _around(_point(axes, values.argmin()), radius)
            values = np.nan_to_num(_values(function, axes), nan=values.max())
    return axes, values


def _datum_warnings(samples: list[tuple[Axes, Array]], field: str) -> list[str]:
    """`samples` begins with the values on the nodes."""
    highest = max(np.abs(values).max() for _, values in samples)
    axes, values = min(samples, key=lambda sample: sample[1].min())
    place = _place(_point(axes, values.argmin()))
    if values.min() < -ROUNDING * highest:
        raise InputError(
            field,
            f"a density cannot be negative, but this is {values.min():.3g} at {place}; "
            "add a constant, or use max(0, …)",
        )
    if highest == 0:
        raise InputError(field, "the datum is zero everywhere; give it some mass, as in 1 + cos(x)")
    if samples[0][1].max() <= ROUNDING * highest:
        raise InputError(field, "the datum is zero on every node; widen it, or use more cells")
    if values.min() > 1e-6 * highest:
        return []
    return [
        f"{field}: the datum touches zero at {place}. The paper assumes a positive one: "
        "expect negative values of the density there."
    ]


@lru_cache(maxsize=32)
def _overview(
    function: Formula | Table, dimension: int, field: str
) -> tuple[Axes, Array, list[str]]:
    """What does not depend on the experiment's grid."""
    if isinstance(function, Table):
        knots, values = function.knots
        rises = np.abs(np.diff(values))
        at_seam = abs(abs(knots[0]) - np.pi) < 0.01 and rises[-1] > 5 * rises[:-1].max()
        return [grid.wrap(knots)], values, _jump_warning(["x"] if at_seam else [], field)
    axes = [grid.axis(POINTS[dimension])] * dimension
    values = _finite_values(function, axes, field)
    _check_between_points(function, axes, values, field)
    return axes, values, _jump_warning(_jumps(function, axes, values, field), field)


@lru_cache(maxsize=32)
@np.errstate(under="ignore")
def survey(function: Formula | Table, points: int, dimension: int, field: str) -> tuple[str, ...]:
    """Refuses a function that cannot be used on `points` nodes per axis, or returns warnings."""
    axes, values, warnings = _overview(function, dimension, field)
    nodes = [grid.axis(points)] * dimension
    samples = [(nodes, _finite_values(function, nodes, field)), (axes, values)]
    size = max(np.abs(values).max() for _, values in samples)
    if size > (1e300 if field == "initial" else LARGEST):
        raise InputError(field, f"the function reaches {size:.3g}; scale it to below {LARGEST:g}")
    if field != "initial":
        return tuple(warnings)
    return (*_datum_warnings([*samples, _near_minimum(function, axes, values)], field), *warnings)
