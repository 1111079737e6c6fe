"""Checks a function: is it finite, is it fit to be a density, and where does it jump?"""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from dkengine.domain import Domain, on_axes
from dkengine.errors import InputError
from dkengine.formulas import Formula
from dkengine.formulas.tree import in_order
from dkengine.grid import AXES, Array, Function
from dkengine.schemes.node_grid import Grid
from dkengine.tables import Table
from dkengine.tables.coverage import closing_jump

POINTS = {1: 2048, 2: 128, 3: 32}  # per axis, beside the experiment's own nodes
LARGEST = 1e15  # so that the square of a moment of total power 8 still fits a float
ROUNDING = 1e-10
JUMP = 1e-3  # of a function's range
MAY_HAVE_POLES = ("/", "^", "tan", "cot", "sec", "csc", "coth", "csch", "log", "log2", "log10")

Axes = Sequence[Array]
Samples = list[tuple[Axes, Array]]


def _point(axes: Axes, flat_index: int | np.intp) -> list[float]:
    index = np.unravel_index(flat_index, [len(x) for x in axes])
    return [float(x[i]) for x, i in zip(axes, index, strict=True)]


def _around(domain: Domain, point: Sequence[float], share: float) -> Axes:
    """Axes that reach this share of the box's sides from the point."""
    offsets = share * np.linspace(-1.01, 0.99, 17)
    return [x + length * offsets for x, length in zip(point, domain.lengths, strict=True)]


def place_text(domain: Domain, point: Sequence[float], names: str = AXES) -> str:
    folded = (
        float(domain.fold(a, np.array(x))) if not domain.periodic[a] else x
        for a, x in enumerate(point)
    )
    return ", ".join(f"{names[a]} = {domain.coordinate_text(a, x)}" for a, x in enumerate(folded))


def not_finite(field: str, domain: Domain, point: Sequence[float]) -> InputError:
    return InputError(
        field,
        f"the function is not finite at {place_text(domain, point)}; "
        "keep divisors and logarithms away from zero, or give that point a value with where(…)",
    )


def _region(domain: Domain, x: Array, bad: Array) -> str:
    """The first stretch of x on which `bad` holds."""
    first, text = int(bad.argmax()), partial(domain.coordinate_text, 0)
    if bad[first:].all():
        return f"for x > {text(x[first - 1])}" if first else "anywhere"
    before = f"x < {text(x[first + int(bad[first:].argmin())])}"
    return f"for {text(x[first - 1])} < {before}" if first else f"for {before}"


def _finite_values(function: Formula | Table, domain: Domain, axes: Axes, field: str) -> Array:
    values = on_axes(function, axes)
    undefined = np.isnan(values)
    neighbours = [np.roll(undefined, 1, a) for a in range(len(axes))]
    if np.all([undefined, *neighbours], axis=0).any():  # a whole region, not a point or a line
        where = f"at {place_text(domain, _point(axes, undefined.argmax()))}"
        if len(axes) == 1:
            where = _region(domain, axes[0], undefined)
        box = " × ".join(dict.fromkeys(map(domain.interval_text, range(len(axes)))))
        raise InputError(
            field,
            f"the function is not real {where}; "
            f"it must be defined on all of {box}, so guard roots and logarithms with abs or max",
        )
    if not np.isfinite(values).all():
        raise not_finite(field, domain, _point(axes, np.isfinite(values).argmin()))
    return values


def may_have_poles(formula: Formula) -> bool:
    risky = [part for part in in_order(formula.tree) if part.operation in MAY_HAVE_POLES]
    return any(
        part.arguments[-1].axes or (part.operation == "^" and part.arguments[-1].value < 0)
        for part in risky
    )


def sharpest_point(domain: Domain, axes: Axes, values: Array) -> list[float]:
    """Where the values bend most. NaN marks those that do not count."""
    bends = np.zeros(values.shape)
    for a, periodic in enumerate(domain.periodic):
        margins = [(b == a, b == a) for b in range(len(axes))]
        padded = np.pad(values, np.array(margins, int), "wrap" if periodic else "edge")
        bends += np.nan_to_num(np.abs(np.diff(padded, 2, axis=a)))
    return _point(axes, np.argmax(bends))


def check_no_pole(
    formula: Function, domain: Domain, point: list[float], share: float, values: Array, field: str
) -> None:
    """Zooms in on a peak, from this share of the box on. Near a pole the values never settle."""
    # Closer than this, the coordinates' rounding would hide a pole.
    closest = 3e-14 * max(
        max(-low, high) / (high - low) for low, high in zip(domain.lower, domain.upper, strict=True)
    )
    spreads: list[float] = []
    while share > closest or len(spreads) < 6:
        near = _around(domain, point, share)
        local = on_axes(formula, near)
        if np.isinf(local).any():
            raise not_finite(field, domain, point)
        local = np.nan_to_num(local, nan=0.0)
        distance = np.abs(local - np.median(local))
        spreads.append(np.abs(local).max())
        point, share = _point(near, distance.argmax()), share / 8
    floor = 1e-3 * np.median(np.abs(values))
    if spreads[-1] > 1.2 * spreads[-6] and spreads[-1] > 1.5 * spreads[0] + floor:
        raise not_finite(field, domain, point)


