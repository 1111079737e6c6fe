"""Finds elements that overlap, or that meet without sharing a whole facet.

If every inner facet has one element on each side, the number of elements over a point changes only
across the boundary. So any overlap reaches a boundary facet, and only those need a search.
"""

from itertools import combinations

import numpy as np

from dkengine.errors import InputError
from dkengine.grid import Array
from dkengine.mesh import Mesh
from dkengine.meshes.checked_mesh import FIELD, near
from dkengine.meshes.connections import shared_facets
from dkengine.meshes.location import barycentric, element_tree

# A boundary facet is shrunk by this share, and then moved by this share of its element's height.
SHRUNK, MOVED = 1e-2, 3e-5
MOST_PAIRS = 3 * 10**7  # of a boundary facet and an element near it
FRAGMENTS = "mesh the parts together (in Gmsh, join them with BooleanFragments)"


def _overlap(mesh: Mesh, points: Array, fix: str) -> InputError:
    return InputError(FIELD, f"elements overlap near {near(mesh, points)}; {fix}")


def check_folds(mesh: Mesh) -> None:
    """Refuses two elements on the same side of a facet that they share."""
    fix = "the mesh is folded or doubled there, so mesh the region again"
    # Of three elements on one facet, some do not name each other as neighbours.
    own = np.arange(len(mesh.elements))[:, None]
    for k, beyond in enumerate(mesh.neighbours.T):
        if (lone := (beyond >= 0) & ~(mesh.neighbours[beyond] == own).any(axis=1)).any():
            raise _overlap(mesh, mesh.points[mesh.facets[lone.argmax(), k]], fix)
    elements, facets, beyond, facets_beyond = shared_facets(mesh)
    tips = mesh.points[mesh.elements[beyond, facets_beyond]]
    on_facet = mesh.points[mesh.elements[elements, facets - 1]]
    sides = (mesh.barycentric_gradients[elements, facets] * (tips - on_facet)).sum(axis=1)
    if (sides > 0).any():
        raise _overlap(mesh, mesh.corners[elements[sides.argmax()]], fix)


def _reaches_inside(weights: Array) -> Array:
    """Whether a segment or a triangle meets an element, from its [pair, vertex, corner] there."""
    if weights.shape[1] == 3:
        # Its own edges may meet the element, or else an edge of the element passes through it.
        meets = np.any([_reaches_inside(weights[:, ends]) for ends in ([0, 1], [0, 2], [1, 2])], 0)
        for i, j in combinations(range(4), 2):
            mix = np.cross(weights[..., i], weights[..., j])  # the point with both of these zero
            mix *= np.sign(mix.sum(axis=1, keepdims=True))
            others = np.einsum("pv,pvc->pc", mix, np.delete(weights, [i, j], axis=2))
            meets |= (mix > 0).all(axis=1) & (others > 0).all(axis=1)
        return meets
    start, end = weights[:, 0], weights[:, 1]
    with np.errstate(all="ignore"):
        crossing = start / (start - end)
    enters = np.where(start < 0, crossing, 0.0).max(axis=1)
    leaves = np.where(end < 0, crossing, 1.0).min(axis=1)
    return (np.maximum(start, end) > 0).all(axis=1) & (enters < leaves)


def _first_meeting(mesh: Mesh, probes: Array, owners: Array) -> int | None:
    """One of `probes` [facet, vertex, axis] that meets an element other than its own."""
    pairs = 0
    for given, elements in element_tree(mesh).meeting(probes.min(axis=1), probes.max(axis=1)):
        if (pairs := pairs + len(given)) > MOST_PAIRS:
            raise InputError(
                FIELD,
                "it has too many long, thin elements to check for overlaps; "
                "mesh the region with elements of more even shape",
            )
        weights = barycentric(mesh, elements, probes[given])
        close = (weights.max(axis=1) > 0).all(axis=1) & (elements != owners[given])
        if (meets := _reaches_inside(weights[close])).any():
            return int(given[close][meets.argmax()])
    return None


def check_boundary(mesh: Mesh) -> None:
    """Refuses another element just inside a boundary facet, or just outside it."""
    owners, facets = np.nonzero(mesh.neighbours < 0)
    corners = mesh.points[mesh.boundary]
    centres = corners.mean(axis=1, keepdims=True)
    shrunk = corners + SHRUNK * (centres - corners)
    inwards = MOVED * (mesh.points[mesh.elements[owners, facets]][:, None] - centres)
    if (found := _first_meeting(mesh, shrunk + inwards, owners)) is not None:
        raise _overlap(mesh, corners[found], FRAGMENTS)
    if (found := _first_meeting(mesh, shrunk - inwards, owners)) is not None:
        facet = "edge" if mesh.dimension == 2 else "face"
        raise InputError(
            FIELD,
            f"elements meet near {near(mesh, corners[found])} without sharing a whole {facet}, as "
            f"at a hanging node, and that would act as a wall; {FRAGMENTS}, "
            "or give a wall some thickness",
        )
