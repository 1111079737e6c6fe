"""Checks a pair potential: is it bounded, even and continuous, and does the grid resolve it?"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from dkengine.domain import Domain, on_axes
from dkengine.errors import InputError
from dkengine.experiment import resolution
from dkengine.experiment.continuity import check_continuous
from dkengine.experiment.survey import (
    JUMP,
    POINTS,
    ROUNDING,
    edges_text,
    overview,
)
from dkengine.formulas import Formula
from dkengine.grid import Array, Function
from dkengine.schemes.node_grid import Grid
from dkengine.tables import Table
from dkengine.tables.radial_table import RadialTable
from dkengine.validation import limits

FIELD = "interaction"
LARGEST = 1e150
ODD_PART = 1e-7  # of a formula's range: more is refused
ZOOMS = (1.0, 1 / 12, 1 / 144)  # shares of the box about 0, since W is often far narrower
LINE_POINTS = 8192
# The share of its range by which W changes from one node to the next: too much, and little enough.
TOO_STEEP, RESOLVED = 0.5, 0.25


def check_bounded(function: Function, box: Domain, spacings: Sequence[float]) -> None:
    """Refuses a W that grows without limit towards zero displacement."""
    shares = np.array([1e-16, 1e-20, 1e-24, 0.0])
    with np.errstate(all="ignore"):
        values = np.broadcast_to(function(*(end * shares for end in box.upper)), 4)
        outer, inner = np.abs(np.diff(values[:3]))
    if np.isinf(values).any() or inner > 0.9 * outer + 1e-6 * np.abs(values[0]) > 0:
        a = f"{2 * max(spacings):.1g}"
        raise InputError(
            FIELD,
            "W is unbounded at r = 0; soften it over a few cells, by writing "
            f"sqrt(r^2 + {a}^2) for r, as in 1/sqrt(r^2 + {a}^2)",
        )


def not_even(point: str, mirrored: str, value: float, other: float, fix: str) -> InputError:
    digits = next((n for n in range(3, 17) if f"{value:.{n}g}" != f"{other:.{n}g}"), 17)
    return InputError(
        FIELD,
        f"W must be even, but W({point}) = {value:.{digits}g} and "
        f"W({mirrored}) = {other:.{digits}g}; {fix}",
    )


def _views(box: Domain) -> Iterator[list[Array]]:
    """Axes that are symmetric about 0: the whole box, and smaller ones."""
    for zoom in ZOOMS:
        yield [zoom * x for x in box.axes(POINTS[box.dimension], 0.5)]


def _line(box: Domain, axis: int, x: Array) -> list[Array]:
    return [x if a == axis else np.zeros(1) for a in range(box.dimension)]


def _check_even(
    function: Formula | Table, box: Domain, views: list[tuple[list[Array], Array]]
) -> None:
    size = max(np.ptp(values) for _, values in views)
    allowed = (JUMP if isinstance(function, Table) else ODD_PART) * size
    for axes, values in views:
        gaps = np.abs(values - np.flip(values))
        if gaps.max() > allowed + ROUNDING * np.abs(values).max():
            index = np.unravel_index(gaps.size - 1 - gaps.ravel()[::-1].argmax(), gaps.shape)
            texts = (
                ", ".join(box.coordinate_text(a, sign * axes[a][i]) for a, i in enumerate(index))
                for sign in (1, -1)
            )
            fix = (
                "write it in the distance r, as in exp(-r) for exp(-x)"
                if isinstance(function, Formula)
                else "make it symmetric about zero displacement, or give it as a function of r"
            )
            value, other = float(values[index]), float(np.flip(values)[index])
            raise not_even(next(texts), next(texts), value, other, fix)


@lru_cache(maxsize=32)
@np.errstate(under="ignore")
def _checked_range(function: Formula | Table, box: Domain) -> float:
    """The range of W, after the checks that do not depend on the grid."""
    if isinstance(function, RadialTable):
        return float(
            np.ptp(
                function.array[: np.searchsorted(function.axes[0], np.hypot.reduce(box.upper)) + 1]
            )
        )
    _, values, jumps = overview(function, box, FIELD)
    views = [(axes, on_axes(function, axes)) for axes in _views(box)]
    _check_even(function, box, views)
    if isinstance(function, Formula):
        lines = (_line(box, a, box.points(a, LINE_POINTS)) for a in range(box.dimension))
        views += [(axes, on_axes(function, axes)) for axes in lines]
    seen = np.concatenate([values.ravel(), *(found.ravel() for _, found in views)])
    size = float(np.ptp(seen))
    if isinstance(function, Formula):
        for axes, found in views[::-1]:
            check_continuous(function, box, axes, found, FIELD, size)
    if (jumping := jumps > JUMP * size).any():
        raise InputError(
            FIELD,
            f"W jumps by {jumps.max():.3g} at {edges_text(box, jumping)}, where the nearest image "
            "changes; write it in the distance r, or make it periodic",
        )
    return size


def _steepest_step(function: Formula | Table, box: Domain, axis: int, spacing: float) -> float:
    """The most by which W changes over one spacing along an axis, as a share of its range."""
    count = min(round(4 * box.upper[axis] / spacing), 2**16)
    x = np.arange(max(count, 4) + 1) * spacing / 4
    values = on_axes(function, _line(box, axis, x)).ravel()
    size = max(_checked_range(function, box), np.ptp(values))
    return float(np.abs(values[4:] - values[:-4]).max() / size) if size else 0.0


@lru_cache(maxsize=32)
@np.errstate(under="ignore")
def resolving_nodes(function: Formula | Table, domain: Domain) -> tuple[int, ...]:
    """For each axis, about the fewest nodes that resolve W."""
    box, found = domain.displacements, []
    for a, length in enumerate(domain.lengths):
        nodes = 4
        while nodes <= limits.NODES:
            if (step := _steepest_step(function, box, a, length / nodes)) <= RESOLVED:
                break
            nodes = int(np.ceil(nodes * max(1.1, step / RESOLVED)))
        found.append(nodes)
    return tuple(found)


def resolving_cells(function: Formula | Table, grid: Grid) -> Grid:
    """The grid of the same proportions that resolves W."""
    nodes = np.array(resolving_nodes(function, grid.domain))
    factor = (nodes / grid.refinement / grid.cells).max()
    return grid.rescaled(int(np.ceil(max(grid.cells) * factor)))


def _depends_on_difference(function: Formula | Table, box: Domain) -> bool:
    """Whether W varies, but with x − y alone, as when these are taken for two positions."""
    x, y = np.random.default_rng(0).uniform(-0.4, 0.4, (2, 32)) * min(box.upper)
    zeros = [np.zeros(32)] * (box.dimension - 2)
    values, moved = (function(x + s, y + s, *zeros) for s in (0.0, 0.5 * min(box.upper)))
    return bool(np.abs(moved - values).max() < JUMP * np.ptp(values))


@lru_cache(maxsize=32)
@np.errstate(under="ignore")
def survey_interaction(function: Formula | Table, grid: Grid, scheme: str) -> tuple[str, ...]:
    """Refuses a W that cannot be used, or returns warnings."""
    box, found = grid.domain.displacements, []
    if isinstance(function, Formula):
        check_bounded(function, box, grid.spacings)
    if (size := _checked_range(function, box)) > LARGEST:
        raise InputError(FIELD, f"W reaches {size:.3g}; choose units in which it is far smaller")
    in_x_alone = isinstance(function, Formula) and function.tree.axes == {0}
    if in_x_alone and box.dimension > 1 and not function.warnings:
        found.append(
            f"{FIELD}: W depends on x alone, so particles interact however far apart they are "
            "in y. If the distance is meant, write r for x."
        )
    if box.dimension > 1 and _depends_on_difference(function, box):
        found.append(
            f"{FIELD}: W depends on x − y alone. Here x and y are the components of one "
            "displacement, not the positions of two particles. If the distance is meant, write r."
        )
    spacings = enumerate(np.divide(grid.spacings, grid.refinement))
    if (step := max(_steepest_step(function, box, a, h) for a, h in spacings)) > TOO_STEEP:
        finer = resolving_cells(function, grid)
        fix = (
            f"Use cells = {finer.cells_key}, or widen W."
            if resolution.fits(scheme, finer)
            else "No grid that fits here would resolve it: widen W, or shrink the domain."
        )
        found.append(
            f"{FIELD}: W is too narrow for the cells, as it changes by {step:.0%} of its range "
            f"from one node to the next. The equations will feel another force than the particles. "
            + fix
        )
    return tuple(found)
