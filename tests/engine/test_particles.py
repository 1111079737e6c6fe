import numpy as np
import pytest
from scipy import stats

from dkengine.discretisation import discretise
from dkengine.exact import exact_moments
from dkengine.models import PARTICLES
from dkengine.sampling import Tally, frames, sample_batch
from dkengine.sampling.particles import Particles
from tests.engine.helpers import small

SIGMAS = 4.2


@pytest.mark.parametrize(
    ("dimension", "rough"), [(1, False), (1, True), (2, False), (2, True), (3, False)]
)
def test_sampled_moments_agree_with_the_exact_ones(dimension, rough):
    jumps = {"observe": [("(x > 0.3)", 0.3), ("abs(x)", 0.1)]} if rough else {}
    experiment = small(dimension=dimension, steps=30, particles=9, **jumps)
    assert (Particles(experiment).tables is None) == rough
    tally = Tally.of(experiment, sample_batch(experiment, 1, [PARTICLES], 0, 20_000))
    value, error = tally.estimate(PARTICLES)
    assert (abs(value - exact_moments(experiment).values[PARTICLES]) / error).max() < SIGMAS
    longer = experiment.replace(observe=[(o.function, 1.2 * o.time) for o in experiment.observe])
    assert (abs(value - exact_moments(longer).values[PARTICLES]) / error).max() > SIGMAS


@pytest.mark.parametrize(("dimension", "within"), [(1, 1e-3), (2, 2e-3), (3, 1e-2)])
def test_tables_agree_with_the_formulas_on_the_same_noise(dimension, within):
    """Even 200,001 particles, whose sum would amplify any bias of the interpolation."""
    experiment = small(dimension=dimension, steps=30, particles=200_001)
    particles = Particles(experiment)
    by_table = particles.by_table(1, range(1), particles.tables)
    by_formula = particles.by_formula(1, 0)
    assert np.abs(by_table - by_formula).max() < within * by_formula.std(axis=1).min()


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_histogram_holds_every_particle_and_follows_the_heat_flow(dimension):
    experiment = small(dimension=dimension, steps=50, particles=300_001)
    shared = discretise(experiment)
    *_, last = frames(experiment, 1, 0, [20, 50], [PARTICLES])
    counts = last.fields[PARTICLES] * experiment.particles * shared.operators.grid.node_volume
    assert np.rint(counts).sum() == experiment.particles

    def p_value(time):
        gaps = np.subtract.outer(range(8), range(8))[..., None] + 8 * np.arange(-2, 3)
        law = stats.norm(scale=np.sqrt(time) / experiment.h)
        moves = (law.cdf(gaps + 0.5) - law.cdf(gaps - 0.5)).sum(axis=-1)
        expected = shared.start.counts.reshape(counts.shape)
        for _ in range(dimension):
            expected = np.tensordot(expected, moves, (0, 0))
        return stats.chisquare(counts.ravel(), expected.ravel()).pvalue

    assert p_value(0.5) > 1e-4 > p_value(0.8)
