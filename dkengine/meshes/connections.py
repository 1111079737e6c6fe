"""What is joined to what in a mesh."""

from itertools import combinations

import numpy as np

from dkengine.grid import Array
from dkengine.mesh import Mesh, row_numbers


def components(count: int, first: Array, second: Array) -> Array:
    """For each of `count` things, the number of its group once these pairs are linked."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(first.size, bool), (first.ravel(), second.ravel())), (count, count))
    return connected_components(links, directed=False)[1]


def heights(mesh: Mesh) -> Array:
    """Each element's least height."""
    return 1 / np.linalg.norm(mesh.barycentric_gradients, axis=2).max(axis=1)


def vertex_sizes(mesh: Mesh) -> Array:
    """For each vertex, the least height of the elements around it."""
    sizes = np.full(len(mesh.points), np.inf)
    np.minimum.at(sizes, mesh.elements.ravel(), heights(mesh).repeat(mesh.dimension + 1))
    return sizes


def shared_facets(mesh: Mesh) -> tuple[Array, Array, Array, Array]:
    """For each inner facet: an element, the facet's number in it, and the same beyond it."""
    elements, facets = np.nonzero(mesh.neighbours > np.arange(len(mesh.elements))[:, None])
    beyond = mesh.neighbours[elements, facets]
    return elements, facets, beyond, (mesh.neighbours[beyond] == elements[:, None]).argmax(axis=1)


def pinch(mesh: Mesh) -> Array | None:
    """The points of a vertex or an edge around which the elements are not joined by facets."""
    d, on_boundary = mesh.dimension, np.zeros(len(mesh.points), bool)
    on_boundary[mesh.boundary] = True
    outer = Mesh(mesh.points, np.sort(mesh.elements[on_boundary[mesh.elements].any(axis=1)], 1))
    elements, facets, beyond, facets_beyond = shared_facets(outer)
    for size in range(d - 1, 0, -1):
        # Every element has its own copy of its edges, or vertices. A shared facet links the copies.
        local = list(combinations(range(d + 1), size))
        on_facet = np.array([[i for i, c in enumerate(local) if k not in c] for k in range(d + 1)])
        copies = outer.elements[:, local].reshape(-1, size)
        here = elements[:, None] * len(local) + on_facet[facets]
        there = beyond[:, None] * len(local) + on_facet[facets_beyond]
        groups = copies[np.unique(components(len(copies), here, there), return_index=True)[1]]
        groups = groups[on_boundary[groups].all(axis=1)]
        names = row_numbers(groups)
        if (repeated := np.bincount(names)[names] > 1).any():
            return mesh.points[groups[repeated.argmax()]]
    return None
