"""A scheme's M, K, G, Q and w, and the solve of its implicit step, on a grid or on a mesh."""

from abc import ABC, abstractmethod
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import csr_array

from dkengine.discretisation.solvers import Solve
from dkengine.discretisation.sparse_lu import SparseLU
from dkengine.grid import Array, Function
from dkengine.schemes import NodeSet, Scheme
from dkengine.schemes.stencil import ROUNDING


def apply(matrix: csr_array, fields: Array) -> Array:
    """The matrix times each field of `fields` [..., column]."""
    flat = fields.reshape(-1, fields.shape[-1])
    return (matrix @ flat.T).T.reshape(*fields.shape[:-1], -1)


class Operators(ABC):
    """The matrices of  M dρ = −D K ρ dt + √(2D/N) Gᵀ(√(w · Qρ⁺) dβ).

    Fields are flat along their last axis, over the nodes.
    """

    directions: int  # rows of G for each noise point
    is_factorised: bool  # whether the solve is by sparse factors

    def __init__(self, scheme: Scheme, node_set: NodeSet) -> None:
        self.scheme, self.node_set = scheme, node_set
        self.shape, self.nodes = node_set.shape, node_set.nodes
        self.dimension = node_set.domain.dimension
        entries = scheme.matrix_entries(node_set) + 3 * scheme.factor_entries(node_set)
        self.bytes_held = self.nodes * (100 + 12 * entries)  # roughly
        self.solver = lru_cache(4)(self._solver)
        self.factors = lru_cache(4)(self._factors)

    @property
    @abstractmethod
    def mass(self) -> csr_array:
        """M."""

    @property
    @abstractmethod
    def stiffness(self) -> csr_array:
        """K."""

    @property
    @abstractmethod
    def gradient(self) -> csr_array:
        """G: rows by noise point, then by direction."""

    @property
    @abstractmethod
    def density(self) -> csr_array:
        """Q: a row for each noise point."""

    @property
    @abstractmethod
    def weights(self) -> Array:
        """w."""

    @property
    @abstractmethod
    def noise_points(self) -> Array:
        """[point, axis]."""

    @property
    @abstractmethod
    def points_per_cell(self) -> int:
        """The noise points in a cell of a grid, or in an element of a mesh."""

    @property
    @abstractmethod
    def gradient_spacings(self) -> Array:
        """h for each row of G."""

    @abstractmethod
    def at_gradient_rows(self, components: tuple[Function, ...]) -> Array:
        """A vector field at the noise points, with its components ordered as the rows of G."""

    @abstractmethod
    def observation_weights(self, function: Function) -> Array:
        """The vector a with ⟨ρ, φ⟩ = a·ρ: h^d φ at the nodes, or M times φ's Ritz projection."""

    @cached_property
    def node_weights(self) -> Array:
        """The row sums of M. For elements of order two or more, some may be zero or negative."""
        sums = self.mass.sum(axis=1)
        return np.where(abs(sums) > ROUNDING * abs(self.mass).sum(axis=1), sums, 0.0)

    def _factors(self, stiffness_factor: float) -> SparseLU:
        return SparseLU(self.mass + stiffness_factor * self.stiffness)

    def _solver(self, stiffness_factor: float) -> Solve:
        """(M + stiffness_factor·K)⁻¹."""
        return self.factors(stiffness_factor).solve
