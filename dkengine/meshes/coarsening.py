"""The inverse of uniform refinement."""

import numpy as np

from dkengine.mesh import Mesh
from dkengine.meshes.checked_mesh import CheckedMesh
from dkengine.meshes.refinement import refined
from dkengine.resources.cache import cached_by_size


@cached_by_size(lambda parent: 2 * parent.elements.nbytes if parent else 0)
def _parent(mesh: Mesh) -> Mesh | None:
    """Corner k of an element is corner k of its child k."""
    d, corners = mesh.dimension, np.arange(mesh.dimension + 1)
    if len(mesh.elements) % 2**d:
        return None
    elements = mesh.elements.reshape(-1, 2**d, d + 1)[:, corners, corners]
    parent = Mesh(mesh.points[: elements.max() + 1], elements)
    return parent if len(parent.points) < len(mesh.points) and refined(parent) == mesh else None


def coarsest(mesh: Mesh) -> tuple[Mesh, int]:
    """The mesh from which `refined` made this one, and how many times; or itself and 0."""
    coarse, times = mesh, 0
    while parent := _parent(coarse):
        coarse, times = parent, times + 1
    if times and isinstance(mesh, CheckedMesh):
        coarse = CheckedMesh(coarse.points, coarse.elements, None, mesh.notes, mesh.name)
    return coarse, times
