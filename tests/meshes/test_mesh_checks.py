"""What is tidied, what is refused and what gets a warning, in any units."""

import meshio
import numpy as np
import pytest
import skfem
from scipy.spatial import Delaunay

import dkengine as dk
from dkengine.mesh import Mesh, box_mesh
from dkengine.meshes import disc_mesh, two_rooms_mesh

UNITS = pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-9, 0), (1e9, 1e13)])
SQUARE = Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
TETRAHEDRON = Mesh(np.eye(4, 3), [[0, 1, 2, 3]])


def grid(*cells):
    return box_mesh([np.linspace(0, 1, n + 1) for n in cells])


def moved(mesh, shift=0, scale=1):
    return Mesh(mesh.points * scale + shift, mesh.elements)


def joined(first, second):
    elements = np.vstack([first.elements, second.elements + len(first.points)])
    return Mesh(np.vstack([first.points, second.points]), elements)


def with_point(mesh, old, new):
    points = np.where(np.isclose(mesh.points, old).all(axis=1, keepdims=True), new, mesh.points)
    return Mesh(points, mesh.elements)


def without(mesh, rule):
    return mesh.part(~rule(*mesh.corners.mean(axis=1).T))


def spiral():
    """A strip that goes round more than once: it overlaps itself with no fold."""
    strip = grid(20, 1)
    turn, radius = 7 * strip.points[:, 0], 1 + strip.points[:, 1]
    return Mesh(np.c_[radius * np.cos(turn), radius * np.sin(turn)], strip.elements)


def other_diagonals(mesh):
    return Mesh(np.c_[mesh.points[:, :2], 1 - mesh.points[:, 2]], mesh.elements)


def experiment(mesh, **keys):
    size = np.ptp(mesh.points)
    return dk.Experiment("1", 10**6, observe=("1", 0), dt=1e-3 * size**2, mesh=mesh, **keys)


