"""Interacting particles: their forces against the direct sum, and their law against theory."""

import math

import numpy as np
import pytest
from scipy import stats

import dkengine as dk
from benchmarks.pair_particles import exact_order
from dkengine.discretisation import discretise
from dkengine.kernels.normals import Purpose
from dkengine.models import EQUATIONS, MODELS, PARTICLES
from dkengine.sampling import check_models, checks, drifting, sample_batch
from dkengine.sampling.cloud import cloud_for
from dkengine.sampling.interacting import ParticleSystem
from dkengine.sampling.pair_method import TOLERANCE, direct_forces, pair_method

WALLS, MIXED = "reflecting", ["periodic", "reflecting"]


def pairs(interaction, particles=600, dimension=1, time=0.1, **keys):
    keys = {"initial": "1", "cells": 8, "observe": [("x", time)], "dt": time / 1000} | keys
    return dk.Experiment(particles=particles, dimension=dimension, interaction=interaction, **keys)


def scattered(experiment):
    shares = np.random.default_rng(1).random((experiment.dimension, experiment.particles))
    return np.array([experiment.geometry.at(a, share) for a, share in enumerate(shares)])


def kernel_drift(experiment, points, paths=1):
    system = ParticleSystem(experiment, 1, Purpose.PARTICLES, 0, paths)
    system.place(points)
    system.advance(step := drifting.longest_step(experiment) / 2)
    return system.first_drift(paths - 1) / step


def relative_error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize(
    ("experiment", "by_modes"),
    [
        (pairs("-2*cos(x)"), True),
        (pairs("cos(x) - cos(3*x)", boundary=WALLS, potential="x^2"), True),
        (pairs("cos(x - 2*y) + cos(y)", dimension=2, boundary=MIXED, force=["y", "0"]), True),
        (pairs("-exp(-4*r^2)", potential="cos(x)/10", force="0.1"), False),
        (pairs("-exp(-r^2)", boundary=WALLS, domain=(100, 104)), False),
        (pairs("1e-12*exp(-(r/1e-6)^2)", domain=(0, 1e-5), diffusion=1e-13), False),
        (pairs("666*exp(-(r/0.1)^3)", dimension=2, domain=(0, 1), diffusion=0.46), False),
        (pairs("exp(-r^2 - x*y)", dimension=2, domain=[(0, 9), (0, 4)], boundary=MIXED), False),
        (pairs("exp(-r^2/2)", 300, 3, domain=(0, 9), boundary=[*MIXED, "periodic"]), False),
    ],
    ids=lambda value: getattr(value, "interaction", ""),
)
def test_the_drift_is_that_of_the_direct_sum(experiment, by_modes):
    points, dynamics = scattered(experiment), experiment.dynamics
    external = np.array([dynamics.drift(a, *points) for a in range(len(points))])
    found = kernel_drift(experiment, points, paths=3) - external
    assert bool(pair_method(experiment).modes) == by_modes
    # Single particles are sharper than the cluster for which the tolerance holds.
    most = 1e-4 if by_modes else 2 * TOLERANCE[experiment.dimension]
    assert relative_error(found, direct_forces(dynamics, points)) < most


@pytest.mark.parametrize(
    "experiment",
    [
        pairs("-exp(-r/0.1)", 1500, domain=(0, 1), diffusion=0.1),
        pairs("min(r, 0.1)^2/2", 1500, domain=(0, 1), diffusion=1e-4, boundary=WALLS),
    ],
    ids=["morse", "bounded confidence"],
)
def test_at_a_kink_the_force_between_clusters_is_within_the_tolerance(experiment):
    cluster = 0.02 * stats.norm.ppf((np.arange(750) + 0.5) / 750)
    points = np.concatenate([0.4 + cluster, 0.51 + cluster])[None]
    expected = direct_forces(experiment.dynamics, points)
    assert relative_error(kernel_drift(experiment, points), expected) < 2 * TOLERANCE[1]


def test_a_particle_does_not_push_itself():
    experiment = pairs("-exp(-r)", 1, 2, boundary=MIXED)
    assert np.abs(kernel_drift(experiment, np.array([[0.123], [3.1]]))).max() < 1e-5


def test_the_mesh_and_the_step_do_not_depend_on_the_grid():
    coarse, fine = pairs("-exp(-r)"), pairs("-exp(-r)", cells=200, dt=1e-5)
    assert pair_method(coarse) == pair_method(fine)
    assert drifting.longest_step(coarse) == drifting.longest_step(fine)


@pytest.mark.parametrize("interaction", ["-cos(x)", "-exp(-r)"])
def test_a_path_does_not_depend_on_its_batch(interaction):
    experiment = pairs(interaction, 50)
    whole, part = (sample_batch(experiment, 3, [PARTICLES], *paths) for paths in ((0, 11), (5, 2)))
    assert np.array_equal(whole.observations[PARTICLES][5:7], part.observations[PARTICLES])
    assert len(np.unique(whole.observations[PARTICLES])) == 11


