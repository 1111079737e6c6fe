"""The corners of a mesh's walls, flat ones too: vertices in d = 2, and edges in d = 3."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from dkengine.domain import Domain
from dkengine.grid import Array
from dkengine.mesh import Mesh
from dkengine.schemes.mesh_nodes import mesh_nodes


class WallCorners(NamedTuple):
    vertices: Array  # [corner, d − 1]
    angles: Array  # the sum of those of the elements around it, so a slit's end has 2π
    directions: Array  # [corner, axis]: for an angle above π, the unit vector that halves it
    spacings: Array  # the diameter of an element beside it


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def wall_corners(domain: Domain, mesh: Mesh) -> WallCorners:
    """For d = 2 or 3. Of corners that periodic faces identify, one stands for all."""
    d = mesh.dimension
    # An edge is named by the node in its middle. Its ends would not do: where a mesh is one or two
    # elements thick along a periodic axis, different edges have the same.
    nodes = mesh_nodes(domain, mesh, d - 1)
    mesh, lattice = nodes.mesh, nodes.element.lattice
    pairs = np.array(list(combinations(range(d + 1), 2)))
    shared = np.array([[k not in pair for k in range(d + 1)] for pair in pairs])
    names = nodes.element_nodes[:, (shared[:, None] == lattice).all(axis=2).argmax(axis=1)]
    is_wall = mesh.walls(domain.periodic)[:, pairs]
    elements, which = np.nonzero(np.isin(names, names[is_wall.any(axis=2)]))
    _, first, numbers = np.unique(names[elements, which], return_index=True, return_inverse=True)

    normals = _unit(mesh.barycentric_gradients[elements[:, None], pairs[which]])
    cosines = -normals.prod(axis=1).sum(axis=1)
    along = normals[:, ::-1] + cosines[:, None, None] * normals  # each facet, away from the other
    angles = np.bincount(numbers, np.arctan2(np.linalg.norm(along[:, 0], axis=1), cosines))
    directions = np.zeros((len(first), d))
    outwards = (normals - _unit(along)) * is_wall[elements, which, :, None]
    np.add.at(directions, numbers, outwards.sum(axis=1))
    vertices = mesh.elements[elements[first]][shared[which[first]]].reshape(-1, d - 1)
    return WallCorners(vertices, angles, _unit(directions), mesh.diameters[elements[first]])
