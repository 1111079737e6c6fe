"""M, K, G, Q and w of Lagrange elements on a mesh."""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from dkengine.discretisation.operators import Operators
from dkengine.discretisation.sparse_lu import SparseLU
from dkengine.domain import at_points
from dkengine.grid import Array, Function
from dkengine.mesh import Mesh
from dkengine.schemes import Scheme
from dkengine.schemes.mesh_nodes import MeshNodes

ELEMENTS_AT_ONCE = 2**13
OFF_FACET = 1e-11  # of an element's height: φ is read this far to each side of a facet


class MeshOperators(Operators):
    """The noise points are listed by element, and each has one row of G for each axis."""

    node_set: MeshNodes
    is_factorised = True

    def __init__(self, scheme: Scheme, node_set: MeshNodes) -> None:
        super().__init__(scheme, node_set)
        self.mesh, self.element, self.directions = node_set.mesh, node_set.element, self.dimension

    def _between_nodes(self, local: Array) -> csr_array:
        """From matrices [element, i, j]."""
        nodes = self.node_set.element_nodes
        rows, columns = (a.ravel() for a in np.broadcast_arrays(nodes[:, :, None], nodes[:, None]))
        return csr_array(coo_array((local.ravel(), (rows, columns)), shape=(self.nodes,) * 2))

    def _to_rows(self, local: Array) -> csr_array:
        """From values [element, …, i], with one row for each index but the last."""
        basis, nodes = local.shape[-1], self.node_set.element_nodes.astype(np.int32)
        columns = nodes.repeat(local[0].size // basis, axis=0).ravel()
        starts = np.arange(0, local.size + 1, basis)
        matrix = csr_array((local.flatten(), columns, starts), shape=(len(starts) - 1, self.nodes))
        matrix.sum_duplicates()  # an element may reach right round a periodic axis
        return matrix

    @cached_property
    def mass(self) -> csr_array:
        return self._between_nodes(self.element.masses(self.mesh))

    @cached_property
    def stiffness(self) -> csr_array:
        return self._between_nodes(self.element.stiffnesses(self.mesh))

    @cached_property
    def gradient(self) -> csr_array:
        return self._to_rows(self.element.gradients(self.mesh, self.element.noise.points))

    @cached_property
    def density(self) -> csr_array:
        values = self.element.derivatives(self.element.noise.points)
        return self._to_rows(np.broadcast_to(values, (len(self.mesh.elements), *values.shape)))

    @cached_property
    def weights(self) -> Array:
        return np.outer(self.mesh.volumes, self.element.noise.weights).ravel()

    @cached_property
    def noise_points(self) -> Array:
        return (self.element.noise.points @ self.mesh.corners).reshape(-1, self.dimension)

    @property
    def points_per_cell(self) -> int:
        return len(self.element.noise.weights)

    @property
    def gradient_spacings(self) -> Array:
        return self.mesh.diameters.repeat(self.points_per_cell * self.dimension)

    def at_gradient_rows(self, components: tuple[Function, ...]) -> Array:
        return np.stack([at_points(f, self.noise_points) for f in components], axis=-1).ravel()

    @cached_property
    def parts(self) -> Array:
        """For each node, the number of the connected part of the mesh that it lies in."""
        return connected_components(self.mass, directed=False)[1]

    @cached_property
    def _pinned_stiffness(self) -> tuple[Array, SparseLU | None]:
        """The nodes but one in each part, and the factors of K on those."""
        free = np.delete(np.arange(self.nodes), np.unique(self.parts, return_index=True)[1])
        return free, SparseLU(self.stiffness[free][:, free]) if len(free) else None

    def observation_weights(self, function: Function) -> Array:
        """M times φ's Ritz projection, which has φ's mean on each connected part."""
        mesh, nodes = self.mesh, self.node_set.element_nodes
        is_wall, terms = mesh.walls(self.node_set.domain.periodic), []
        for first in range(0, len(nodes), ELEMENTS_AT_ONCE):
            some = slice(first, first + ELEMENTS_AT_ONCE)
            terms.append(self._ritz_terms(function, mesh.part(some), is_wall[some]))
        loads, integrals = (np.concatenate(arrays) for arrays in zip(*terms, strict=True))
        projection, (free, factors) = np.zeros(self.nodes), self._pinned_stiffness
        if factors:
            projection[free] = factors.solve(np.bincount(nodes.ravel(), loads.ravel())[free])
        missing = np.bincount(self.parts[nodes[:, 0]], integrals)
        missing -= np.bincount(self.parts, self.node_weights * projection)
        constants = missing / np.bincount(self.parts, self.node_weights)
        return self.mass @ (projection + constants[self.parts])

    def _ritz_terms(self, function: Function, mesh: Mesh, is_wall: Array) -> tuple[Array, Array]:
        """∫ ∇φ·∇v_i as [element, i], and ∫ φ over each element.

        By parts the first is ∮ φ n·∇v − ∫ φ Δv, so φ needs no derivative.
        """
        element, gradients = self.element, mesh.barycentric_gradients
        products = mesh.volumes[:, None, None] * (gradients @ gradients[:, 1:].mT)
        points, weights = element.ritz_inside
        inside = at_points(function, points @ mesh.corners)
        # A constant adds nothing, and taking it away first keeps the digits of what is left.
        level = inside[:, :1]
        bends = np.tensordot((inside - level) * weights, element.derivatives(points, 2), 1)
        loads = -np.einsum("eab,eiab->ei", products[:, 1:], bends)
        for corner in range(self.dimension + 1):
            values = self._on_facet(function, mesh, corner, is_wall[:, corner]) - level
            slopes = element.derivatives(element.on_facet(corner), 1)
            sums = np.tensordot(values * element.ritz_facet.weights, slopes, 1)
            loads -= self.dimension * np.einsum("ea,eia->ei", products[:, corner], sums)
        return loads, mesh.volumes * (inside @ weights)

    def _on_facet(self, function: Function, mesh: Mesh, corner: int, is_wall: Array) -> Array:
        """φ as [element, point]: the mean of both sides, so that both elements agree at a jump."""
        domain, gradient = self.node_set.domain, mesh.barycentric_gradients[:, corner]
        points = self.element.on_facet(corner) @ mesh.corners
        size = np.linalg.norm(gradient, axis=1, keepdims=True)
        rounding = 16 * np.spacing(np.abs([domain.lower, domain.upper]).max())
        inwards = (gradient / size * (OFF_FACET / size + rounding))[:, None]
        beyond = points + np.where(is_wall[:, None, None], inwards, -inwards)
        for axis in np.flatnonzero(domain.periodic).tolist():
            beyond[..., axis] = domain.fold(axis, beyond[..., axis])
        return (at_points(function, points + inwards) + at_points(function, beyond)) / 2