def observed(experiment, paths):
    batch = sample_batch(experiment, 1, [PARTICLES], 0, paths)
    return batch.observations[PARTICLES] + discretise(experiment).means


def test_the_peak_wanders():
    """Against a separate implementation. The linearised equation has 0.83146 and 0.384e-3."""
    keys = {"initial": "exp(3*cos(x))", "cells": 24, "dt": 0.02, "scheme": "sg"}
    x = observed(pairs("-2*cos(x)", 200, observe=[("cos(x)", 16)], **keys), 2000)[:, 0]
    squares = (x - x.mean()) ** 2
    for values, expected, its_error, linearised in (
        (x, 0.7987, 0.0004, 0.83146),
        (squares, 2.42e-3, 0.05e-3, 0.384e-3),
    ):
        error = math.hypot(stats.sem(values), its_error)
        assert abs(values.mean() - expected) < 4 * error < abs(values.mean() - linearised) / 2


@pytest.mark.parametrize(("coupling", "particles", "paths"), [(1, 25, 2000), (1.5, 25, 800)])
def test_oscillators_have_their_exact_order(coupling, particles, paths):
    """Dividing the forces by N − 1 fails, since here that is 4 % more coupling."""
    observe = [(function, time) for time in (20, 30, 40, 50) for function in ("cos(x)", "sin(x)")]
    x = observed(pairs(f"-{coupling}*cos(x)", particles, observe=observe, dt=0.1), paths)
    order = 2 * (x**2).mean(axis=1)
    assert abs(order.mean() - exact_order(coupling, particles)) < 4 * stats.sem(order)
    wrong = exact_order(coupling * particles / (particles - 1), particles)
    assert abs(order.mean() - wrong) > 4 * stats.sem(order)


def test_two_particles_between_walls_have_the_law_of_gibbs():
    """E (x₁ + x₂)²/4 under exp(−(V₁ + V₂ + W/2)/D), on a mesh. Without W it differs."""
    keys = {"boundary": WALLS, "domain": (-1, 1), "potential": "x/2", "dt": 0.01}
    x = observed(pairs("-2*exp(-r^2)", 2, observe=[("x", 5)], **keys), 1200)[:, 0]
    a, b = np.meshgrid(*[np.linspace(-1, 1, 401)[1::2]] * 2)
    gibbs, free = (
        np.average((a + b) ** 2 / 4, weights=np.exp(size * np.exp(-((a - b) ** 2)) - a - b))
        for size in (2, 0)
    )
    assert abs(np.mean(x**2) - gibbs) < 4 * stats.sem(x**2) < abs(np.mean(x**2) - free)


@pytest.mark.parametrize("keys", [{}, {"force": ["1", "0"]}, {"interaction": "cos(x)"}])
def test_a_cloud_gives_the_coordinates_that_its_histogram_counts(keys):
    experiment = pairs(None, 1000, 2, boundary=MIXED, scheme="fv", dt=0.01).replace(**keys)
    cloud, h = cloud_for(experiment, 1, 0), 2 * np.pi / 8
    density = cloud.density_at(50)
    x, y = cloud.coordinates()
    shifted = (x - experiment.grid.axes[0][0] + h / 2) % (2 * np.pi)
    counts = np.histogram2d(shifted, y, 8, [(0, 2 * np.pi), (-np.pi, np.pi)])[0]
    assert np.allclose(counts.ravel() / (1000 * h * h), density)


def test_costly_particles_are_left_out_unless_they_are_named():
    experiment = pairs("-cos(x)", 10**5, time=10)
    assert check_models(experiment, None, paths=10) == (MODELS, ())
    models, (note,) = check_models(experiment, None, paths=10**5)
    assert models == EQUATIONS
    assert "--models particles," in note
    assert check_models(experiment, MODELS, paths=10**5) == (MODELS, ())


def test_particles_that_do_not_fit_in_memory_are_refused(monkeypatch):
    monkeypatch.setattr(checks, "memory_limit", lambda: 10**8)
    with pytest.raises(dk.InputError, match=r"too much for the memory here.* or fewer"):
        check_models(pairs("-cos(x)", 10**7), PARTICLES)


def test_a_force_that_no_mesh_resolves_is_reported():
    experiment = pairs("-exp(-r/0.002)", domain=(0, 1), diffusion=1e-3, time=1e-8)
    models, (note,) = check_models(experiment, PARTICLES)
    assert models == (PARTICLES,)
    assert f"error of about {100 * pair_method(experiment).error:.2g} %" in note
