"""The nodes of Lagrange elements on a mesh."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dkengine.domain import Domain, at_points
from dkengine.grid import Array, Function
from dkengine.mesh import Mesh, row_numbers
from dkengine.meshes.connections import components, heights
from dkengine.resources.cache import cached_by_size

if TYPE_CHECKING:
    from dkengine.schemes.reference_element import LagrangeElement

Z_ORDER_BITS = 20  # for each axis


def _z_order(points: Array) -> Array:
    """The order of the points along Morton's curve, in which neighbours mostly stay near."""
    scaled = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1.0)
    # The offset keeps the centres of a regular mesh away from the edges of the curve's squares.
    whole = (scaled * (2**Z_ORDER_BITS - 1) + 1 / math.e).astype(np.int64)
    codes = np.zeros(len(points), np.int64)
    for bit in reversed(range(Z_ORDER_BITS)):
        for column in whole.T:
            codes = 2 * codes + (column >> bit & 1)
    return np.argsort(codes, kind="stable")


def _by_first_use(labels: Array) -> Array:
    """The same groups, numbered in the order in which they first appear."""
    _, first, groups = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[groups].reshape(labels.shape)


@dataclass(frozen=True)
class MeshNodes:
    """What `Grid` is to a box. `refinement` is the elements' order.

    A *place* is a point of the mesh where a node lies. A node on a periodic face has a place on
    each of the faces that are identified, and any other node has one place.
    """

    domain: Domain
    given: Mesh
    refinement: int

    @cached_property
    def element(self) -> "LagrangeElement":
        from dkengine.schemes.reference_element import lagrange_element

        return lagrange_element(self.refinement, self.given.dimension)

    @cached_property
    def mesh(self) -> Mesh:
        """The given one, with each element's corners sorted and near elements listed together.

        So the kernels read memory in order, and rounding moves particles only a short way.
        """
        mesh = Mesh(self.given.points, np.sort(self.given.elements, axis=1))
        return Mesh(mesh.points, mesh.elements[_z_order(mesh.corners.mean(axis=1))])

    @cached_property
    def element_places(self) -> Array:
        """[element, i]: the place of each basis function."""
        # A place is the mean of `refinement` vertices, with repeats. Those name it.
        corners = [np.repeat(range(len(row)), row) for row in self.element.lattice]
        names = self.mesh.elements[:, corners]
        labels = row_numbers(names.reshape(-1, self.refinement))
        return _by_first_use(labels.reshape(names.shape[:2]))

    @cached_property
    def places(self) -> Array:
        """[place, axis]."""
        places = np.empty((self.element_places.max() + 1, self.mesh.dimension))
        places[self.element_places] = self.element.lattice / self.refinement @ self.mesh.corners
        return np.clip(places, self.mesh.lower, self.mesh.upper)

    @cached_property
    def node_of_place(self) -> Array:
        from scipy.spatial import KDTree

        places, pairs = self.places, [np.empty((2, 0), int)]
        for axis in np.flatnonzero(self.domain.periodic).tolist():
            lower, upper = (np.flatnonzero(self.mesh.on_face(axis, end, places)) for end in (0, 1))
            moved = places[upper] - np.eye(self.mesh.dimension)[axis] * self.domain.lengths[axis]
            pairs.append(np.array([upper, lower[KDTree(places[lower]).query(moved)[1]]]))
        return _by_first_use(components(len(places), *np.hstack(pairs)))

    @cached_property
    def element_nodes(self) -> Array:
        """[element, i]: the node of each basis function."""
        return self.node_of_place[self.element_places]

    @cached_property
    def points(self) -> Array:
        """[node, axis]. A node on periodic faces has its place on the lower ones."""
        points = np.full((self.nodes, self.mesh.dimension), np.inf)
        np.minimum.at(points, self.node_of_place, self.places)
        return points

    @cached_property
    def nodes(self) -> int:
        return int(self.node_of_place.max()) + 1

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.nodes,)

    @property
    def node_volume(self) -> float:
        """The mean volume for each node."""
        return self.domain.volume / self.nodes

    @cached_property
    def node_shares(self) -> Array:
        """The volume around each node, over the mean. An element's nodes share it equally."""
        basis = self.element_nodes.shape[1]
        volumes = np.bincount(self.element_nodes.ravel(), self.mesh.volumes.repeat(basis) / basis)
        return volumes / self.node_volume

    @property
    def h(self) -> float:
        """The longest edge."""
        return float(self.given.diameters.max())

    @property
    def least_h(self) -> float:
        """The least height of an element."""
        return float(heights(self.given).min())

    @property
    def sides(self) -> tuple[float, ...]:
        """The nodes along each side of a grid that has as many, in the bounding box."""
        lengths = np.array(self.domain.lengths)
        lengths /= lengths.max()
        return tuple(lengths * (self.nodes / lengths.prod()) ** (1 / len(lengths)))

    def reaches(self, axis: int, position: float) -> bool:
        """Whether a position along an axis lies in the bounding box."""
        return self.domain.lower[axis] <= position <= self.domain.upper[axis]

    def sample(self, function: Function) -> Array:
        """Its values at the nodes."""
        return at_points(function, self.points)


@cached_by_size(
    lambda found: 100 * found.refinement**found.given.dimension * found.given.elements.size
)
def mesh_nodes(domain: Domain, mesh: Mesh, order: int) -> MeshNodes:
    """Shared by experiments that differ in other things, so that the nodes are numbered once."""
    return MeshNodes(domain, mesh, order)
