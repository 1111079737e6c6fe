"""A scheme's M, K, G, Q and w on a given grid, and the Fourier modes that diagonalise M and K."""

from functools import cached_property

import numpy as np
from scipy import fft
from scipy.sparse import csr_array

from dkengine import grid
from dkengine.grid import Array, Function
from dkengine.resources.cache import cached_by_size
from dkengine.schemes import Scheme
from dkengine.schemes.scheme import RitzLoad
from dkengine.schemes.stencil import ROUNDING


class Operators:
    """The matrices of  M dρ = −½ K ρ dt + N^(−1/2) Gᵀ(√(w · Qρ⁺) dβ).

    Fields are flat along their last axis, over the nodes in C order with x first.
    """

    def __init__(self, scheme: Scheme, cells: int, dimension: int) -> None:
        self.scheme, self.cells, self.dimension = scheme, cells, dimension
        self.cell = scheme.cell(dimension)
        self.h = grid.PERIOD / cells
        self.shape = (cells * scheme.refinement,) * dimension
        self.nodes = self.shape[0] ** dimension
        self.node_volume = grid.PERIOD**dimension / self.nodes
        self.axis = grid.axis(self.shape[0])
        self.nodes_per_cell = scheme.refinement**dimension
        self.directions = self.cell.gradient.rows // len(self.cell.weights)
        self.bytes_held = self.nodes * (100 + 12 * scheme.entries[dimension - 1])  # roughly

    @cached_property
    def numbering(self) -> Array:
        """The number of each node, as [*cell, node in the cell]."""
        d = self.dimension
        split = np.arange(self.nodes, dtype=np.int32).reshape(
            (self.cells, self.scheme.refinement) * d
        )
        by_cell = split.transpose(*range(0, 2 * d, 2), *range(1, 2 * d, 2))
        return by_cell.reshape((self.cells,) * d + (-1,))

    def _in_order(self, per_cell: int) -> Array:
        count = self.cells**self.dimension * per_cell
        return np.arange(count, dtype=np.int32).reshape((self.cells,) * self.dimension + (-1,))

    @cached_property
    def mass(self) -> csr_array:
        return self.cell.mass.matrix(self.numbering, self.numbering) * self.h**self.dimension

    @cached_property
    def stiffness(self) -> csr_array:
        scale = self.h ** (self.dimension - 2)
        return self.cell.stiffness.matrix(self.numbering, self.numbering) * scale

    @cached_property
    def gradient(self) -> csr_array:
        stencil = self.cell.gradient
        return stencil.matrix(self._in_order(stencil.rows), self.numbering) / self.h

    @cached_property
    def density(self) -> csr_array:
        stencil = self.cell.density
        return stencil.matrix(self._in_order(stencil.rows), self.numbering)

    @cached_property
    def weights(self) -> Array:
        return np.tile(self.cell.weights, self.cells**self.dimension) * self.h**self.dimension

    @cached_property
    def node_weights(self) -> Array:
        """The row sums of M. Those of the corners of quadratic triangles are exactly zero."""
        sums = self.mass.sum(axis=1)
        return np.where(sums > ROUNDING * sums.max(), sums, 0.0)

    def symbol(self, stiffness_factor: float) -> Array:
        """M + stiffness_factor·K at each frequency, as [*frequency, node, node]."""
        mass, stiffness = self._symbols
        return mass + stiffness_factor * stiffness

    @cached_property
    def _symbols(self) -> tuple[Array, Array]:
        volume = self.h**self.dimension
        return (
            self.cell.mass.symbol(self.cells) * volume,
            self.cell.stiffness.symbol(self.cells) * volume / self.h**2,
        )

    @cached_property
    def _eigenbasis(self) -> tuple[Array, Array]:
        """λ and V at each frequency, with K V = M V λ and Vᴴ M V = 1."""
        mass, stiffness = self._symbols
        if self.nodes_per_cell == 1:
            values, vectors = stiffness.real / mass.real, mass.real**-0.5
        else:
            whiten = np.linalg.inv(np.linalg.cholesky(mass))
            values, rotation = np.linalg.eigh(whiten @ stiffness @ whiten.conj().mT)
            vectors = whiten.conj().mT @ rotation
        values = values.ravel()
        values[0] = 0.0  # the constant, which rounding must not make grow or decay
        return values, vectors

    @property
    def eigenvalues(self) -> Array:
        return self._eigenbasis[0]

    def analyse(self, load: Array) -> Array:
        """The modes of M⁻¹·load.  (M + cK)⁻¹a = synthesise(analyse(a) / (1 + c·eigenvalues))."""
        vectors, batch = self._eigenbasis[1], load.shape[:-1]
        if self.nodes_per_cell == 1:
            axes = tuple(range(-self.dimension, 0))
            modes = fft.rfftn(load.reshape(batch + self.shape), axes=axes)
            modes *= vectors[..., 0, 0]
        else:
            spectrum = fft.rfftn(load[..., self.numbering], axes=range(-self.dimension - 1, -1))
            modes = vectors[..., 0, :].conj() * spectrum[..., :1]
            for node in range(1, self.nodes_per_cell):
                modes += vectors[..., node, :].conj() * spectrum[..., node, None]
        return modes.reshape(batch + self.eigenvalues.shape)

    def synthesise(self, modes: Array) -> Array:
        """The field with these modes."""
        vectors, batch = self._eigenbasis[1], modes.shape[:-1]
        modes = modes.reshape(batch + vectors.shape[:-1])
        if self.nodes_per_cell == 1:
            spectrum = modes[..., 0] * vectors[..., 0, 0]
            return fft.irfftn(spectrum, self.shape, overwrite_x=True).reshape(*batch, self.nodes)
        spectrum = vectors[..., 0] * modes[..., :1]
        for k in range(1, self.nodes_per_cell):
            spectrum += vectors[..., k] * modes[..., k, None]
        field = np.empty((*batch, self.nodes))
        field[..., self.numbering] = fft.irfftn(
            spectrum, self.numbering.shape[:-1], axes=range(-self.dimension - 1, -1)
        )
        return field

    def observation_weights(self, function: Function) -> Array:
        """The vector a with ⟨ρ, φ⟩ = a·ρ: h^d φ at the nodes, or M times φ's Ritz projection."""
        if self.cell.ritz_load is None:
            return self.node_weights * grid.on_grid(function, self.cells, self.dimension).ravel()
        return self.mass @ self._ritz_projection(function, self.cell.ritz_load)

    def _ritz_projection(self, function: Function, rule: RitzLoad) -> Array:
        """R φ, with ∫ ∇Rφ·∇v = ∫ ∇φ·∇v for every v, and the mean of φ."""
        axes = tuple(range(self.dimension))
        load, mean = np.zeros(self.nodes), 0.0
        for column, point in enumerate(rule.points):
            values = grid.on_grid(function, self.cells, self.dimension, point)
            mean += values.mean() / len(rule.points)
            for tap in rule.stencil.taps:
                if tap.column == column:
                    moved = np.roll(values, [-step for step in tap.offset], axes)
                    load[self.numbering[..., tap.row]] += tap.value * moved
        modes = self.analyse(load * self.h ** (self.dimension - 2))
        modes[0] = 0.0
        modes[1:] /= self.eigenvalues[1:]
        return self.synthesise(modes) + mean


@cached_by_size(lambda operators: operators.bytes_held)
def operators_for(scheme: Scheme, cells: int, dimension: int) -> Operators:
    return Operators(scheme, cells, dimension)
