"""Generated meshes, refinement and the search for points."""

import math

import numpy as np
import pytest

import dkengine as dk
from dkengine.mesh import Mesh, box_mesh
from dkengine.meshes import disc_mesh, locate, refined, two_rooms_mesh
from dkengine.meshes.connections import heights
from dkengine.meshes.generators import _mixed
from dkengine.meshes.periodic import matched


def as_users(mesh):
    """After the checks that a generated mesh is spared."""
    return dk.read_mesh(Mesh(mesh.points, mesh.elements))


def test_a_recipe_gives_the_same_bits_as_when_files_first_named_it():
    meshes = [
        dk.irregular_mesh(5, seed=3),
        refined(dk.irregular_mesh([2, 3, 4], [0, "pi"])),
        disc_mesh(5, 0.3),
        refined(two_rooms_mesh(7)),
    ]
    assert [mesh.digest[:12] for mesh in meshes] == [
        "f68ce65c4cfb",
        "394a979bfb7f",
        "0d1f3dcfcee7",
        "26cc4a5fa5a3",
    ]


def test_the_random_numbers_are_those_of_splitmix64():
    published = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]  # from the seed 0
    assert _mixed(np.arange(3, dtype=np.uint64)).tolist() == published


@pytest.mark.parametrize("cells", [(1, 1), (30, 20), (1, 2, 1), (6, 5, 4)])
def test_an_irregular_mesh_fills_its_box_and_its_faces_match(cells):
    box = [[-1e-3, 2e-3], [0.1, 0.102], [0, 1e-3]][: len(cells)]
    mesh = dk.irregular_mesh(cells, box, seed=2**63 - 1)
    assert as_users(mesh) == mesh
    assert np.c_[mesh.lower, mesh.upper].tolist() == box
    assert mesh.volumes.sum() == pytest.approx(np.ptp(box, axis=1).prod(), rel=1e-12, abs=0)
    for some in (mesh, refined(mesh)):
        assert matched(some, (True,) * len(cells)) is some
    grid = box_mesh([np.linspace(*ends, n + 1) for ends, n in zip(box, cells, strict=True)])
    shifts = np.abs(mesh.points - grid.points) / np.ptp(box, axis=1) * cells
    assert 0.12 * (min(cells) > 1) <= shifts.max() <= 0.25


def test_seeds_differ_and_so_do_the_vertices_numbers_of_neighbours():
    mesh = dk.irregular_mesh(16)
    assert mesh != dk.irregular_mesh(16, seed=1)
    assert set(np.bincount(mesh.elements.ravel())) >= {4, 5, 6, 7, 8}


@pytest.mark.parametrize("rings", [1, 7])
def test_the_disc_is_a_regular_polygon(rings):
    mesh, sides = disc_mesh(rings, 2.0), 6 * rings
    assert as_users(mesh) == mesh
    assert mesh.volumes.sum() == pytest.approx(2 * sides * math.sin(2 * math.pi / sides), 1e-14)
    assert np.linalg.norm(mesh.points[mesh.boundary], axis=2) == pytest.approx(2, 1e-15)


@pytest.mark.parametrize("cells", [1, 13])
def test_the_rooms_keep_their_shape_on_any_cells(cells):
    mesh = two_rooms_mesh(cells, 0.3)
    assert as_users(mesh) == mesh
    assert mesh.volumes.sum() == pytest.approx(2 - 0.1 * 0.7)


@pytest.mark.parametrize("dimension", [2, 3])
def test_refinement_cuts_each_element_into_equal_parts_of_itself(dimension):
    mesh = dk.irregular_mesh(2, dimension=dimension)
    fine, parents = refined(mesh), np.arange(len(mesh.elements)).repeat(2**dimension)
    assert as_users(fine) == fine
    assert fine.volumes == pytest.approx(mesh.volumes[parents] / 2**dimension)
    assert (locate(mesh, fine.corners.mean(axis=1))[0] == parents).all()


def test_refined_tetrahedra_keep_their_shape():
    mesh = Mesh([[0, 0, 0], [1, 0, 0], [0.3, 0.9, 0], [0.8, 0.5, 0.6]], [[0, 1, 2, 3]])
    first, last = ((m.diameters / heights(m)).max() for m in (refined(mesh), refined(mesh, 4)))
    assert last == pytest.approx(first)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_points_are_found_in_a_graded_mesh_with_a_wall(scale):
    rooms = two_rooms_mesh(6)
    mesh = Mesh(rooms.points**3 * scale, rooms.elements)
    unit = np.random.default_rng(0).uniform(-1.1, 1.1, (3000, 2))
    x, y = np.abs(unit).T
    elements, weights = locate(mesh, unit**3 * scale)
    inside = (x < 1) & (y < 0.5) & ((x > 0.05) | (y < 0.1))
    assert ((elements >= 0) == inside).all()
    again = np.einsum("pc,pca->pa", weights, mesh.corners[elements]) / scale
    assert again[inside] == pytest.approx(unit[inside] ** 3)
    assert weights.min() >= 0
    assert (locate(mesh, mesh.points)[0] >= 0).all()
    assert locate(mesh, np.array([np.nan, 0]))[0] == -1
