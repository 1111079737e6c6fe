"""The corners of a region's walls, and meshes that are graded towards them.

At a corner of angle ω the heat flow has a term r^(π/ω). Unless that is a polynomial, moments on
evenly refined meshes converge at the order 2π/ω at best. In d = 3 the corners are edges.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import combinations

import numpy as np

from dkengine.domain import Domain
from dkengine.grid import Array
from dkengine.mesh import Mesh
from dkengine.schemes.mesh_nodes import mesh_nodes
from dkengine.schemes.wall_corners import wall_corners

RE_ENTRANT = 1.1 * math.pi  # corners wider than this are graded towards
GRADING = 0.3  # the width of a layer of elements, over that of the layer around it
SKEW = np.array([1.0, 1.0141, 1.0317])  # of the lengths that order edges, so that none are equal


@lru_cache(maxsize=8)
def _corners(domain: Domain) -> tuple[Array, Array, Array]:
    """The angle of each corner and its nodes [corner, d − 1], and the node of each vertex."""
    assert domain.region is not None
    nodes, d = mesh_nodes(domain, domain.region, 1), domain.dimension
    mesh, node_of_vertex = nodes.mesh, np.zeros(len(domain.region.points), np.int64)
    node_of_vertex[mesh.elements] = nodes.element_nodes
    if d == 1:
        return np.empty(0), np.empty((0, 0), np.int64), node_of_vertex
    corners = wall_corners(domain, domain.region)
    return corners.angles, np.sort(node_of_vertex[corners.vertices], axis=1), node_of_vertex


def widest_corner(domain: Domain) -> float:
    """The greatest angle ω for which π/ω is not whole, or 0 if there is none."""
    if domain.region is None:
        return 0.0
    angles = _corners(domain)[0]
    exponents = np.pi / angles
    return float(angles[abs(exponents - np.rint(exponents)) > 1e-4].max(initial=0.0))


def order_at_corners(domain: Domain) -> float:
    """The order in h that the corners allow on fine meshes."""
    return 2 * math.pi / angle if (angle := widest_corner(domain)) else math.inf


def _cut_edges(mesh: Mesh, fractions: Callable[[Array, Array], Array]) -> Mesh:
    """With each edge (a, b) cut at `fractions(a, b)` of the way to b, where that is not zero.

    All elements cut their longest such edge first, so the mesh stays conforming.
    """
    d, count = mesh.dimension, len(mesh.points)
    pairs, done, elements = np.array(list(combinations(range(d + 1), 2))), [], mesh.elements
    a, b = np.divmod(np.unique(np.sort(elements[:, pairs], axis=2) @ [count, 1]), count)
    shares = fractions(a, b)
    a, b, shares = a[shares > 0], b[shares > 0], shares[shares > 0]
    if not len(a):
        return mesh
    along, base = mesh.points[b] - mesh.points[a], count + len(a)
    lengths, keys = np.linalg.norm(along * SKEW[:d], axis=1), a * base + b
    while len(elements):
        own = np.sort(elements[:, pairs], axis=2) @ [base, 1]
        edges = np.searchsorted(keys, own).clip(max=len(keys) - 1)
        sizes = np.where(keys[edges] == own, lengths[edges], 0.0)
        cut = np.flatnonzero(sizes.any(axis=1))
        done.append(np.delete(elements, cut, axis=0))
        longest, halves = sizes[cut].argmax(axis=1), np.array([elements[cut]] * 2)
        for end, half in enumerate(halves):
            half[np.arange(len(cut)), pairs[longest, end]] = count + edges[cut, longest]
        elements = halves.reshape(-1, d + 1)
    added = mesh.points[a] + shares[:, None] * along
    return Mesh(np.vstack([mesh.points, added]), np.vstack(done))


@lru_cache(maxsize=32)
def graded_mesh(domain: Domain, layers: int) -> Mesh:
    """The region's mesh with this many ever thinner layers around each re-entrant corner."""
    assert domain.region is not None
    angles, corners, node_of_vertex = _corners(domain)
    corners, count = corners[angles > RE_ENTRANT], len(node_of_vertex)
    at_corner = np.flatnonzero(np.isin(node_of_vertex, corners))
    if not (layers and len(corners)):
        return domain.region

    def between_corners(a: Array, b: Array) -> Array:
        keys = np.sort(node_of_vertex[np.array([a, b])], axis=0).T @ [count, 1]
        is_corner = np.isin(keys, corners[:, 0] * count + corners[:, -1])
        return 0.5 * (np.isin(a, at_corner) & np.isin(b, at_corner) & ~is_corner)

    def from_corners(a: Array, b: Array) -> Array:
        first, second = np.isin(a, at_corner), np.isin(b, at_corner)
        return np.where(first, GRADING, 1 - GRADING) * (first != second)

    if layers == 1:
        return _cut_edges(_cut_edges(domain.region, between_corners), from_corners)
    return _cut_edges(graded_mesh(domain, layers - 1), from_corners)
