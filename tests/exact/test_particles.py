"""The particles' exact moments against closed forms."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import chndtr, ndtr

from dkengine.discretisation import discretise
from dkengine.exact import exact_moments, particle_means
from dkengine.exact.rank1_lattice import MULTIPLIERS, _shortest_alias
from dkengine.experiment import Experiment
from dkengine.models import PARTICLES

IMAGES = 2 * np.pi * np.arange(-2, 3)


def between(x, low, high, time):
    """The chance that a particle from x is in (low, high) on the circle."""
    spread = np.sqrt(time)
    return sum(ndtr((high + s - x) / spread) - ndtr((low + s - x) / spread) for s in IMAGES)


def in_ball(x, radius, time):
    shifts = product(IMAGES[1:-1], repeat=len(x))
    squares = (sum((xi + s) ** 2 for xi, s in zip(x, shift, strict=True)) for shift in shifts)
    return sum(chndtr(radius**2 / time, len(x), square / time) for square in squares)


def box(x, time):
    return np.prod([between(xi, -1, 0.7, time) for xi in x], axis=0)


JUMPS = [
    (1, "(x > -1)*(x < 0.7)", 0.4, box),
    (1, "(x > -1)*(x < 0.7)", 0.001, box),
    (1, "x > 0", 0.4, lambda x, t: between(x[0], 0, np.pi, t)),
    (2, "(x > -1)*(x < 0.7)*(y > -1)*(y < 0.7)", 0.2, box),
    (2, "x^2 + y^2 < 2", 0.2, lambda x, t: in_ball(x, np.sqrt(2), t)),
    (2, "sin(x + y) > 0", 0.2, lambda x, t: between(x[0] + x[1], 0, np.pi, 2 * t)),
    (3, "(x > -1)*(x < 0.7)*(y > -1)*(y < 0.7)*(z > -1)*(z < 0.7)", 0.2, box),
    (3, "x^2 + y^2 + z^2 < 2", 0.2, lambda x, t: in_ball(x, np.sqrt(2), t)),
]


@pytest.mark.parametrize(("dimension", "function", "time", "chance"), JUMPS)
def test_counting_particles_in_a_set(dimension, function, time, chance):
    cells = 64 if dimension == 1 else 8
    experiment = Experiment("2 + sin(x + 0.4)", 5000, cells, [(function, time)], dimension)
    discretisation, n = discretise(experiment), experiment.particles
    p = chance(
        np.meshgrid(*[discretisation.operators.grid.axes[0]] * dimension, indexing="ij"), time
    ).ravel()
    q = p * (1 - p)
    first, second, third, fourth = (
        discretisation.start.counts @ cumulant
        for cumulant in (p, q, q * (1 - 2 * p), q * (1 - 6 * q))
    )
    expected = np.array([second / n**2, third / n**3, (fourth + 3 * second**2) / n**4])
    found = exact_moments(experiment, [PARTICLES])
    error = abs(found.values[PARTICLES] / expected - 1).max()
    assert error < 1e-3
    assert error < 3 * found.accuracy < 0.02
    assert abs(particle_means(experiment)[0] - first / n) < (1e-6 if dimension == 1 else 1e-5)


def test_two_jumps_at_two_times():
    observe = [("x > 0", 0.4), ("(x > -1)*(x < 0.7)", 0.3)]
    experiment = Experiment("2 + sin(x)", 5000, 16, observe, moments=[[1, 1]])
    x, counts = discretise(experiment).operators.grid.axes[0], discretise(experiment).start.counts
    points, weights = np.polynomial.legendre.leggauss(80)
    y = -0.15 + 0.85 * points
    kernel = sum(np.exp(-((y + s - x[:, None]) ** 2) / 0.6) for s in IMAGES) / np.sqrt(0.6 * np.pi)
    both = kernel @ (0.85 * weights * between(y, 0, np.pi, 0.1))
    expected = counts @ (both - between(x, 0, np.pi, 0.4) * between(x, -1, 0.7, 0.3)) / 5000**2
    assert_allclose(exact_moments(experiment).values[PARTICLES], expected, rtol=1e-3)


def test_three_waves_at_three_times():
    waves, times = np.array([1, 3, 2]), np.array([0.3, 0.1, 0.2])
    observe = [(f"cos({k}*x)", time) for k, time in zip(waves, times, strict=True)]
    experiment = Experiment("2 + cos(x)", 100, 8, observe, moments=[[1, 1, 1]])
    x, counts = discretise(experiment).operators.grid.axes[0], discretise(experiment).start.counts

    def mean(*chosen):
        """E ∏ cos(k_m B(T_m)), as a mean over signs of Gaussian characteristic functions."""
        covariance = np.minimum.outer(times[list(chosen)], times[list(chosen)])
        signed = np.array(list(product((1, -1), repeat=len(chosen)))) * waves[list(chosen)]
        return np.mean([np.cos(k.sum() * x) * np.exp(-k @ covariance @ k / 2) for k in signed], 0)

    pairs = mean(0, 1) * mean(2) + mean(0, 2) * mean(1) + mean(1, 2) * mean(0)
    cumulant = mean(0, 1, 2) - pairs + 2 * mean(0) * mean(1) * mean(2)
    assert_allclose(exact_moments(experiment).values[PARTICLES], counts @ cumulant / 1e6, 1e-11)
    assert_allclose(
        particle_means(experiment), [counts @ mean(m) / 100 for m in range(3)], 0, 1e-14
    )


def test_the_mean_at_the_start_reads_the_nodes():
    experiment = Experiment("1", 8, 8, [("x >= 0", 0), ("x", 0)])
    assert_allclose(particle_means(experiment), [0.5, -np.pi / 8])


def test_a_poor_accuracy_is_reported():
    experiment = Experiment("1", 10**6, 8, [("sin(1/(x^2 + 1e-9)) > 0", 1e-9)], dt=1e-9)
    found = exact_moments(experiment, [PARTICLES])
    assert found.accuracy > 1e-3
    assert any("accurate only to" in warning for warning in found.warnings)


@pytest.mark.parametrize("dimension", [2, 3])
def test_lattices_alias_no_sooner_than_square_grids(dimension):
    for level, a in MULTIPLIERS[dimension].items():
        generator = tuple(pow(a, axis, 2**level) for axis in range(dimension))
        assert _shortest_alias(generator, 2**level) > 0.95 * 2 ** (level / dimension)
