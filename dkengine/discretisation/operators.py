"""A scheme's M, K, G, Q and w on a given grid, and the solve of its implicit step."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import csr_array, diags_array

from dkengine.discretisation import solvers
from dkengine.discretisation.fourier_modes import FourierModes
from dkengine.discretisation.sparse_lu import SparseLU
from dkengine.domain import on_axes
from dkengine.grid import Array, Function
from dkengine.resources.cache import cached_by_size
from dkengine.schemes import Scheme
from dkengine.schemes.node_grid import Grid
from dkengine.schemes.scheme import RitzLoad
from dkengine.schemes.stencil import ROUNDING, Stencil


def apply(matrix: csr_array, fields: Array) -> Array:
    """The matrix times each field of `fields` [..., column]."""
    flat = fields.reshape(-1, fields.shape[-1])
    return (matrix @ flat.T).T.reshape(*fields.shape[:-1], -1)


class Operators:
    """The matrices of  M dρ = −D K ρ dt + √(2D/N) Gᵀ(√(w · Qρ⁺) dβ).

    Fields are flat along their last axis, over the grid's nodes.
    """

    def __init__(self, scheme: Scheme, grid: Grid) -> None:
        self.scheme, self.grid = scheme, grid
        self.shape, self.nodes, self.dimension = grid.shape, grid.nodes, len(grid.cells)
        self.cell = scheme.cell(self.dimension)
        self.nodes_per_cell = scheme.refinement**self.dimension
        self.directions = self.cell.gradient.rows // len(self.cell.weights)
        # With walls, cosine transforms diagonalise only a lumped M. In d = 1 factors are quicker.
        self.is_factorised = grid.domain.has_walls and (scheme.elements or self.dimension == 1)
        entries = scheme.entries[self.dimension - 1] + 3 * scheme.factor_entries(grid)
        self.bytes_held = self.nodes * (100 + 12 * entries)  # roughly
        self.solver = lru_cache(4)(self._solver)
        self.factors = lru_cache(4)(self._factors)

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

    @cached_property
    def row_spacings(self) -> Array:
        """For each row of G in a cell, h along that row's axis."""
        return np.resize(self.grid.spacings, self.cell.gradient.rows)

    @cached_property
    def gradient(self) -> csr_array:
        """A face on a wall has an empty row."""
        scales = np.tile(1 / self.row_spacings, self.grid.cell_count)
        return csr_array(diags_array(scales) @ self.cell.gradient.to_points(self.grid))

    @cached_property
    def density(self) -> csr_array:
        return self.cell.density.to_points(self.grid)

    @cached_property
    def weights(self) -> Array:
        return np.tile(self.cell.weights, self.grid.cell_count) * self.grid.cell_volume

    @cached_property
    def node_weights(self) -> Array:
        """The row sums of M. Those of the corners of quadratic triangles are exactly zero."""
        sums = self.mass.sum(axis=1)
        return np.where(sums > ROUNDING * sums.max(), sums, 0.0)

    def at_gradient_rows(self, components: tuple[Function, ...]) -> Array:
        """A vector field at the noise points, with its components ordered as the rows of G."""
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

    def _factors(self, stiffness_factor: float) -> SparseLU:
        return SparseLU(self.mass + stiffness_factor * self.stiffness)

    def _solver(self, stiffness_factor: float) -> solvers.Solve:
        """(M + stiffness_factor·K)⁻¹, by the method that the domain allows."""
        if self.is_factorised:
            return self.factors(stiffness_factor).solve
        if self.grid.domain.has_walls:
            return solvers.by_cosine_transforms(self.grid, self.symbol(stiffness_factor))
        return solvers.by_fourier_modes(self.modes, stiffness_factor)

    def observation_weights(self, function: Function) -> Array:
        """The vector a with ⟨ρ, φ⟩ = a·ρ: h^d φ at the nodes, or M times φ's Ritz projection."""
        values = on_axes(function, self.grid.axes).ravel()
        if self.cell.ritz_load is None:
            return self.node_weights * values
        projection = self._solve_stiffness(self._ritz_load(function, self.cell.ritz_load))
        # The projection is fixed up to a constant. This one gives it the mean of φ's interpolant.
        return self.mass @ (projection + np.average(values - projection, weights=self.node_weights))

    def _ritz_load(self, function: Function, rule: RitzLoad) -> Array:
        """∫ ∇φ·∇v for every basis function v."""
        grid, load = self.grid, np.zeros(self.nodes)
        taps = self._along_axes(rule.stencils).merged(grid.domain.periodic).taps
        rows, cells = lru_cache(None)(grid.node_numbers), tuple(map(slice, grid.cells))
        for column, point in enumerate(rule.points):
            values = on_axes(function, grid.in_each_cell(point, extra=1))
            for tap in taps:
                if tap.column == column:
                    moved = np.roll(values, np.negative(tap.offset), range(self.dimension))
                    load[rows(tap.row, tap.origin)] += tap.value * moved[cells]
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


@cached_by_size(lambda operators: operators.bytes_held)
def operators_for(scheme: Scheme, grid: Grid) -> Operators:
    return Operators(scheme, grid)
