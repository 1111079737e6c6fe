"""A conforming mesh of intervals, triangles or tetrahedra, and what follows from its arrays."""

import hashlib
import math
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations, permutations

import numpy as np

from dkengine.grid import Array

ON_FACE = 1e-8  # of a side of the bounding box: a vertex this near to a face lies on it


def _frozen(values: Array, dtype: type) -> Array:
    values = np.array(values, dtype, order="C")
    values.flags.writeable = False
    return values


def row_numbers(rows: Array) -> Array:
    """Numbers from zero on, equal for equal rows. This is much quicker than `np.unique` on rows."""
    order, numbers = np.lexsort(rows.T), np.empty(len(rows), np.int64)
    differs = (rows[order[1:]] != rows[order[:-1]]).any(axis=1)
    numbers[order] = np.concatenate([[0], np.cumsum(differs)])
    return numbers


class Mesh:
    """`points` [vertex, axis] and `elements` [element, corner]. Nothing is checked here.

    Meshes with the same arrays are equal. Facet k of an element is the one opposite corner k.
    """

    def __init__(self, points: Array, elements: Array) -> None:
        self.points, self.elements = _frozen(points, np.float64), _frozen(elements, np.int64)

    def __reduce__(self) -> tuple[type, tuple[Array, Array]]:
        return type(self), (self.points, self.elements)

    @cached_property
    def digest(self) -> str:
        sizes = np.array(self.points.shape + self.elements.shape, np.int64)
        return hashlib.sha256(b"".join(map(bytes, (sizes, self.points, self.elements)))).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mesh) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        if len(self.elements) == 1:
            return f"a mesh of 1 {('interval', 'triangle', 'tetrahedron')[self.dimension - 1]}"
        kind = ("intervals", "triangles", "tetrahedra")[self.dimension - 1]
        return f"a mesh of {len(self.elements):,} {kind}"

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @cached_property
    def lower(self) -> tuple[float, ...]:
        return tuple(self.points.min(axis=0).tolist())

    @cached_property
    def upper(self) -> tuple[float, ...]:
        return tuple(self.points.max(axis=0).tolist())

    def part(self, elements: slice | Array) -> "Mesh":
        """Some of the elements, with their vertices alone."""
        used, numbers = np.unique(self.elements[elements], return_inverse=True)
        return Mesh(self.points[used], numbers.reshape(-1, self.dimension + 1))

    @property
    def corners(self) -> Array:
        """[element, corner, axis]."""
        return self.points[self.elements]

    @property
    def edge_vectors(self) -> Array:
        """[element, k, axis]: from corner 0 to corner k + 1."""
        corners = self.corners
        return corners[:, 1:] - corners[:, :1]

    @cached_property
    def volumes(self) -> Array:
        return np.abs(np.linalg.det(self.edge_vectors)) / math.factorial(self.dimension)

    @cached_property
    def diameters(self) -> Array:
        """Each element's longest edge."""
        corners, pairs = self.corners, combinations(range(self.dimension + 1), 2)
        return np.max([np.linalg.norm(corners[:, i] - corners[:, j], axis=1) for i, j in pairs], 0)

    @cached_property
    def barycentric_gradients(self) -> Array:
        """[element, corner, axis]. That of corner k is facet k's inward normal over the height."""
        others = np.linalg.inv(self.edge_vectors).transpose(0, 2, 1)
        return np.concatenate([-others.sum(axis=1, keepdims=True), others], axis=1)

    @property
    def facets(self) -> Array:
        """[element, facet, d]: the vertices of each, in increasing order."""
        corners = range(self.dimension + 1)
        return np.sort(self.elements[:, [[i for i in corners if i != k] for k in corners]], axis=2)

    @cached_property
    def neighbours(self) -> Array:
        """[element, facet]: the element beyond it, or −1 on the boundary."""
        facets = self.facets.reshape(-1, self.dimension)
        order = np.lexsort(facets.T)
        shared = np.flatnonzero((facets[order[1:]] == facets[order[:-1]]).all(axis=1))
        first, second = order[shared], order[shared + 1]
        beyond = np.full(len(facets), -1)
        beyond[first], beyond[second] = (k // (self.dimension + 1) for k in (second, first))
        return beyond.reshape(self.elements.shape)

    @cached_property
    def boundary(self) -> Array:
        """[facet, d]: the vertices of the facets that belong to one element only."""
        return self.facets[self.neighbours < 0]

    def on_face(self, axis: int, upper: int, points: Array | None = None) -> Array:
        """Which vertices, or other `points`, lie on the lower (0) or upper (1) face of the box."""
        low, high = self.lower[axis], self.upper[axis]
        x = (self.points if points is None else points)[..., axis]
        return np.abs(x - (high if upper else low)) <= ON_FACE * (high - low)

    def walls(self, periodic: Sequence[bool]) -> Array:
        """[element, facet]: whether it lies on the boundary, and on no face of a periodic axis."""
        is_wall = self.neighbours < 0
        faces = [(axis, upper) for axis in np.flatnonzero(periodic).tolist() for upper in (0, 1)]
        joined = [self.on_face(*face)[self.boundary].all(axis=1) for face in faces]
        is_wall[self.neighbours < 0] = ~np.any(joined, axis=0)
        return is_wall

    @cached_property
    def fills_box(self) -> bool:
        """Whether it is its bounding box, with no hole and no slit."""
        return not self.walls([True] * self.dimension).any()


def box_mesh(axes: Sequence[Array]) -> Mesh:
    """The grid with these coordinates, each cell cut into d! simplices around its diagonal."""
    shape, d = tuple(map(len, axes)), len(axes)
    numbers = np.arange(math.prod(shape)).reshape(shape)
    strides = np.array([math.prod(shape[axis + 1 :]) for axis in range(d)])
    steps = [np.cumsum([0, *strides[list(order)]]) for order in permutations(range(d))]
    elements = numbers[(slice(-1),) * d].reshape(-1, 1, 1) + np.array(steps)
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    return Mesh(points.reshape(-1, d), elements.reshape(-1, d + 1))
