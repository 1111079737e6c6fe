"""Particles in a meshed region: none leaves, and their law is that of reflected diffusion."""

import numpy as np
import pytest
from scipy import integrate, special

import dkengine as dk
from dkengine.domain import Domain
from dkengine.dynamics import Dynamics
from dkengine.exact import exact_moments
from dkengine.kernels.normals import Purpose, streams
from dkengine.mesh import Mesh, box_mesh
from dkengine.meshes import disc_mesh, locate, two_rooms_mesh
from dkengine.models import PARTICLES
from dkengine.sampling import Batch, Tally, region_drift, wall_steps
from dkengine.sampling.cloud import cloud_for
from dkengine.sampling.node_density import histogram_for, start_density
from dkengine.sampling.walking import Walker


def region(mesh, periodic=False):
    return Domain(mesh.lower, mesh.upper, (periodic,) * mesh.dimension, mesh)


def carved(counts, is_kept):
    """The cells of a grid of unit spacing whose centres pass the test."""
    mesh = box_mesh([np.arange(n + 1.0) for n in counts])
    return mesh.part(is_kept(*(np.floor(mesh.corners.mean(axis=1)) + 0.5).T))


def slit(length):
    """[0, 4]², cut along x = 2 from y = 0 to `length`."""
    mesh = box_mesh([np.arange(5.0)] * 2)
    cut = (mesh.points[:, 0] == 2) & (mesh.points[:, 1] < length)
    copied = cut[mesh.elements] & (mesh.corners.mean(axis=1)[:, :1] > 2)
    elements = mesh.elements + len(mesh.points) * copied
    return Mesh(np.tile(mesh.points, (2, 1)), elements).part(slice(None))


def moved(dynamics, points, time, repeats=1, towards=None):
    """The coordinates after this time, as [axis, particle]."""
    walker, points = Walker(dynamics, lambda *_: np.ones(()), time), np.array(points, float)
    placed = walker.place(points, points if towards is None else towards)
    positions, elements = (x.repeat(repeats, axis=0)[None] for x in placed)
    walker.advance(streams(1, Purpose.PARTICLES, 0, 1, 16), positions, elements, time)
    return np.array(walker.coordinates(positions[0]))


def errors(values, expected):
    """How many standard errors their mean is off."""
    return abs(values.mean() - expected) / values.std() * np.sqrt(values.size)


ELL = carved((2, 2), lambda x, y: (x < 1) | (y < 1))
NASTY = {
    "re-entrant corner": ELL,
    "needle": Mesh([[0, 0], [1, 0.3], [1, 0.32]], [[0, 1, 2]]),
    "slit": slit(3),
    "far from the origin": Mesh(ELL.points * 0.7 + 1e9, ELL.elements),
    "tiny": Mesh(ELL.points * 1e-30, ELL.elements),
    "touching at a point": carved((2, 2), lambda x, y: x == y),
    "notched cube": carved((2, 2, 2), lambda x, y, z: x + y + z < 4),
    "two intervals": carved((3,), lambda x: x != 1.5),
}


@pytest.mark.parametrize("name", NASTY)
def test_no_particle_leaves(name):
    """They start on the vertices, and a force drives them into the corners."""
    mesh, d = NASTY[name], NASTY[name].dimension
    size = max(region(mesh).lengths)
    corners, centres = mesh.corners.reshape(-1, d), mesh.corners.mean(axis=1).repeat(d + 1, axis=0)
    force = (lambda *_: np.full((), 3 * size),) * d
    for drift in (None, force) if name in ("re-entrant corner", "tiny") else (None,):
        x = moved(Dynamics(region(mesh), size**2, force=drift), corners, 0.1, 20, centres).T
        elements, barycentric = locate(mesh, x)
        assert (elements >= 0).all()
        assert barycentric.min() > 0
        assert len(np.unique(x[:, 0])) > 0.99 * len(x)


def test_a_wall_of_no_thickness_holds():
    def through(mesh):
        return np.mean(moved(Dynamics(region(mesh)), [[1.99, 1.0]], 20.0, 2000)[0] > 2)

    assert through(slit(5)) == 0
    assert through(slit(3)) > 0.3


def test_a_bessel_mode_of_the_disc_decays_at_its_rate(monkeypatch):
    k, start, time = special.jnp_zeros(1, 1)[0], np.array([0.85, 0.01]), 0.3
    angle = 2 * np.pi / 72
    disc = Dynamics(region(disc_mesh(12, np.sqrt(angle / np.sin(angle)))))  # of area π

    def mode(x, y):
        return special.j1(k * np.hypot(x, y)) * x / np.hypot(x, y)

    expected = np.exp(-(k**2) * time / 2) * mode(*start)
    assert errors(mode(*moved(disc, [start], time, 40_000)), expected) < 4
    monkeypatch.setattr(wall_steps, "BEND_SPREAD", 1.0)
    assert errors(mode(*moved(disc, [start], time, 40_000)), expected) > 6


def test_the_flow_through_a_door(monkeypatch):
    # From 60 eigenfunctions by scikit-fem's cubic elements, on a mesh graded 14 times to the door.
    expected, rooms = 0.153400, Dynamics(region(two_rooms_mesh(10)))
    assert errors(moved(rooms, [[-0.3, 0.01]], 0.3, 30_000)[0] > 0, expected) < 4
    monkeypatch.setattr(wall_steps, "BEND_SPREAD", 1.5)
    assert errors(moved(rooms, [[-0.3, 0.01]], 0.3, 30_000)[0] > 0, expected) > 6


