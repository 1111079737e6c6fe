"""Which elements of a mesh lie at given points, or near given boxes."""

from collections.abc import Iterator

import numpy as np

from dkengine.grid import Array
from dkengine.mesh import Mesh
from dkengine.resources.cache import cached_by_size

INSIDE = 1e-9  # of an element's height: a point this far beyond a facet still lies in it
PAIRS_AT_ONCE = 2**16
STEPS_TO_NEIGHBOURS = 3


class ElementTree:
    """A binary tree of the elements' bounding boxes. Each level is searched in one operation."""

    def __init__(self, mesh: Mesh) -> None:
        from scipy.spatial import KDTree

        corners, count = mesh.corners, len(mesh.elements)
        self.centres = KDTree(corners.mean(axis=1), leafsize=2)
        # A few leaves are empty, evenly spread, so that the halves are those of the k-d tree.
        leaves = 1 << (count - 1).bit_length()
        filled = np.arange(count) * leaves // count
        self._elements = np.zeros(leaves, np.int64)
        self._elements[filled] = self.centres.indices
        # A box is its lower ends and its upper ends negated, so both combine by the minimum.
        boxes = np.full((leaves, 2 * mesh.dimension), np.inf)
        margins = INSIDE * mesh.diameters[:, None] + rounding(mesh)
        ends = np.hstack([corners.min(axis=1), -corners.max(axis=1)]) - margins
        boxes[filled] = ends[self.centres.indices]
        self._levels = [boxes]
        while len(boxes) > 1:
            self._levels.insert(0, boxes := np.minimum(boxes[::2], boxes[1::2]))
        self.bytes_held = 5 * self._levels[-1].nbytes

    def meeting(self, lower: Array, upper: Array) -> Iterator[tuple[Array, Array]]:
        """Pairs of a given box and an element whose box meets it, a bounded number at a time."""
        reach = np.hstack([upper, -lower])
        waiting: list[tuple[int, Array, Array]]
        waiting = [(0, np.arange(len(lower)), np.zeros(len(lower), np.int64))]
        while waiting:
            level, given, nodes = waiting.pop()
            if len(given) > PAIRS_AT_ONCE:
                halves = zip(np.array_split(given, 2), np.array_split(nodes, 2), strict=True)
                waiting += [(level, *half) for half in halves]
                continue
            meets = (self._levels[level][nodes] <= reach[given]).all(axis=1)
            given, nodes = given[meets], nodes[meets]
            if level + 1 == len(self._levels):
                yield given, self._elements[nodes]
            elif len(given):
                waiting.append((level + 1, given.repeat(2), (2 * nodes[:, None] + [0, 1]).ravel()))


@cached_by_size(lambda tree: tree.bytes_held)
def element_tree(mesh: Mesh) -> ElementTree:
    return ElementTree(mesh)


def rounding(mesh: Mesh) -> float:
    """A length that rounding of the coordinates does not reach."""
    return 8 * float(np.spacing(np.abs([mesh.lower, mesh.upper]).max()))


def barycentric(mesh: Mesh, elements: Array, points: Array) -> Array:
    """[pair, ..., corner], of `points` [pair, ..., axis] in each pair's element."""
    offsets = np.moveaxis(points, 0, -2) - mesh.points[mesh.elements[elements, 0]]
    weights = np.einsum("pca,...pa->p...c", mesh.barycentric_gradients[elements], offsets)
    weights[..., 0] += 1
    return weights


def locate(mesh: Mesh, points: Array) -> tuple[Array, Array]:
    """For `points` [..., axis]: the element of each or −1, and its coordinates [..., corner].

    The coordinates are barycentric, and zero for a point outside. Periodic axes are not folded.
    """
    tree, flat = element_tree(mesh), np.asarray(points, np.float64).reshape(-1, mesh.dimension)
    found, weights = np.full(len(flat), -1), np.zeros((len(flat), mesh.dimension + 1))

    def keep_inside(which: Array, elements: Array) -> Array:
        here = barycentric(mesh, elements, flat[which])
        slack = rounding(mesh) * np.abs(mesh.barycentric_gradients[elements]).sum(axis=2)
        inside = (here >= -INSIDE - slack).all(axis=1)
        found[which[inside]], weights[which[inside]] = elements[inside], here[inside]
        return here

    # Most points lie in the element with the nearest centre, or close to it.
    finite = which = np.flatnonzero(np.isfinite(flat).all(axis=1))
    elements = tree.centres.query(np.clip(flat[which], mesh.lower, mesh.upper))[1]
    for _ in range(STEPS_TO_NEIGHBOURS):
        elements = mesh.neighbours[elements, keep_inside(which, elements).argmin(axis=1)]
        goes_on = (found[which] < 0) & (elements >= 0)
        which, elements = which[goes_on], elements[goes_on]
    left = finite[found[finite] < 0]
    for given, elements in tree.meeting(flat[left], flat[left]):
        keep_inside(left[given], elements)
    shape = np.shape(points)[:-1]
    return found.reshape(shape), weights.reshape(*shape, mesh.dimension + 1)
