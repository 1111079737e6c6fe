"""Simplices with a vertex on every node, for programs that draw only linear elements."""

from typing import NamedTuple

import numpy as np

from dkengine.grid import Array
from dkengine.mesh import Mesh, box_mesh
from dkengine.schemes.mesh_nodes import MeshNodes
from dkengine.schemes.node_grid import Grid
from dkengine.schemes.scheme import NodeSet


class Subdivision(NamedTuple):
    mesh: Mesh  # every simplex has positive orientation
    nodes: Array  # the node of each vertex: both sides of a periodic seam have the same


def _pieces(lattice: Array) -> Array:
    """The order^d simplices of one element, as [piece, corner]: rows of its `lattice`."""
    order, dimension = int(lattice.max()), lattice.shape[1] - 1
    # The simplex order ≥ x ≥ y ≥ z ≥ 0 is made of whole simplices of the box's mesh.
    corners = box_mesh([np.arange(order + 1.0)] * dimension).corners
    barycentric = -np.diff(corners, prepend=order, append=0, axis=2)
    inside = barycentric[(barycentric >= 0).all(axis=(1, 2))]
    return (inside[:, :, None] == lattice).all(axis=3).argmax(axis=2)


def _of_mesh(nodes: MeshNodes) -> Subdivision:
    elements = nodes.element_places[:, _pieces(nodes.element.lattice)]
    mesh = Mesh(nodes.places, elements.reshape(-1, elements.shape[-1]))
    return Subdivision(mesh, nodes.node_of_place)


def _of_grid(grid: Grid) -> Subdivision:
    ends = zip(grid.axes, grid.domain.upper, grid.domain.periodic, strict=True)
    axes = [np.append(x, upper) if periodic else x for x, upper, periodic in ends]
    seams = [(0, int(periodic)) for periodic in grid.domain.periodic]
    nodes = np.pad(np.arange(grid.nodes).reshape(grid.shape), seams, "wrap")
    return Subdivision(box_mesh(axes), nodes.ravel())


def subdivision(node_set: NodeSet) -> Subdivision:
    mesh, nodes = _of_grid(node_set) if isinstance(node_set, Grid) else _of_mesh(node_set)
    elements, reversed_ = mesh.elements.copy(), np.linalg.det(mesh.edge_vectors) < 0
    elements[reversed_, :2] = elements[reversed_, 1::-1]
    return Subdivision(Mesh(mesh.points, elements), nodes)