def test_particles_settle_to_boltzmanns_law(monkeypatch):
    """In a triangle, with a potential that is undefined outside it."""

    def potential(x, y):
        return np.where((x > 0) & (y > 0) & (x + y < 1), 2 * x + 3 * y**2, np.nan)

    def integral(power):
        return integrate.dblquad(
            lambda y, x: x**power * np.exp(-4 * x - 6 * y**2), 0, 1, 0, lambda x: 1 - x
        )[0]

    triangle = region(Mesh([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]]))
    arguments = Dynamics(triangle, potential=potential), [[0.2, 0.2]], 1.2, 5000
    assert errors(moved(*arguments)[0], integral(1) / integral(0)) < 4
    monkeypatch.setattr(region_drift, "longest_step", lambda *_: 0.6)
    assert errors(moved(*arguments)[0], integral(1) / integral(0)) > 6


@pytest.mark.parametrize("d", [2, 3])
def test_particles_cross_periodic_faces_and_fill_the_space_around_a_hole(d):
    mesh = carved((3,) * d, lambda *x: np.ptp([*x, 0 * x[0] + 1.5], axis=0) > 0)
    start = [[0.01] * d]
    early = moved(Dynamics(region(mesh, True)), start, 0.02, 4000)
    assert errors(early[0] > 2, special.ndtr(-0.01 / np.sqrt(0.02))) < 4
    late = moved(Dynamics(region(mesh, True)), start, 4.0, 2000)
    assert (locate(mesh, late.T)[0] >= 0).all()
    assert errors(abs(late[0] - 1.5) < 0.5, (3 ** (d - 1) - 1) / (3**d - 1)) < 4


def test_an_exact_step_keeps_the_law_of_free_motion():
    """Far from the corner of a long region, the steps are on moving spheres."""
    mesh = carved((2, 2, 2), lambda x, y, z: x + y + z < 4)
    x, y, _ = moved(Dynamics(region(mesh)), [[0.2, 0.2, 0.2]], 0.06, 50_000)
    for k in (2, 5):  # between walls, the cosines decay as on the line
        assert errors(np.cos(k * x), np.cos(0.2 * k) * np.exp(-0.03 * k**2)) < 4
    assert errors(np.cos(5 * y), np.cos(1.0) * np.exp(-0.028 * 25)) > 4


BOX = box_mesh([np.linspace(0, 2, 7), np.linspace(0, 1, 4)])
# The same with an island, on which no particle starts.
WITH_ISLAND = Mesh(
    np.concatenate([BOX.points, [[0, 1.5], [0.3, 1.5], [0, 1.8]]]),
    np.concatenate([BOX.elements, [len(BOX.points) + np.arange(3)]]),
)
KEYS = {"particles": 40, "observe": [("x^2", 0.3), ("cos(3*y)", 0.1)], "scheme": "fe2", "dt": 0.01}
KEYS |= {"initial": "(1 + x)*(y < 1.2)", "moments": [[2, 0], [0, 2], [1, 1], [3, 0]]}


@pytest.mark.parametrize("keys", [{}, {"force": ["y", "-0.5"]}])
def test_a_region_that_holds_a_box_has_the_moments_of_the_box(keys):
    box, experiment = (dk.Experiment(mesh=mesh, **KEYS, **keys) for mesh in (BOX, WITH_ISLAND))
    assert experiment.geometry.region is not None
    experiment, box = (e.replace(particles=4000) for e in (experiment, box))
    exact = exact_moments(box, (PARTICLES,))
    clouds = [cloud_for(experiment, 1, path) for path in range(8)]
    for cloud in clouds:
        cloud.density_at(30)
    squares = np.array([cloud.coordinates()[0] for cloud in clouds]) ** 2
    assert errors(squares, exact.means[PARTICLES][0]) < 4


def test_an_error_in_the_mean_does_not_reach_the_moments():
    experiment = dk.Experiment(mesh=ELL, **KEYS)
    x = np.random.default_rng(0).standard_normal((100, 2))
    tallies = [
        Tally.of(experiment, Batch(0, 100, {PARTICLES: x + shift}, np.empty(0), 0.0))
        for shift in (0, 5)
    ]
    stored = Tally.from_arrays(experiment, tallies[1].to_arrays())
    assert np.allclose(tallies[0].estimate(PARTICLES), stored.estimate(PARTICLES))
    assert stored.estimate(PARTICLES).value[0] == pytest.approx(x[:, 0].var())


def test_the_density_of_a_cloud_in_a_region():
    experiment = dk.Experiment(mesh=ELL, **KEYS | {"particles": 5000, "scheme": "fe3"})
    cloud, volumes = cloud_for(experiment, 1, 0), histogram_for(experiment.node_set).volumes
    assert np.allclose(cloud.density_at(0), start_density(experiment), atol=1e-8)
    masses = cloud.density_at(20) * volumes
    assert masses.min() >= 0
    assert masses.sum() == pytest.approx(1)
    assert np.allclose(masses @ experiment.node_set.points, np.mean(cloud.coordinates(), axis=1))
