"""From points and cells as meshers save them to triangles in a plane, or tetrahedra."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from dkengine.errors import InputError
from dkengine.grid import AXES, Array
from dkengine.meshes.checked_mesh import FIELD, check_count
from dkengine.validation.values import shown

# By meshio's names for cells, without the count of nodes: the dimension, and the corners.
KINDS = {
    **dict.fromkeys(("vertex", "empty"), (0, 1)),
    **dict.fromkeys(("line", "curve"), (1, 2)),
    "triangle": (2, 3),
    **dict.fromkeys(("quad", "quadrilateral"), (2, 4)),
    **dict.fromkeys(("tetra", "tetrahedron"), (3, 4)),
}
FLAT = 1e-7  # of the mesh's size: a coordinate that varies less is constant
ONLY_SIMPLICES = "mesh the region with triangles or tetrahedra alone (in Gmsh, do not recombine)"
PHYSICAL = "If the file has physical groups, Gmsh saves only those, so add a Physical"


class Simplices(NamedTuple):
    points: Array
    elements: Array
    notes: tuple[str, ...] = ()


def _numbers(items: Any, name: str) -> Array:
    try:
        array = np.asarray(items)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "iuf" or array.ndim != 2 or not array.size or np.ma.is_masked(items):
        raise InputError(
            FIELD, f"the {name} must be numbers, with one row of equal length for each"
        )
    return array


def _points(items: Any) -> Array:
    points = _numbers(items, "points").astype(np.float64)
    if points.shape[1] not in (2, 3):
        fix = "give one row for each point, with its x, y and perhaps z"
        if points.shape[1] == 1:
            fix = "in dimension 1, give `cells` and `domain` in place of a mesh"
        raise InputError(FIELD, f"the points have shape {points.shape}; {fix}")
    return points


def _vertex_numbers(items: Any, points: Array) -> Array:
    numbers = _numbers(items, "elements")
    wrong = ~((numbers >= 0) & (numbers < len(points)) & (numbers == np.floor(numbers)))
    if wrong.any():
        from_one = numbers.min() == 1 and numbers.max() == len(points)
        raise InputError(
            FIELD,
            f"an element names the point {numbers[wrong][0]:.10g}, but the points are numbered "
            f"from 0 to {len(points) - 1}; "
            + (
                "subtract 1 from the elements" if from_one else "check them, or save the mesh again"
            ),
        )
    numbers = numbers.astype(np.int64)
    usable = np.abs(points).max(axis=1) < 1e100
    if not usable[numbers].all():
        first = int(numbers[~usable[numbers]][0])
        raise InputError(
            FIELD,
            f"point {first} (counted from 0) is at {shown(points[first].tolist())}; "
            "give finite coordinates, below 1e100",
        )
    return numbers


def _constant_axis(points: Array, numbers: Array) -> int | None:
    """The axis of three along which these points do not vary, if there is one."""
    extents = np.ptp(points[np.unique(numbers)], axis=0)
    return next((a for a in (2, 1, 0) if extents[a] <= FLAT * extents.max()), None)


def _in_plane(points: Array, numbers: Array) -> tuple[Array, tuple[str, ...]]:
    if points.shape[1] == 2:
        return points, ()
    if (axis := _constant_axis(points, numbers)) is None:
        raise InputError(
            FIELD,
            "it is a surface in space, with no tetrahedra; give a flat mesh a constant z, or mesh "
            f"the volume (gmsh -3). {PHYSICAL} Volume",
        )
    kept = " and ".join(AXES.replace(AXES[axis], ""))
    note = f"it lies in a plane of constant {AXES[axis]}, so its {kept} are called x and y."
    return np.delete(points, axis, axis=1), (note,) * (axis != 2)


def _halves(points: Array, quadrilaterals: Array) -> Array:
    """Two triangles for each, along the diagonal that lies inside and cuts it most evenly."""
    cuts = quadrilaterals[:, [[[0, 1, 2], [0, 2, 3]], [[1, 2, 3], [1, 3, 0]]]]
    areas = np.linalg.det(points[cuts[..., 1:]] - points[cuts[..., :1]])
    first, second = (areas * np.sign(areas.sum(axis=2, keepdims=True))).min(axis=2).T
    best = second > first + 1e-6 * np.abs(first)  # so that rounding does not decide a tie
    return cuts[np.arange(len(cuts)), best.astype(int)].reshape(-1, 3)


def _kind(name: str) -> tuple[int, int]:
    plain = re.sub(r"^vtk_lagrange_|\d+$", "", name.lower())
    if plain not in KINDS:
        raise InputError(FIELD, f"it has cells of the type {shown(plain)}; {ONLY_SIMPLICES}")
    return KINDS[plain]


def from_cells(points: Any, cells: Iterable[tuple[str, Any]]) -> Simplices:
    """From blocks of cells with meshio's names. Only those of the highest dimension count."""
    blocks = [(*_kind(name), rows) for name, rows in cells if len(rows)]
    dimension = max((block[0] for block in blocks), default=0)
    if dimension < 2:
        raise InputError(
            FIELD,
            f"it has {'only lines' if dimension else 'no elements'}, and needs triangles or "
            f"tetrahedra; mesh the surface (gmsh -2). {PHYSICAL} Surface. "
            "In dimension 1, give `cells` in place of a mesh",
        )
    points, notes = _points(points), []
    corners, curved = [], 0
    for count, rows in (block[1:] for block in blocks if block[0] == dimension):
        numbers = _vertex_numbers(rows, points)
        if numbers.shape[1] < count or points.shape[1] < dimension:
            raise InputError(FIELD, "the arrays do not fit the type of its cells; save it again")
        corners.append(numbers[:, :count])
        curved += len(numbers) * (numbers.shape[1] > count)
    if curved:
        were, their = ("element was", "its") if curved == 1 else ("elements were", "their")
        notes.append(
            f"{curved:,} curved or higher-order {were} made straight between {their} corners. "
            "`scheme` sets the order, and a curved wall needs a fine mesh."
        )
    if dimension == 2:
        points, renamed = _in_plane(points, np.concatenate([c.ravel() for c in corners]))
        notes += renamed
        if count := sum(len(c) for c in corners if c.shape[1] == 4):
            were, each = (" was", "") if count == 1 else ("s were", " each")
            notes.append(f"{count:,} quadrilateral{were} cut into two triangles{each}.")
            corners = [_halves(points, c) if c.shape[1] == 4 else c for c in corners]
    check_count(sum(map(len, corners)))
    return Simplices(points, np.concatenate(corners), tuple(notes))


