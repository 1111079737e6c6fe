"""Particles in a meshed region: none leaves, and their law is that of reflected diffusion."""

import numpy as np
import pytest
from scipy import integrate, special

import dkengine as dk
from dkengine.domain import Domain
from dkengine.dynamics import Dynamics
from dkengine.exact import exact_moments, particle_means
from dkengine.kernels.normals import Purpose, streams
from dkengine.mesh import Mesh, box_mesh
from dkengine.meshes import disc_mesh, locate, two_rooms_mesh
from dkengine.models import PARTICLES
from dkengine.sampling import Batch, Tally, check_models, region_drift, sample_batch, wall_steps
from dkengine.sampling.checks import particle_warnings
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
    walker, points = Walker(dynamics, lambda *_: np.ones(()), time or 1.0), np.array(points, float)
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
    """They start on the vertices, and in one mesh a force drives them into a corner."""
    mesh, d = NASTY[name], NASTY[name].dimension
    size = max(region(mesh).lengths)
    corners, centres = mesh.corners.reshape(-1, d), mesh.corners.mean(axis=1).repeat(d + 1, axis=0)
    force = (lambda *_: np.full((), 3 * size),) * d
    dynamics = Dynamics(region(mesh), size**2, force=force if name == "tiny" else None)
    for time in (0.0, 0.1):
        x = moved(dynamics, corners, time, 20, centres).T
        from_corners = x[:, None, None] - mesh.corners
        barycentric = 1 + (mesh.barycentric_gradients * from_corners).sum(axis=3)
        assert (barycentric > 0).all(axis=2).any(axis=1).all()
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


@pytest.mark.slow
def test_particles_settle_to_boltzmanns_law(monkeypatch):
    """In a triangle, with a potential that is undefined outside it."""

    def potential(x, y):
        return np.where((x > 0) & (y > 0) & (x + y < 1), 2 * x + 3 * y**2, np.nan)

    def integral(power):
        return integrate.dblquad(
            lambda y, x: x**power * np.exp(-4 * x - 6 * y**2), 0, 1, 0, lambda x: 1 - x
        )[0]

    triangle = region(Mesh([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]]))
    arguments = Dynamics(triangle, potential=potential), [[0.2, 0.2]], 0.8, 4000
    assert errors(moved(*arguments)[0], integral(1) / integral(0)) < 4
    monkeypatch.setattr(region_drift, "longest_step", lambda *_: 0.4)
    assert errors(moved(*arguments)[0], integral(1) / integral(0)) > 6


@pytest.mark.parametrize("d", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_particles_cross_periodic_faces_and_fill_the_space_around_a_hole(d):
    mesh = carved((3,) * d, lambda *x: np.ptp([*x, 0 * x[0] + 1.5], axis=0) > 0)
    start = [[0.01] * d]
    early = moved(Dynamics(region(mesh, True)), start, 0.02, 4000)
    assert errors(early[0] > 2, special.ndtr(-0.01 / np.sqrt(0.02))) < 4
    late = moved(Dynamics(region(mesh, True)), start, 4.0, 2000)
    assert (locate(mesh, late.T)[0] >= 0).all()
    assert errors(abs(late[0] - 1.5) < 0.5, (3 ** (d - 1) - 1) / (3**d - 1)) < 4


@pytest.mark.parametrize("d", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_a_harmonic_function_keeps_its_mean_at_a_re_entrant_corner(d, monkeypatch):
    """It has no flux through the walls beside the corner, and the others are out of reach."""
    dynamics = Dynamics(region(carved((2,) * d, lambda x, y, *_: (x < 1) | (y > 1))))
    start = [1.05, 1.02, 0.1][:d]

    def harmonic(x, y, *_):
        angle = np.arctan2(y - 1, x - 1) % (2 * np.pi)
        return np.hypot(x - 1, y - 1) ** (2 / 3) * np.cos(2 / 3 * angle)

    x = moved(dynamics, [start], 0.03, 30_000)
    assert errors(harmonic(*x), harmonic(*start)) < 4
    # A harmonic function does not tell whether the steps keep time.
    assert errors((x[0] - 1) ** 2 + (x[1] - 1) ** 2, 0.05**2 + 0.02**2 + 2 * 0.03) < 4
    monkeypatch.setattr(wall_steps, "BEND_SPREAD", 2.0)
    assert errors(harmonic(*moved(dynamics, [start], 0.03, 30_000)), harmonic(*start)) > 6


BOX = box_mesh([np.linspace(0, 2, 7), np.linspace(0, 1, 4)])
# The same with an island, on which no particle starts.
WITH_ISLAND = Mesh(
    np.concatenate([BOX.points, [[0, 1.5], [0.3, 1.5], [0, 1.8]]]),
    np.concatenate([BOX.elements, [len(BOX.points) + np.arange(3)]]),
)
KEYS = {"particles": 40, "observe": [("x^2", 0.3), ("cos(3*y)", 0.1)], "scheme": "fe1", "dt": 0.01}
KEYS |= {"initial": "1 + x", "moments": [[2, 0], [0, 2], [1, 1], [3, 0]]}


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"force": ["y", "-0.5"]}])
def test_a_region_that_holds_a_box_has_the_moments_of_the_box(keys):
    keys = KEYS | keys | {"initial": {"positions": np.tile(BOX.points[::3], (4, 1)).tolist()}}
    box, experiment = (dk.Experiment(mesh=mesh, **keys) for mesh in (BOX, WITH_ISLAND))
    assert experiment.geometry.region is not None
    assert box.geometry.region is None
    tally = Tally.of(experiment, sample_batch(experiment, 1, [PARTICLES], 0, 2000))
    (value, error), (offset, mean_error) = tally.estimate(PARTICLES), tally.mean_offsets(PARTICLES)

    def worst(other):
        exact = exact_moments(other, (PARTICLES,))
        means = particle_means(experiment) + offset - exact.means[PARTICLES]
        return max(*abs(value - exact.values[PARTICLES]) / error, *abs(means) / mean_error)

    assert worst(box) < 4 < worst(box.replace(diffusion=0.6))


def test_a_path_is_the_same_in_any_batch(monkeypatch):
    monkeypatch.setattr("dkengine.sampling.particles.particle_means", lambda _: np.zeros(2))
    experiment = dk.Experiment(mesh=ELL, **KEYS | {"particles": 41})
    whole = sample_batch(experiment, 3, [PARTICLES], 0, 9).observations[PARTICLES]
    part = sample_batch(experiment, 3, [PARTICLES], 4, 2).observations[PARTICLES]
    assert np.array_equal(whole[4:6], part)
    assert len(np.unique(whole[:, 0])) == 9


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


def test_costly_or_doubtful_particles_are_reported():
    experiment = dk.Experiment(mesh=ELL, **KEYS | {"particles": 10**5})
    assert PARTICLES in check_models(experiment, None, quick=True, paths=10)[0]
    models, (note,) = check_models(experiment, None, quick=True, paths=10**5)
    assert PARTICLES not in models
    assert "name them in the models" in note
    assert not particle_warnings(experiment, 100)
    assert "may bias their means" in particle_warnings(experiment, 10**5)[0]