def _edge_jumps(
    formula: Formula, domain: Domain, axes: Axes, size: float, field: str
) -> list[float]:
    """For each axis, the most by which the formula differs across its periodic edge."""
    jumps = []
    for a, periodic in enumerate(domain.periodic):
        ends = [
            np.array([domain.lower[a], domain.upper[a]]) if b == a else x
            for b, x in enumerate(axes)
        ]
        faces = on_axes(formula.unwrapped, ends)
        if not np.isfinite(faces).all():
            raise not_finite(field, domain, _point(ends, np.isfinite(faces).argmin()))
        jump = np.abs(np.diff(faces, axis=a)).max()
        jumps.append(float(jump) if periodic and jump > ROUNDING * size else 0.0)
    return jumps


def edges_text(domain: Domain, jumping: Array) -> str:
    """As in "x, y = ±π"."""
    axes = np.flatnonzero(jumping).tolist()
    if domain.is_default:
        return f"{', '.join(AXES[a] for a in axes)} = ±π"
    return " and ".join(f"{AXES[a]} = {domain.coordinate_text(a, domain.upper[a])}" for a in axes)


def zoomed_minimum(
    function: Function, domain: Domain, axes: Axes, values: Array, share: float, highest: float
) -> tuple[Axes, Array]:
    """A fine look at the lowest point, for a function that could reach zero between those seen."""
    for level in range(8):
        axes = _around(domain, _point(axes, values.argmin()), share / 8.0**level)
        values = np.nan_to_num(on_axes(function, axes), nan=highest)
    return axes, values


def _datum_warnings(domain: Domain, samples: Samples, field: str, finer: str) -> list[str]:
    """`samples` begins with the values on the nodes."""
    highest = max(np.abs(values).max() for _, values in samples)
    axes, values = min(samples, key=lambda sample: sample[1].min())
    place = place_text(domain, _point(axes, values.argmin()))
    if values.min() < -ROUNDING * highest:
        raise InputError(
            field,
            f"a density cannot be negative, but this is {values.min():.3g} at {place}; "
            "add a constant, or use max(0, …)",
        )
    if highest == 0:
        raise InputError(field, "the datum is zero everywhere; give it some mass, as in 1 + cos(x)")
    if samples[0][1].max() <= ROUNDING * highest:
        raise InputError(field, f"the datum is zero on every node; widen it, or use {finer}")
    if values.min() > 1e-6 * highest:
        return []
    return [
        f"{field}: the datum touches zero at {place}. The paper assumes a positive one: "
        "expect negative values of the density there."
    ]


def _table_overview(table: Table, domain: Domain, field: str) -> tuple[Axes, Array, Array]:
    """A table's own points. Those beyond a wall are moved onto it, for messages."""
    axes, values, jumps = [], table.array, np.zeros(domain.dimension)
    for a, x in enumerate(table.axes):
        low, high, length = domain.lower[a], domain.upper[a], domain.lengths[a]
        axes.append(domain.fold(a, x) if domain.periodic[a] else np.clip(x, low, high))
        to_edge = min(axes[a][0] - low, high - axes[a][0])
        if domain.periodic[a] and len(x) > 1 and (field == "potential" or to_edge < length / 600):
            jumps[a] = closing_jump(x, np.moveaxis(table.array, a, 0), length)
    return axes, values, np.where(jumps > ROUNDING * np.abs(values).max(), jumps, 0.0)


def lattice(domain: Domain) -> Axes:
    count = POINTS[domain.dimension]
    return [
        domain.at(a, np.arange(count + (not periodic)) / count)
        for a, periodic in enumerate(domain.periodic)
    ]


@lru_cache(maxsize=32)
def overview(function: Formula | Table, domain: Domain, field: str) -> tuple[Axes, Array, Array]:
    """What does not depend on the grid: points, values, and each periodic edge's jump."""
    if isinstance(function, Table):
        return _table_overview(function, domain, field)
    axes = lattice(domain)
    values = _finite_values(function, domain, axes, field)
    if may_have_poles(function):
        point = sharpest_point(domain, axes, values)
        check_no_pole(function, domain, point, 1 / len(axes[0]), values, field)
    return axes, values, np.array(_edge_jumps(function, domain, axes, np.abs(values).max(), field))


@lru_cache(maxsize=32)
@np.errstate(under="ignore")
def survey(function: Formula | Table, grid: Grid, field: str) -> tuple[str, ...]:
    """Refuses a function that cannot be used on this grid, or returns warnings."""
    domain = grid.domain
    axes, values, jumps = overview(function, domain, field)
    samples = [(grid.axes, _finite_values(function, domain, grid.axes, field)), (axes, values)]
    if field == "initial" and 0 < values.min() < 0.1 * values.max():
        share = 1 / len(axes[0])
        samples.append(zoomed_minimum(function, domain, axes, values, share, values.max()))
    return judged(domain, samples, jumps, np.ptp(values), field, "more cells")


def judged(
    domain: Domain, samples: Samples, jumps: Array, spread: float, field: str, finer: str
) -> tuple[str, ...]:
    """The errors and warnings that finite values give. `spread` is the function's range."""
    size = max(np.abs(values).max() for _, values in samples)
    if size > (LARGEST if field.startswith("observe") else 1e300 if field == "initial" else 1e150):
        raise InputError(field, f"the function reaches {size:.3g}; scale it to below {LARGEST:g}")
    warnings = _datum_warnings(domain, samples, field, finer) if field == "initial" else []
    if field != "potential" and (jumping := jumps > JUMP * spread).any():
        warnings.append(
            f"{field}: the function jumps at {edges_text(domain, jumping)}, "
            "where the torus closes, so moments converge more slowly in h."
        )
    return tuple(warnings)