def from_arrays(points: Any, elements: Any) -> Simplices:
    """Rows of four vertices are tetrahedra, or quadrilaterals if the points lie in a plane."""
    points = _points(points)
    numbers = _vertex_numbers(elements, points)
    if numbers.shape[1] not in (2, 3, 4):
        raise InputError(
            FIELD,
            f"the elements have shape {numbers.shape}; give one row for each, with the 3 vertices "
            "of a triangle or the 4 of a tetrahedron",
        )
    in_space = points.shape[1] == 3 and _constant_axis(points, numbers) is None
    kind = {2: "line", 3: "triangle", 4: "tetra" if in_space else "quad"}[numbers.shape[1]]
    return from_cells(points, [(kind, numbers)])


def _from_scikit_fem(mesh: Any) -> Simplices:
    if type(mesh).__name__.endswith("DG"):
        raise InputError(
            FIELD,
            "a periodic mesh of scikit-fem has no plain coordinates; give the mesh that it was "
            'made from, with boundary = "periodic"',
        )
    corners, dimension = len(mesh.t), len(mesh.p)
    kinds = {2: "line", 3: "triangle", 4: "quad" if dimension == 2 else "tetra", 6: "wedge"}
    # `element_dofs` has the corners first, and then the further nodes of a curved element.
    return from_cells(mesh.p.T, [(kinds.get(corners, "hexahedron"), mesh.dofs.element_dofs.T)])


def from_object(mesh: Any) -> Simplices | None:
    """From a mesh of dkengine, meshio or scikit-fem, or a Delaunay triangulation of SciPy."""

    def has(*names: str) -> bool:
        return all(hasattr(mesh, name) for name in names)

    if has("points", "cells", "cell_sets"):
        return from_cells(mesh.points, ((block.type, block.data) for block in mesh.cells))
    if has("p", "t", "dofs"):
        return _from_scikit_fem(mesh)
    for rows in ("elements", "simplices"):
        if has("points", rows):
            return from_arrays(mesh.points, getattr(mesh, rows))
    return None