BAD = {
    "flat": (with_point(grid(2, 2), 0.5, [0.25, 0]), "flat"),
    "repeated vertex": (Mesh(SQUARE.points, [[0, 1, 2], [0, 3, 3]]), "flat"),
    "flat tetrahedron": (with_point(grid(2, 2, 2), 0.5, [0.3, 0.4, 0]), "flat"),
    "folded": (with_point(grid(4, 4), 0.5, [0.9, 0.55]), "folded"),
    "folded in space": (with_point(grid(4, 4, 4), 0.5, [0.9, 0.55, 0.61]), "folded"),
    "three on an edge": (
        Mesh([*SQUARE.points, [2, 0.3]], [*SQUARE.elements, [0, 2, 4]]),
        "overlap",
    ),
    "one inside another": (joined(SQUARE, moved(SQUARE, [0.6, 0.1], 0.1)), "overlap"),
    "crossing bars": (
        joined(moved(SQUARE, [0, 3], [9, 0.1]), moved(SQUARE, [7, 0], [0.1, 9])),
        "overlap",
    ),
    "crossing bars in space": (
        joined(
            moved(grid(1, 1, 1), [0, 3, 0], [9, 0.1, 0.1]),
            moved(grid(1, 1, 1), [7, 0, 0.03], [0.1, 9, 0.1]),
        ),
        "overlap",
    ),
    "meshed twice": (joined(grid(2, 2), grid(3, 3)), "overlap"),
    "spiral": (spiral(), "overlap"),
    "hanging node": (joined(SQUARE, moved(grid(2, 2), [1, 0])), "hanging node"),
    "rounded apart": (joined(SQUARE, moved(grid(2, 2), [1 + 1e-6, 0])), "hanging node"),
    "rounded together": (joined(SQUARE, moved(grid(2, 2), [1 - 1e-6, 0])), "hanging node"),
    "crossed diagonals": (
        joined(grid(1, 1, 1), moved(other_diagonals(grid(1, 1, 1)), [1, 0, 0])),
        "whole face",
    ),
    "corner to corner": (joined(SQUARE, moved(SQUARE, 1)), "only at a vertex"),
    "holes that touch": (
        without(grid(4, 4), lambda x, y: (abs(x - 0.5) < 0.25) & (x * 4 // 1 == y * 4 // 1)),
        "only at a vertex",
    ),
    "cubes at a corner": (joined(grid(1, 1, 1), moved(grid(1, 1, 1), 1)), "only at a vertex"),
    "an edge between two floors": (
        without(grid(2, 2, 3), lambda x, y, z: (abs(z - 0.5) < 1 / 6) & ((x > 0.5) == (y > 0.5))),
        "only along an edge",
    ),
    "surface": (Mesh(TETRAHEDRON.points, TETRAHEDRON.facets[0]), "surface in space"),
    "lines": (Mesh(SQUARE.points, SQUARE.boundary), "only lines"),
    "intervals": (grid(4), "give `cells`"),
    "not a number": (with_point(SQUARE, 1, np.nan), "point 2 .* finite"),
    "counted from one": (Mesh(SQUARE.points, SQUARE.elements + 1), "subtract 1"),
    "negative": (Mesh(SQUARE.points, SQUARE.elements - 1), "names the point -1"),
    "transposed": (Mesh(SQUARE.points.T, SQUARE.elements.T), "one row for each point"),
}


@UNITS
@pytest.mark.parametrize("name", BAD)
def test_a_bad_mesh_is_refused_with_its_cause(name, scale, shift):
    mesh, cause = BAD[name]
    with pytest.raises(dk.InputError, match=f"^mesh: .*{cause}"):
        dk.read_mesh(moved(mesh, shift, scale))


@UNITS
def test_good_meshes_pass_unchanged(scale, shift):
    rng = np.random.default_rng(0)
    hulls = [Delaunay(rng.random((40, d))) for d in (2, 3)]  # with very thin elements outside
    good = [
        *(Mesh(hull.points, hull.simplices) for hull in hulls),
        *(SQUARE, TETRAHEDRON, disc_mesh(3), two_rooms_mesh(4), dk.irregular_mesh(3, dimension=3)),
        moved(grid(3, 3), 0, [1, 1e-4]),
        joined(SQUARE, moved(SQUARE, [1.001, 0])),  # a thin wall
        without(grid(3, 3, 3), lambda x, y, z: np.max(np.abs([x - 0.5, y - 0.5]), 0) < 1 / 6),
    ]
    for mesh in good:
        mesh = moved(mesh, shift, scale)
        found = dk.read_mesh(mesh)
        assert (found, found.notes) == (mesh, ())


@UNITS
def test_elements_with_vertices_of_their_own_are_joined(scale, shift):
    corners = grid(2, 2, 2).corners.reshape(-1, 3)
    corners += np.random.default_rng(0).uniform(-1e-9, 1e-9, corners.shape)
    mesh = dk.read_mesh(Mesh(corners * scale + shift, np.arange(len(corners)).reshape(-1, 4)))
    assert (len(mesh.points), mesh.fills_box) == (27, True)
    assert mesh.notes[0].startswith("165 vertices were merged")
    assert dk.read_mesh(Mesh(mesh.points, mesh.elements)) == mesh


def test_what_meshers_add_is_dropped_without_a_word():
    points = [[np.nan] * 3, *np.c_[SQUARE.points, [7] * 4]]
    cells = [("vertex", [[0]]), ("triangle", [[1, 2, 3], [4, 3, 1], [2, 3, 1]]), ("line", [[1, 2]])]
    mesh = dk.read_mesh(meshio.Mesh(points, cells))
    assert (mesh, mesh.notes) == (Mesh(SQUARE.points, [[0, 1, 2], [3, 2, 0]]), ())


def test_a_mesh_in_another_plane_is_turned_and_the_user_is_told():
    mesh = dk.read_mesh(Mesh(np.insert(SQUARE.points, 1, 5, axis=1), SQUARE.elements))
    assert mesh == SQUARE
    assert "its x and z are called x and y" in mesh.notes[0]


@pytest.mark.parametrize("first", range(4))
def test_a_dart_is_cut_along_its_inner_diagonal(first):
    dart = {"points": [[0, 0], [4, 0], [1, 1], [0, 4]], "elements": [np.roll(range(4), first)]}
    assert dk.read_mesh(dart).volumes == pytest.approx([2, 2])


def test_meshes_of_scikit_fem():
    for kind in (skfem.MeshTri, skfem.MeshQuad, skfem.MeshTet):
        mesh = dk.read_mesh(kind().refined(1))
        assert (mesh.volumes.sum(), mesh.fills_box) == (pytest.approx(1), True)
        assert bool(mesh.notes) == (kind is skfem.MeshQuad)
    curved = dk.read_mesh(skfem.MeshTri2.init_circle(1))
    assert curved.volumes.sum() == pytest.approx(4 * np.sin(np.pi / 4))
    assert "made straight" in curved.notes[0]
    with pytest.raises(dk.InputError, match=r"hexahedron.*triangles or tetrahedra"):
        dk.read_mesh(skfem.MeshHex())


@UNITS
def test_periodic_faces_that_differ_by_rounding_are_made_to_match(scale, shift):
    exact = dk.irregular_mesh(3, [0, 1], dimension=3)
    noise = np.random.default_rng(0).uniform(-1e-7, 1e-7, exact.points.shape)
    found = experiment(moved(moved(exact, noise), shift, scale), boundary="periodic")
    assert (found.nodes, found.geometry.region) == (27, None)
    assert dk.Experiment.from_dict(found.to_dict()) == found


@UNITS
def test_only_the_periodic_axes_must_match(scale, shift):
    mesh = moved(with_point(grid(2, 2), [1, 0.5], [1, 0.51]), shift, scale)
    assert experiment(mesh, boundary=["reflecting", "periodic"]).nodes == 6
    with pytest.raises(dk.InputError, match=r"^boundary: .*faces in x do not match.* the vertex"):
        experiment(mesh, boundary="periodic")


def test_periodic_faces_need_the_same_facets():
    crossed = dk.read_mesh(skfem.MeshTet())  # five tetrahedra: opposite diagonals cross
    with pytest.raises(dk.InputError, match=r"the triangle at .* has none opposite"):
        experiment(crossed, boundary="periodic")
    with pytest.raises(dk.InputError, match="no flat face at x = -1"):
        experiment(disc_mesh(2), boundary="periodic")


@UNITS
def test_disconnected_parts_run_with_a_warning(scale, shift):
    halves = moved(without(grid(3, 3), lambda x, y: abs(x - 0.5) < 1 / 6), shift, scale)
    assert ["2 disconnected parts" in text for text in experiment(halves).warnings] == [True]
    assert experiment(halves, boundary=["periodic", "reflecting"]).warnings == ()


@UNITS
def test_a_mesh_far_from_quasi_uniform_runs_with_a_warning(scale, shift):
    graded = moved(box_mesh([np.array([0, 0.01, 0.1, 1])] * 2), shift, scale)
    (warning,) = experiment(graded).warnings
    assert "differ in size by 90 times" in warning
    assert "90 times as long as it is high" in warning
