"""Uniform refinement: every edge is halved."""

from itertools import combinations
from typing import overload

import numpy as np

from dkengine.grid import Array
from dkengine.mesh import Mesh
from dkengine.meshes.checked_mesh import CheckedMesh, check_count
from dkengine.resources.cache import cached_by_size

# An element's corners come first, then its edges' midpoints in the order of `combinations`.
CHILDREN = {
    1: [[0, 2], [2, 1]],
    2: [[0, 3, 4], [3, 1, 5], [4, 5, 2], [3, 5, 4]],
    3: [[0, 4, 5, 6], [4, 1, 7, 8], [5, 7, 2, 9], [6, 8, 9, 3]],
}
# A tetrahedron's middle is an octahedron. For each of its diagonals, the four vertices around it.
AROUND = {(5, 8): (4, 6, 9, 7), (6, 7): (4, 5, 9, 8), (4, 9): (5, 6, 8, 7)}
TIE = 1e-6  # diagonals this near in length count as equal, so that rounding does not choose


def _middle_tetrahedra(points: Array, vertices: Array) -> Array:
    """[element, 4, corner]. Cutting along the shortest diagonal keeps them well shaped."""
    ends = points[vertices[:, list(AROUND)]]
    x, y, z = np.moveaxis(ends[:, :, 0] - ends[:, :, 1], -1, 0)
    squares = x * x + y * y + z * z
    best = (squares <= (1 + TIE) * squares.min(axis=1, keepdims=True)).argmax(axis=1)
    cuts = [[[*pair, ring[k - 1], ring[k]] for k in range(4)] for pair, ring in AROUND.items()]
    return vertices[np.arange(len(vertices))[:, None, None], np.array(cuts)[best]]


@cached_by_size(lambda arrays: sum(array.nbytes for array in arrays))
def _halved(mesh: Mesh) -> tuple[Array, Array]:
    d, count = mesh.dimension, len(mesh.points)
    ends = np.sort(mesh.elements[:, list(combinations(range(d + 1), 2))], axis=2)
    edges, numbers = np.unique(ends[..., 0] * count + ends[..., 1], return_inverse=True)
    middles = (mesh.points[edges // count] + mesh.points[edges % count]) / 2
    points = np.concatenate([mesh.points, middles])
    vertices = np.hstack([mesh.elements, count + numbers.reshape(len(ends), -1)])
    children = vertices[:, CHILDREN[d]]
    if d == 3:
        children = np.hstack([children, _middle_tetrahedra(points, vertices)])
    return points, children.reshape(-1, d + 1)


@overload
def refined(mesh: CheckedMesh, times: int = 1) -> CheckedMesh: ...
@overload
def refined(mesh: Mesh, times: int = 1) -> Mesh: ...
def refined(mesh: Mesh, times: int = 1) -> Mesh:
    """The same region with each element cut into 2^d, and with matching faces still matching.

    The old vertices keep their numbers. Element e becomes those from 2^d·e to 2^d·(e + 1) − 1.
    """
    check_count(len(mesh.elements) << mesh.dimension * times, fix="refine fewer times")
    fine = mesh
    for _ in range(times):
        fine = Mesh(*_halved(fine))
    check_count(len(fine.points), "vertices", "refine fewer times")
    if not times or not isinstance(mesh, CheckedMesh):
        return fine
    recipe = mesh.recipe and mesh.recipe | {"refine": mesh.recipe.get("refine", 0) + times}
    return CheckedMesh(fine.points, fine.elements, recipe, mesh.notes, mesh.name)
