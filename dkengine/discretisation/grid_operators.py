"""A scheme's M, K, G, Q and w in a box, from its stencils, and the solves that a box allows."""

from functools import cached_property, lru_cache
from itertools import groupby
from operator import attrgetter

import numpy as np
from scipy.sparse import csr_array, diags_array

from dkengine.discretisation import solvers
from dkengine.discretisation.fourier_modes import FourierModes
from dkengine.discretisation.operators import Operators
from dkengine.discretisation.sparse_lu import SparseLU
from dkengine.domain import on_axes
from dkengine.grid import Array, Function
from dkengine.schemes import Scheme
from dkengine.schemes.node_grid import Grid
from dkengine.schemes.scheme import RitzLoad
from dkengine.schemes.stencil import Stencil


class GridOperators(Operators):
    def __init__(self, scheme: Scheme, grid: Grid) -> None:
        super().__init__(scheme, grid)
        self.grid, self.cell = grid, scheme.cell(self.dimension)
        self.nodes_per_cell = scheme.refinement**self.dimension
        self.directions = self.cell.gradient.rows // len(self.cell.weights)
        # With walls, cosine transforms diagonalise only a lumped M. In d = 1 factors are quicker.
        self.is_factorised = grid.domain.has_walls and (scheme.elements or self.dimension == 1)

    @cached_property
    def numbering(self) -> Array:
        """The number of each node, as [*cell, node in it]. Nodes on upper walls are in none."""
        here = (0,) * self.dimension
        return np.stack([self.grid.node_numbers(n, here) for n in range(self.nodes_per_cell)], -1)

    def _along_axes(self, stencils: tuple[Stencil, ...]) -> Stencil:
        """The sum over the axes of products of two derivatives, from those of a unit cell."""
        return Stencil.sum(stencils, [self.grid.cell_volume / h**2 for h in self.grid.spacings])

    @cached_property
    def mass(self) -> csr_array:
        return self.cell.mass.to_nodes(self.grid) * self.grid.cell_volume

    @cached_property
    def stiffness(self) -> csr_array:
        return self._along_axes(self.cell.stiffness).to_nodes(self.grid)

    @property
    def gradient_spacings(self) -> Array:
        return np.tile(np.resize(self.grid.spacings, self.cell.gradient.rows), self.grid.cell_count)

    @cached_property
    def gradient(self) -> csr_array:
        """A face on a wall has an empty row."""
        scales = 1 / self.gradient_spacings
        return csr_array(diags_array(scales) @ self.cell.gradient.to_points(self.grid))

    @cached_property
    def density(self) -> csr_array:
        return self.cell.density.to_points(self.grid)

    @cached_property
    def weights(self) -> Array:
        return np.tile(self.cell.weights, self.grid.cell_count) * self.grid.cell_volume

    @cached_property
    def noise_points(self) -> Array:
        each = [np.meshgrid(*self.grid.in_each_cell(x), indexing="ij") for x in self.cell.points]
        return np.moveaxis(np.array(each), (0, 1), (-2, -1)).reshape(-1, self.dimension)

    @property
    def points_per_cell(self) -> int:
        return len(self.cell.weights)

    def at_gradient_rows(self, components: tuple[Function, ...]) -> Array:
        columns = [
            on_axes(
                components[row % self.dimension],
                self.grid.in_each_cell(self.cell.points[row // self.directions]),
            )
            for row in range(self.cell.gradient.rows)
        ]
        return np.stack(columns, axis=-1).ravel()

    @property
    def unfolded_cells(self) -> tuple[int, ...]:
        """The cells along each axis of the torus that mirroring in the walls gives."""
        pairs = zip(self.grid.cells, self.grid.domain.periodic, strict=True)
        return tuple(n if periodic else 2 * n for n, periodic in pairs)

    def _symbols(self) -> tuple[Array, Array]:
        return (
            self.cell.mass.symbol(self.unfolded_cells) * self.grid.cell_volume,
            self._along_axes(self.cell.stiffness).symbol(self.unfolded_cells),
        )

    def symbol(self, stiffness_factor: float) -> Array:
        """M + stiffness_factor·K on the unfolded torus, as [*frequency, node, node]."""
        mass, stiffness = self._symbols()
        return mass + stiffness_factor * stiffness

    @cached_property
    def modes(self) -> FourierModes:
        """Only without walls."""
        return FourierModes(self.grid, self.numbering, *self._symbols())

    def _solver(self, stiffness_factor: float) -> solvers.Solve:
        if self.is_factorised:
            return super()._solver(stiffness_factor)
        if self.grid.domain.has_walls:
            return solvers.by_cosine_transforms(self.grid, self.symbol(stiffness_factor))
        return solvers.by_fourier_modes(self.modes, stiffness_factor)

    def observation_weights(self, function: Function) -> Array:
        values = self.grid.sample(function)
        if self.cell.ritz_load is None:
            return self.node_weights * values
        projection = self._solve_stiffness(self._ritz_load(function, self.cell.ritz_load))
        # The projection is fixed up to a constant. This one gives it the mean of φ's interpolant.
        return self.mass @ (projection + np.average(values - projection, weights=self.node_weights))

    def _ritz_load(self, function: Function, rule: RitzLoad) -> Array:
        """∫ ∇φ·∇v for every basis function v."""
        grid, load = self.grid, np.zeros(self.nodes)
        taps = sorted(self._along_axes(rule.stencils).taps, key=attrgetter("column", "offset"))
        rows, cells = lru_cache(None)(grid.node_numbers), tuple(map(slice, grid.cells))
        for (column, offset), alike in groupby(taps, attrgetter("column", "offset")):
            values = on_axes(function, grid.in_each_cell(rule.points[column], extra=1))
            moved = np.roll(values, np.negative(offset), range(self.dimension))[cells]
            for tap in alike:
                load[rows(tap.row, tap.origin)] += tap.value * moved
        return load

    @cached_property
    def _pinned_stiffness(self) -> solvers.Solve:
        return SparseLU(self.stiffness[1:, 1:]).solve

    def _solve_stiffness(self, load: Array) -> Array:
        """A solution of K x = load, for a load that sums to zero."""
        if self.is_factorised:
            return np.append(0.0, self._pinned_stiffness(load[1:]))
        modes = self.modes.analyse(load)
        modes[0] = 0.0
        modes[1:] /= self.modes.eigenvalues[1:]
        return self.modes.synthesise(modes)
