"""Tidies a mesh of simplices, and refuses one that elements or particles cannot use.

A mesh that has passed is left as it is by a second pass, so it can be saved and read again.
"""

import math

import numpy as np

from dkengine.errors import InputError
from dkengine.grid import Array
from dkengine.mesh import Mesh, row_numbers
from dkengine.meshes import overlaps
from dkengine.meshes.checked_mesh import FIELD, CheckedMesh, check_count, near
from dkengine.meshes.connections import components, heights, pinch, vertex_sizes
from dkengine.meshes.location import rounding
from dkengine.meshes.simplices import Simplices
from dkengine.resources.cache import cached_by_size

FLAT = 1e-8  # an element's least height over its longest edge
COINCIDENT = 1e-4  # of the least height around two vertices
NEAREST = 8  # vertices looked at around each, in one round of merging


def _first_of_each(labels: Array) -> Array:
    """For each item, the number of the first with its label."""
    _, first, groups = np.unique(labels, return_index=True, return_inverse=True)
    return first[groups]


def _without_repeats(mesh: Mesh) -> Mesh:
    """Without unused points, or the copies of an element that Gmsh 2.2 writes for its groups."""
    first = _first_of_each(row_numbers(np.sort(mesh.elements, axis=1)))
    return mesh.part(first == np.arange(len(first)))


def _check_flat(mesh: Mesh) -> None:
    d, diameters = mesh.dimension, mesh.diameters
    flat = math.factorial(d) * mesh.volumes <= (FLAT * diameters) ** (d - 1) * diameters
    if not flat.any():  # only then do all have heights
        flat = heights(mesh) <= np.maximum(FLAT * diameters, rounding(mesh))
    if flat.any():
        size = "area" if d == 2 else "volume"
        count = f"{flat.sum():,} elements are flat, the first" if flat.sum() > 1 else ""
        raise InputError(
            FIELD,
            f"{count or 'an element is flat,'} near {near(mesh, mesh.corners[flat.argmax()])}, "
            f"with no {size} to speak of; mesh the region again, or remove such elements",
        )


def _representatives(mesh: Mesh) -> Array:
    """For each vertex, the first of those on the boundary that coincide with it."""
    from scipy.spatial import KDTree

    numbers, outer = np.arange(len(mesh.points)), np.unique(mesh.boundary)
    if not outer.size:
        return numbers
    points, first = mesh.points[outer], _first_of_each(row_numbers(mesh.points[outer]))
    if (first == np.arange(len(outer))).all():  # a k-d tree is slow with many equal points
        reach = COINCIDENT * vertex_sizes(mesh)[outer]
        distances, others = KDTree(points).query(points, min(NEAREST, len(points)))
        close = distances <= np.minimum(reach[:, None], reach[others])
        first = _first_of_each(components(len(outer), np.nonzero(close)[0], others[close]))
    numbers[outer] = outer[first]
    return numbers


def _tidied(mesh: Mesh) -> tuple[Mesh, tuple[str, ...]]:
    merged, place = 0, ""
    while True:
        mesh = _without_repeats(mesh)
        _check_flat(mesh)
        numbers = _representatives(mesh)
        if not (moved := np.flatnonzero(numbers != np.arange(len(numbers)))).size:
            break
        merged, place = merged + moved.size, place or near(mesh, mesh.points[moved[0]])
        mesh = Mesh(mesh.points, numbers[mesh.elements])
    note = (
        f"{merged:,} {'vertex was' if merged == 1 else 'vertices were'} merged with others at the "
        f"same place, first at {place}, so particles pass there. A wall needs some thickness."
    )
    return mesh, (note,) * bool(merged)


@cached_by_size(lambda found: 50 * found.elements.size)
def _checked(given: Mesh, notes: tuple[str, ...], name: str) -> CheckedMesh:
    tidy, merges = _tidied(given)
    check_count(len(tidy.points), "vertices")
    overlaps.check_folds(tidy)
    overlaps.check_boundary(tidy)
    if (points := pinch(tidy)) is not None:
        raise InputError(
            FIELD,
            f"parts of it touch only {'at a vertex' if len(points) == 1 else 'along an edge'}, "
            f"at {near(tidy, points)}, where the equations would let mass through and particles "
            "cannot pass; open a door there, or move the parts apart",
        )
    found = CheckedMesh(tidy.points, tidy.elements, None, notes + merges, name)
    vars(found).update(vars(tidy))  # what has been computed of it
    return found


@np.errstate(under="ignore")
def checked(simplices: Simplices, name: str = "") -> CheckedMesh:
    check_count(len(simplices.elements))  # the process that read them knew no lower limit
    return _checked(Mesh(simplices.points, simplices.elements), simplices.notes, name)
