"""Opposite faces of a periodic mesh: they must match, and are made to match to the last bit."""

import numpy as np

from dkengine.errors import InputError
from dkengine.grid import AXES, Array
from dkengine.mesh import ON_FACE, Mesh, row_numbers
from dkengine.meshes.checked_mesh import CheckedMesh, near
from dkengine.meshes.checks import checked
from dkengine.meshes.connections import vertex_sizes
from dkengine.meshes.simplices import Simplices
from dkengine.resources.cache import cached_by_size

# A vertex is moved by at most these shares of the elements' height there, and of the box's side.
OF_HEIGHT, OF_SIDE = 1e-3, 1e-5
FIX = (
    'use boundary = "reflecting" along {}, or mesh both faces alike '
    "(in Gmsh, with Periodic Curve or Periodic Surface)"
)


def _mismatch(mesh: Mesh, axis: int, thing: str, points: Array) -> InputError:
    return InputError(
        "boundary",
        f"the mesh's two faces in {AXES[axis]} do not match, so they cannot be periodic: {thing} "
        f"at {near(mesh, points)} has none opposite; {FIX.format(AXES[axis])}",
    )


def _face(mesh: Mesh, axis: int, end: float, reach: Array) -> Array:
    """The boundary facets that lie where this coordinate is `end`, as [facet, vertex]."""
    distances = np.abs(mesh.points[:, axis] - end)
    facets = mesh.boundary[(distances <= reach)[mesh.boundary].all(axis=1)]
    if not len(facets):
        raise InputError(
            "boundary",
            f"the mesh has no flat face at {AXES[axis]} = {end:zg}, so it cannot be periodic in "
            f'{AXES[axis]}; use boundary = "reflecting", or a mesh with the outline of a box',
        )
    touching = np.flatnonzero(distances <= ON_FACE * (mesh.upper[axis] - mesh.lower[axis]))
    if (lone := np.setdiff1d(touching, facets)).size:
        raise InputError(
            "boundary",
            f"the mesh touches a periodic face only in a point or a line, at "
            f"{near(mesh, mesh.points[lone[0]])}; {FIX.format(AXES[axis])}",
        )
    return facets


def opposite_vertices(mesh: Mesh, axis: int) -> tuple[Array, Array]:
    """The vertices on the lower face of an axis, and for each its partner on the upper face."""
    from scipy.spatial import KDTree

    reach = np.minimum(OF_HEIGHT * vertex_sizes(mesh), OF_SIDE * np.ptp(mesh.points, axis=0).max())
    faces = [_face(mesh, axis, ends[axis], reach) for ends in (mesh.lower, mesh.upper)]
    lower, upper = map(np.unique, faces)
    along, partner = np.delete(mesh.points, axis, axis=1), np.arange(len(mesh.points))
    for these, those in ((lower, upper), (upper, lower)):
        distances, nearest = KDTree(along[those]).query(along[these])
        partner[these] = those[nearest]
        if (far := distances > np.minimum(reach[these], reach[partner[these]])).any():
            raise _mismatch(mesh, axis, "the vertex", mesh.points[these[far.argmax()]])
    names = row_numbers(np.vstack([np.sort(partner[faces[0]], axis=1), faces[1]]))
    if (lone := np.bincount(names)[names] != 2).any():
        facet = "the edge" if mesh.dimension == 2 else "the triangle"
        raise _mismatch(mesh, axis, facet, mesh.points[np.vstack(faces)[lone.argmax()]])
    return lower, partner[lower]


@cached_by_size(lambda points: 0 if points is None else points.nbytes)
def _matching_points(mesh: Mesh, periodic: tuple[bool, ...]) -> Array | None:
    """None if the faces match as they are."""
    points = mesh.points.copy()
    for axis in np.flatnonzero(periodic).tolist():
        lower, upper = opposite_vertices(mesh, axis)
        points[upper] = points[lower]
        points[lower, axis], points[upper, axis] = mesh.lower[axis], mesh.upper[axis]
    return None if np.array_equal(points, mesh.points) else points


def matched(mesh: CheckedMesh, periodic: tuple[bool, ...]) -> CheckedMesh:
    """The mesh with what rounding left between its periodic faces taken away."""
    if not any(periodic) or (points := _matching_points(mesh, periodic)) is None:
        return mesh
    return checked(Simplices(points, mesh.elements, mesh.notes), mesh.name)
