"""Python functions, which an experiment samples once and keeps as tables."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from dkengine.domain import on_axes
from dkengine.errors import InputError
from dkengine.experiment.continuity import check_continuous
from dkengine.experiment.survey import place_text
from dkengine.grid import AXES, Array, Function
from dkengine.schemes.node_grid import Grid
from dkengine.tables import GridTable
from dkengine.tables.table import MOST_ROWS, Origin
from dkengine.validation.values import described

INTERVALS = {1: 2048, 2: 192, 3: 48}  # per axis, at least, if the limit on tables allows
DEGREE = 7
NODE_ERROR, ERROR_BETWEEN = 1e-9, 1e-4  # of the function's range: more gets a warning
ROUNDING = 1e-13


class _Checked:
    """The user's function, taking arrays that broadcast and giving finite floats."""

    def __init__(
        self, function: Callable[..., Any], grid: Grid, field: str, names: str = AXES
    ) -> None:
        self._function, self._domain, self._field = function, grid.domain, field
        self._names, self._everywhere = names, "the whole domain"
        if grid.domain.region:  # a formula is looked at only within the mesh
            self._everywhere = "the box around the mesh, on which a Python function is sampled"

    @np.errstate(all="ignore")
    def __call__(self, *coordinates: Array) -> Array:
        points = np.broadcast_arrays(*coordinates)
        values = self._on_arrays(points)
        if values is None:
            rows = zip(*(x.ravel().tolist() for x in points), strict=True)
            values = np.reshape([self._at(row) for row in rows], points[0].shape)
        if (bad := ~np.isfinite(values)).any():
            where = place_text(self._domain, [float(x[bad][0]) for x in points], self._names)
            raise InputError(
                self._field,
                f"the function gives {values[bad][0]} at {where}; "
                f"it must be finite in {self._everywhere}, ends included",
            )
        return values

    def _on_arrays(self, points: Sequence[Array]) -> Array | None:
        """The values from one call, or None if the function is written for single numbers.

        Such a function may accept arrays and mix their entries, as np.max or np.linalg.norm do.
        So the result counts only if it has the right shape, and must agree with single points.
        """
        arguments = [x.flatten() for x in points]
        for x in arguments:  # or np.cos(x, y) would pass, taking y as the place for its result
            x.flags.writeable = False
        try:
            result = self._function(*arguments)
            values = np.ma.filled(np.ma.asarray(result) * 1.0, np.nan)
        except Exception:
            return None
        if values.shape != (points[0].size,) or values.dtype.kind != "f":
            if values.ndim == 1 and values.dtype.kind == "f":
                with suppress(InputError):
                    self._at([float(x.flat[0]) for x in points])
                    return None
                raise self._wrong_result(f"shape {values.shape} for {points[0].size:,} points")
            return None
        size = np.abs(values[np.isfinite(values)]).max(initial=0)
        for index in (0, values.size // 3, values.size - 1):
            try:
                alone = self._at([float(x.flat[index]) for x in points])
            except InputError:  # it is written for arrays alone
                break
            if abs(alone - values[index]) > 1e-5 * size:
                raise InputError(
                    self._field,
                    "the function gives a point different values alone and among others; make it "
                    "depend on the point alone, with no random numbers or sums over its arguments",
                )
        return values.astype(float).reshape(points[0].shape)

    def _at(self, point: Sequence[float]) -> float:
        try:
            result = self._function(*point)
        except Exception as error:
            text = " ".join(str(error).split())[:200]
            raise InputError(
                self._field,
                f"the function raised {type(error).__name__} ({text}) at "
                f"{place_text(self._domain, point, self._names)}; it must take "
                f"{', '.join(self._names[: len(point)])} and give a number "
                f"everywhere in {self._everywhere if self._domain.region else 'the domain'}",
            ) from error
        if isinstance(result, float):
            return result
        try:
            value = np.asarray(result)
            if value.size == 1 and value.dtype.kind not in "cSU":
                return math.nan if np.ma.is_masked(result) else float(value.item())
        except (TypeError, ValueError, OverflowError):
            raise self._wrong_result(described(result)) from None
        raise self._wrong_result(
            f"shape {value.shape} for one point" if value.size != 1 else described(result)
        )

    def _wrong_result(self, found: str) -> InputError:
        hint = ", with one function for each component" if self._field.startswith("force") else ""
        return InputError(
            self._field, f"the function returns {found}; give one real number for each point{hint}"
        )


def lenient(function: Callable[..., Any], grid: Grid, field: str) -> Function:
    """The function at a few points, with NaN wherever it gives no finite number."""
    checked = _Checked(function, grid, field)

    def at(*point: float) -> float:
        with suppress(InputError):
            return float(checked(*(np.full(2, x) for x in point))[0])
        return math.nan

    return np.vectorize(at)


def _closed_axes(grid: Grid, intervals: Sequence[int]) -> list[Array]:
    return [grid.domain.at(a, np.arange(n + 1) / n) for a, n in enumerate(intervals)]


def _half_steps(grid: Grid) -> list[int]:
    """Along each axis, the intervals whose ends hold the nodes and the faces."""
    return [2 * grid.refinement * cells for cells in grid.cells]


def _candidates(grid: Grid) -> Iterator[list[Array]]:
    """Grids to sample on, the best first: with nodes and faces, with nodes, and with neither."""
    domain, halves = grid.domain, _half_steps(grid)
    for wanted in range(INTERVALS[domain.dimension], 0, -1):
        yield _closed_axes(grid, [n * -(-wanted // n) for n in halves])
    yield [np.union1d(x, domain.at(a, np.array([0.0, 1.0]))) for a, x in enumerate(grid.axes)]
    for share in 0.95 ** np.arange(1, 400):
        yield _closed_axes(grid, [math.ceil(share * n / 2) for n in halves])


def _without_constant_axes(values: Array, axes: Sequence[Array]) -> tuple[Array, dict[str, Any]]:
    """The values, with one entry along each axis where they do not vary, and the other axes."""
    kept = dict(zip(AXES, axes, strict=False))
    for a in range(values.ndim):
        if (values == (first := values.take([0], a))).all():
            values = first
            del kept[AXES[a]]
    return values, kept


def _error(table: GridTable, grid: Grid, axes: Sequence[Array], true: Array) -> float:
    return float(np.abs(on_axes(table.in_domain(grid.domain), axes) - true).max())


def sample(
    function: Callable[..., Any], grid: Grid, field: str, most_numbers: int, names: str = AXES
) -> GridTable:
    """The table of a function of one array, or one number, for each coordinate.

    It includes both ends of each axis, so a function that is not periodic jumps at the edge as a
    formula does. It is a spline, unless straight lines are about as close, as they are at a jump.
    """
    checked = _Checked(function, grid, field, names)
    for axes in _candidates(grid):
        counts = [len(x) for x in axes]
        if math.prod(counts) + sum(counts) <= most_numbers and max(counts) <= MOST_ROWS:
            break
    values = on_axes(checked, axes)
    if field in ("potential", "interaction"):
        check_continuous(checked, grid.domain, axes, values, field)
    between = [x[:-1] + 0.382 * np.diff(x) for x in axes]
    true = on_axes(checked, between)
    values, kept = _without_constant_axes(values, axes)
    lines, spline = (GridTable(values, **kept, degree=degree) for degree in (1, DEGREE))
    by_lines, by_spline = (_error(table, grid, between, true) for table in (lines, spline))
    table, error = (spline, by_spline) if by_spline < by_lines / 3 else (lines, by_lines)

    size = max(np.ptp(values), np.ptp(true))
    rounding = ROUNDING * np.abs(values).max()
    missed = not all(np.isin(nodes, x).all() for nodes, x in zip(grid.axes, axes, strict=True))
    if field.startswith("force"):
        missed = missed or any(
            (len(x) - 1) % n for x, n in zip(axes, _half_steps(grid), strict=True)
        )
    warnings = []
    if error > rounding + (NODE_ERROR if missed else ERROR_BETWEEN) * size:
        cause = (
            "The limit on tables leaves too few samples for this grid"
            if missed
            else "It jumps, or changes too fast for them"
        )
        warnings.append(
            f"the function is kept as {' × '.join(map(str, counts))} samples, and between them "
            f"it is off by up to {error / size:.1g} of its range. "
            f"{cause}; a formula has no such error."
        )
    return GridTable(
        values,
        **kept,
        degree=table.degree,
        origin=Origin("a Python function", warnings=tuple(warnings)),
    )
