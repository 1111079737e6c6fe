"""The bias of the particles' time step, from its transition law by quadrature.

A bias matters most in the means, whose sampling error falls as 1/√(N × paths).
"""

import math

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebvander
from numpy.polynomial.legendre import leggauss

import dkengine as dk
from dkengine.discretisation import discretise
from dkengine.models import PARTICLES
from dkengine.sampling import drifting, sample_batch
from tests.forces.problems import REFERENCE

PATHS = 10**5


def heun(y, z, radius, drift, step, spread, walls, mirror):
    """The predicted and the final position after one step. `radius` is −2 log U."""

    def displace(move):
        if walls is None:
            return y + move
        low, high = walls
        if mirror:
            return high - abs(high - low - abs(y + move - low))
        middle, reach = y + move / 2, np.sqrt(move**2 + spread**2 * radius) / 2
        pushed = (
            y + move + np.maximum(low - middle + reach, 0) - np.maximum(middle + reach - high, 0)
        )
        return pushed.clip(low, high)

    predicted = displace(step * drift(y) + spread * z)
    return predicted, displace(step * (drift(y) + drift(predicted)) / 2 + spread * z)


def stepped_mean(experiment, function, time, step, wave=0.0, mirror=False):
    """E exp(i·wave·x) function(y) for y the last coordinate, if nothing depends on x."""
    domain, dynamics, last = experiment.geometry, experiment.dynamics, experiment.dimension - 1
    low, high, steps = domain.lower[-1], domain.upper[-1], math.ceil(time / step)
    step, walls = time / steps, None if domain.periodic[-1] else (low, high)
    if walls:
        y = domain.at(last, (1 - np.cos(np.pi * np.arange(49) / 48)) / 2)
    else:
        y = domain.points(last, 49)

    def basis(y):
        if walls:
            return chebvander(2 * (y - low) / (high - low) - 1, 48)
        return np.exp(1j * y[..., None] * np.arange(-24, 25))

    def drift(y, axis=last):
        return dynamics.drift(axis, *[np.zeros(1)] * last, y)

    z = np.linspace(-7, 7, 281)[:, None]
    u, widths = leggauss(32) if walls else (np.zeros(1), 1.0)
    u = 3.5 * (u + 1)  # the root of the radius
    weights = np.exp(-(z**2) / 2) * widths * u * np.exp(-(u**2) / 2)
    spread, matrix = math.sqrt(dynamics.variance(step)), []
    for start in y:
        predicted, end = heun(np.array([start]), z, u**2, drift, step, spread, walls, mirror)
        sideways = step * (drift(np.array([start]), 0) + drift(predicted, 0)) / 2
        factors = weights * np.exp(1j * wave * sideways - (wave * spread) ** 2 / 2)
        matrix.append(factors.ravel() @ basis((end + 0 * factors.real).ravel()) / weights.sum())
    fit = np.linalg.inv(basis(y))
    series = np.linalg.matrix_power(fit @ matrix, steps) @ fit @ function(y)
    *across, along = experiment.grid.axes
    shares = discretise(experiment).start.counts.reshape(-1, len(along)) / experiment.particles
    return (
        np.exp(1j * wave * (across[0] if across else np.zeros(1))) @ shares @ basis(along) @ series
    )


def biases(name, mirror=False):
    """Of both observations' means, in standard errors of 100,000 paths."""
    experiment = dk.Experiment.from_dict(REFERENCE[name]["experiment"])
    step, (late, early) = drifting.longest_step(experiment), (o.time for o in experiment.observe)
    if experiment.dimension == 1:
        pairs = zip(experiment.test_functions, (late, early), strict=True)
        means = [stepped_mean(experiment, *pair, step, mirror=mirror).real for pair in pairs]
    else:  # cos(πx) and y sin(πx)
        means = [
            stepped_mean(experiment, np.ones_like, late, step, np.pi, mirror).real,
            stepped_mean(experiment, lambda y: y, early, step, np.pi, mirror).imag,
        ]
    exact = dk.exact_moments(experiment, PARTICLES)
    return (means - exact.means[PARTICLES]) / np.sqrt(exact.variances[PARTICLES] / PATHS)


@pytest.mark.parametrize("name", ["settling-fv", "washboard-fv", "channel-fv"])
def test_the_bias_is_below_the_sampling_error(name):
    assert np.abs(biases(name)).max() < 1


def test_mirroring_at_the_walls_would_fail_that_test():
    assert np.abs(biases("settling-fv", mirror=True)).max() > 10


def test_the_kernel_takes_that_step(monkeypatch):
    """With one long step, so that the step's own bias stands out."""
    monkeypatch.setattr(drifting, "longest_step", lambda _: 0.25)
    experiment = dk.Experiment(
        "1 + x", 4000, 8, [("x", 0.25)], domain=(0, 2), boundary="reflecting", potential="x^3"
    )
    x = sample_batch(experiment, 1, [PARTICLES], 0, 512).observations[PARTICLES][:, 0]
    bias = stepped_mean(experiment, lambda y: y, 0.25, 0.25).real - dk.exact.particle_means(
        experiment
    )
    error = x.std() / math.sqrt(len(x))
    assert abs(x.mean() - bias) < 4 * error < abs(bias) / 10
