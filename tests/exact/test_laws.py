"""Characteristic functions, densities and weak distances."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dkengine.discretisation import discretise
from dkengine.exact import exact_moments
from dkengine.exact.characteristic_functions import Observable
from dkengine.exact.distances import best_response, weak_distance
from dkengine.experiment import Experiment
from dkengine.models import DEAN_KAWASAKI, LINEARISED, MODELS, PARTICLES

SMALL = Experiment("2 + cos(x - 1)", 200, 12, [("cos(x) + sin(2*x)", 0.4)], dt=0.02)


def laws_of(experiment):
    return Observable(experiment, 0).laws(discretise(experiment).start)


def scheme_characteristic(experiment, frequency):
    """The backward recursion at one imaginary θ, with dense matrices and no series."""
    discretisation, dt, n = discretise(experiment), experiment.dt, experiment.particles
    operators, theta = discretisation.operators, 1j * frequency * np.sqrt(n)
    mass, stiffness = operators.mass.toarray(), operators.stiffness.toarray()
    a, b, c = theta * discretisation.observation_weights[0], 0, 0
    for m in range(experiment.steps, 0, -1):
        v = np.linalg.solve(mass + dt * stiffness / (4 if m == 1 else 3), a)
        source = operators.density.T @ (operators.weights * (operators.gradient @ (v + c)) ** 2)
        a = b + (mass - dt * stiffness / 4 if m == 1 else 4 * mass / 3) @ v + dt / (2 * n) * source
        b, c = -mass @ v / 3, -v / 3
    return np.exp(a @ discretisation.initial - theta * discretisation.means[0])


def particle_characteristic(experiment, frequency):
    discretisation, n = discretise(experiment), experiment.particles
    moves, weights = np.polynomial.hermite_e.hermegauss(150)
    ends = discretisation.operators.grid.axes[0][:, None] + np.sqrt(0.4) * moves
    phi, weights = experiment.test_functions[0](ends), weights / weights.sum()
    each = np.exp(1j * frequency / np.sqrt(n) * (phi - (phi @ weights)[:, None])) @ weights
    return np.prod(each**discretisation.start.counts)


@pytest.mark.parametrize(
    ("model", "direct"),
    [(DEAN_KAWASAKI, scheme_characteristic), (PARTICLES, particle_characteristic)],
)
def test_the_series_is_the_characteristic_function(model, direct):
    laws = laws_of(SMALL)
    expected = [direct(SMALL, frequency) for frequency in laws.frequencies[:30]]
    assert_allclose(laws.characteristic[model][:30], expected, atol=1e-9, rtol=0)


@pytest.mark.parametrize("model", MODELS)
def test_the_density_has_the_exact_moments(model):
    laws = laws_of(SMALL)
    mass = laws.density(model) * (laws.y[1] - laws.y[0])
    moments = exact_moments(SMALL).values[model] * 200 ** np.array([1, 1.5, 2])
    assert_allclose([mass @ laws.y**k for k in range(5)], [1, 0, *moments], atol=1e-7)


def test_distances_between_two_gaussians():
    """With a constant datum and one wave, only the variances differ."""
    experiment = Experiment("1", 10**12, 8, [("0.1*cos(x)", 0.4)], moments=[[2]])
    laws, variances = laws_of(experiment), exact_moments(experiment).values
    wide, narrow = (1e12 * variances[model][0] for model in (PARTICLES, LINEARISED))
    wasserstein = np.sqrt(2 / np.pi) * (np.sqrt(wide) - np.sqrt(narrow))
    assert weak_distance(laws, LINEARISED, 1) == pytest.approx(wasserstein, rel=1e-4)
    for order in (3, 5):  # the laws are narrow, so the best ψ is y²/2
        assert weak_distance(laws, LINEARISED, order) == pytest.approx(
            (wide - narrow) / 2, rel=1e-3
        )


def test_the_best_response_to_a_fast_wave():
    """Against sin(2y), |ψ‴| ≤ 1 binds, and ψ′ is a chain of parabolas: (4/π)/2² sin(2y) + …"""
    y = np.linspace(-40, 40, 1201)
    envelope = np.exp(-(y**2) / 200)
    found = best_response(np.sin(2 * y) * envelope, y[1] - y[0], 3)
    assert found == pytest.approx(np.trapezoid(envelope, y) / (2 * np.pi), rel=0.01)


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"particles": 2000, "observe": [("x + 50*(x > 0)", 0.4)]}, "spikes"),
        ({"observe": [("exp(-20*x^2)", 0.4)], "particles": 20, "cells": 64}, "not decayed"),
        ({"particles": 5}, "atoms"),
        ({"particles": 10**6, "observe": [("x > 0", 0.4)]}, "atoms"),
        ({"observe": [("cos(x)", 0)]}, "one point"),
        ({"observe": [("2", 0.4)]}, "one point"),
    ],
)
def test_nothing_is_drawn_where_the_method_fails(changes, problem):
    laws = laws_of(SMALL.replace(**changes))
    assert any(problem in text for text in laws.problems)
    assert np.isnan(laws.density(PARTICLES)).all()
    assert np.isnan(weak_distance(laws, DEAN_KAWASAKI, 1))
