"""An initial state given by the position of each particle."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dkengine.domain import Domain
from dkengine.errors import InputError
from dkengine.grid import AXES, Array
from dkengine.schemes.node_grid import Grid
from dkengine.tables import Table
from dkengine.tables.grid_table import number_array
from dkengine.tables.splines import TensorSpline
from dkengine.tables.table import Origin

ROUNDING = 1e-9  # of a length: closer to a wall, or to halfway between nodes, counts as there


@dataclass(frozen=True, init=False, repr=False)
class Positions(Table):
    """A table with one row for each particle, and one column for each coordinate.

    Each particle starts on its nearest node. On a grid, the table is the function that rho0
    stands for: the particles' histogram, with mass one and straight lines between the nodes.
    """

    shape: tuple[int, ...] = ()
    grid: Grid | None = None

    def __init__(self, positions: ArrayLike, *, origin: Origin = Origin()) -> None:  # noqa: B008
        array = number_array(positions, "positions")
        if not array.size or array.ndim not in (1, 2):
            raise InputError(
                "table", f"the positions have shape {array.shape}; give one row for each particle"
            )
        shape = array.reshape(len(array), -1).shape
        vars(self).update(values=tuple(array.ravel().tolist()), shape=shape, origin=origin)

    @property
    def rows(self) -> int:
        return self.shape[0]

    @property
    def coordinates(self) -> tuple[None, ...]:
        return (None,) * self.shape[1]

    @cached_property
    def array(self) -> Array:
        """[particle, axis]."""
        return np.reshape(self.values, self.shape)

    def on_grid(self, grid: Grid) -> "Positions":
        """The same positions in an experiment."""
        return self.within(grid.domain, "widen `domain`")._with(grid=grid)

    def within(self, domain: Domain, fix: str) -> "Positions":
        """The same positions in a box. Refuses any beyond a wall."""
        if self.dimension != domain.dimension:
            raise InputError(
                "table",
                f"the positions have shape {self.shape}, but the dimension is {domain.dimension}; "
                f"give one row for each particle, with its {', '.join(AXES[: domain.dimension])}",
            )
        placed = self._with(domain=domain)
        for axis, periodic in enumerate(domain.periodic):
            if not periodic and (outside := placed._outside(axis)):
                raise InputError("table", f"{outside}; {fix}, or convert the units")
        return placed

    def in_domain(self, domain: Domain | None, is_density: bool = False) -> Self:
        """Positions are a function only on a grid, so this takes them off theirs."""
        return self if self.grid is None else self._with(domain=None, grid=None)

    def _outside(self, axis: int) -> str:
        """Which positions lie outside the box along this axis, if any do."""
        box, x = self.box, self.array[:, axis]
        margin = ROUNDING * box.lengths[axis]
        rows = np.flatnonzero((x < box.lower[axis] - margin) | (x > box.upper[axis] + margin))
        if not rows.size:
            return ""
        return (
            f"the domain {box.interval_text(axis)} leaves out {rows.size:,} of the positions, "
            f"first {AXES[axis]} = {x[rows[0]]:.10g} in row {rows[0] + 1}"
        )

    @property
    def _grid(self) -> Grid:
        if self.grid is None:
            raise TypeError("positions have a density only on a grid; use initial_function")
        return self.grid

    @cached_property
    def counts(self) -> Array:
        """The particles nearest to each node, in the grid's shape. A tie goes to the upper node."""
        grid, index = self._grid, []
        for axis, nodes in enumerate(grid.axes):
            x = grid.domain.fold(axis, self.array[:, axis])
            steps = (x - nodes[0]) / grid.spacings[axis] * grid.refinement
            index.append(np.floor(steps + 0.5 + ROUNDING).astype(np.int64))
        modes: Any = tuple("wrap" if periodic else "clip" for periodic in grid.domain.periodic)
        numbers = np.ravel_multi_index(index, grid.shape, modes)
        return np.bincount(numbers, minlength=grid.nodes).reshape(grid.shape)

    @cached_property
    def _histogram(self) -> TensorSpline:
        grid = self._grid
        density = self.counts / (self.rows * grid.node_volume)
        for axis, periodic in enumerate(grid.domain.periodic):
            if grid.nodes_on_walls and not periodic:  # these nodes have half the volume
                np.moveaxis(density, axis, 0)[[0, -1]] *= 2
        return TensorSpline(grid.domain, grid.axes, density, 1)

    def derivative(self, orders: Sequence[int], *coordinates: ArrayLike) -> Array:
        values = self._histogram([np.asarray(x, np.float64) for x in coordinates], orders)
        return values if any(orders) else np.maximum(values, 0.0)

    @property
    def latex(self) -> str:
        return rf"\text{{{self}}}"

    @property
    def warnings(self) -> tuple[str, ...]:
        wrapped = (
            f"{outside}. They are moved into it by whole periods; if that is not meant, "
            f"{'set `domain`' if self.grid else 'convert the units'}."
            for outside in map(self._outside, range(self.dimension))
            if outside
        )
        return (*self.origin.warnings, *wrapped)

    @property
    def understood(self) -> str:
        origin = self.origin
        source = ", ".join(filter(None, (origin.file, origin.part)))
        parts = [str(self) + (f" of {source}" if source else "")]
        for name, x in zip(AXES, self.array.T, strict=False):
            parts.append(f"{name} from {x.min():z.6g} to {x.max():z.6g}".replace(" -", " −"))
        if origin.values:
            parts.append(f"in {origin.values}")
        if origin.skipped:
            parts.append(f"skipped {', '.join(origin.skipped[:3])}")
        return "; ".join(parts)

    def as_read(self) -> dict[str, Any]:
        ranges = {
            f"{name}_range": [float(x.min()), float(x.max())]
            for name, x in zip(AXES, self.array.T, strict=False)
        }
        return {"kind": "positions", "rows": self.rows, "file": self.origin.file or None, **ranges}

    def to_dict(self) -> dict[str, Any]:
        return {"positions": self.array.tolist() if self.dimension > 1 else list(self.values)}

    def __str__(self) -> str:
        return f"{self.rows:,} position{'s' * (self.rows > 1)}"
