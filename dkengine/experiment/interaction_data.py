"""Turns tables, labelled arrays and Python functions into the table of a pair potential."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from dkengine.domain import Domain
from dkengine.errors import InputError
from dkengine.experiment import callables
from dkengine.experiment.interaction_checks import FIELD, check_bounded, not_even
from dkengine.experiment.survey import JUMP
from dkengine.grid import AXES, Array
from dkengine.schemes.node_grid import Grid
from dkengine.tables import Table
from dkengine.tables.columns import DISTANCE_NAME
from dkengine.tables.coverage import closes_period, leaves_gap
from dkengine.tables.radial_table import RadialTable
from dkengine.tables.table import Origin

RADIAL_CELLS = 2048


def without_places() -> InputError:
    return InputError(
        FIELD,
        "values alone do not say at which displacements they stand; give {r = [...], "
        "values = [...]}, a table with a column of r, or a DataArray with its coordinates",
    )


def labelled_by_distance(data: Any) -> RadialTable | None:
    """The table of a DataArray over r, or None for any other object."""
    names = [name for name in getattr(data, "coords", ()) if DISTANCE_NAME.fullmatch(str(name))]
    if not names or data.squeeze().ndim != 1 or data[names[0]].ndim != 1:
        return None
    data = data.squeeze().sortby(names[0])
    return RadialTable(data.values, data[names[0]].values)


def _one_side(table: Table) -> RadialTable:
    """The longer side of a table of x, if the other side is its mirror image."""
    x, values = table.axes[0], table.array
    step = np.diff(x).min()
    if -x[0] > x[-1] + 1e-6 * step:
        x, values = -x[::-1], values[::-1]
    x = np.where(np.abs(x) < 1e-6 * step, 0.0, x)
    kept = x >= 0
    mirrored = np.interp(-x[~kept], x, values)
    allowed = JUMP * np.ptp(values)
    rows = np.interp(-x[~kept], x, np.arange(len(x)))
    if not np.allclose(rows, rows.round(), rtol=0, atol=0.01):
        allowed += np.abs(np.diff(values, 2)).max(initial=0) / 2  # the error of interpolation
    if (gaps := np.abs(mirrored - values[~kept])).max(initial=0) > allowed:
        point = -float(x[gaps.argmax()])
        value, other = np.interp([point, -point], table.axes[0], table.array)
        raise not_even(
            f"{point:.4g}", f"{-point:.4g}", value, other, "give it as a function of the distance r"
        )
    return RadialTable(values[kept], x[kept], table.degree, origin=table.origin)


def _radial_origin(table: Table, box: Domain) -> Origin:
    """With a warning if the table could also be one period of a function of x that is not even."""
    x, origin = table.axes[0], table.origin
    if box.dimension > 1 or box.has_walls or not _covers(x, box, 0) or _names_distance(origin.x):
        return origin
    mirrored = np.interp(-x, x, table.array, period=box.lengths[0])
    if np.abs(mirrored - table.array).max() <= JUMP * np.ptp(table.array):
        return origin
    warning = (
        "the table starts at 0, so it is read as one of the distance r, and only up to "
        f"r = {box.upper[0]:.4g}. As one period in x it would not be even. To confirm, name it r."
    )
    return replace(origin, warnings=(*origin.warnings, warning))


def _names_distance(column: str) -> bool:
    """Of a column as messages give it, such as "column 2 ('r')"."""
    return bool(DISTANCE_NAME.match(column.partition("('")[2]))


def placed(table: Table, box: Domain) -> Table:
    """A table of distances, or in d ≥ 2 one that covers the box of displacements."""
    if isinstance(table, RadialTable):
        return table
    sizes = table.array.shape
    if any(x is None and n > 1 for x, n in zip(table.coordinates, sizes, strict=True)):
        raise without_places()
    if _names_distance(table.origin.values) and not _names_distance(table.origin.x):
        raise InputError(
            FIELD,
            f"{table.origin.values} was read as the values of W; choose the columns, "
            'as in read_table(…, x="r", values="W")',
        )
    if table.dimension == 1 and table.x is not None:
        if table.x[0] >= 0:
            return RadialTable(
                table.values, table.x, table.degree, origin=_radial_origin(table, box)
            )
        if box.dimension == 1:
            return _one_side(table)
        raise InputError(
            FIELD,
            f"the table starts at {table.x[0]:g}, but in dimension {box.dimension} its first "
            "column is the distance r; give it from r = 0 on",
        )
    for a, given in enumerate(table.coordinates[: box.dimension]):
        if given is not None and not _covers(np.array(given), box, a):
            raise InputError(
                FIELD,
                f"the table's {AXES[a]} runs from {given[0]:g} to {given[-1]:g}, but the "
                f"displacements run over {box.interval_text(a)}; give W on that, or as a "
                "table of r",
            )
    return table


def _covers(x: Array, box: Domain, axis: int) -> bool:
    period = box.lengths[axis]
    too_long = box.periodic[axis] and np.ptp(x) > period and not closes_period(x, period)
    return not (too_long or leaves_gap(x, box, axis, 1.5, 0.0))


def _takes_distance(function: Callable[..., Any], dimension: int) -> bool:
    """Whether the function is one of r. In d = 1 its parameter must be named so."""
    if isinstance(function, np.ufunc):
        return function.nin == 1 and dimension > 1
    try:
        parameters = inspect.signature(getattr(function, "pyfunc", function)).parameters.values()
    except (TypeError, ValueError):
        return False
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    needed = [p.name for p in positional if p.default is p.empty]
    if len(needed) != 1 or dimension == 1:
        return needed == ["r"]
    if needed == ["x"] and [p.name for p in positional[1:2]] != ["y"]:
        raise InputError(
            FIELD,
            f"the function takes x alone, but the dimension is {dimension}; write "
            f"lambda r: … for the distance, or let it take {', '.join(AXES[:dimension])}",
        )
    return needed != ["x"]


def sample(function: Callable[..., Any], grid: Grid, most_numbers: int) -> Table:
    """The table of a function of the distance, or of each coordinate of the displacement."""
    radial = _takes_distance(function, grid.domain.dimension)
    try:
        return _sampled(function, radial, grid, most_numbers)
    except InputError as error:
        if radial or grid.domain.dimension > 1:
            raise
        raise InputError(
            FIELD,
            f"{error.problem}. The function was given the displacement x, which may be negative. "
            "For the distance, name its one parameter r, as in lambda r: f(r)",
        ) from error.__cause__


def _sampled(function: Callable[..., Any], radial: bool, grid: Grid, most_numbers: int) -> Table:
    box, names = grid.domain.displacements, AXES
    if radial:
        names, farthest = "r", float(np.hypot.reduce(box.upper))
        on = Grid(Domain((0.0,), (farthest,), (False,)), (RADIAL_CELLS,))
    else:
        pairs = zip(grid.cells, box.periodic, strict=True)
        on = Grid(box, tuple(n if periodic else 2 * n for n, periodic in pairs), grid.refinement)
    check_bounded(callables.lenient(function, on, FIELD), on.domain, grid.spacings)
    table = callables.sample(function, on, FIELD, most_numbers, names)
    if np.ptp(table.array) == 0:
        return RadialTable([table.values[0]] * 2, [0.0, box.upper[0]], origin=table.origin)
    return placed(table, box)
