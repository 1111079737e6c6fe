"""Intervals of 95 % cover the exact moments, or are marked as unreliable."""

from functools import cache

import numpy as np
import pytest

import dkengine as dk
from dkengine.exact.spread import gaussian_spreads
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, MODELS, PARTICLES
from dkengine.sampling import Batch, Tally, sample_batch
from dkengine.sampling.error_bars import error_bars
from dkengine.sampling.tally import PAIRED

MOMENTS = [*((k, 0) for k in range(2, 9)), (1, 1), (2, 1), (2, 2), (4, 4)]
RUNS = 1000  # so a coverage of 95 % has a standard error of 0.7 %


def experiment_of(particles, first="cos(x)", initial="2 + cos(x)", **others):
    observe = [(first, 0.2), ("sin(x) + cos(x)", 0.1)]
    return dk.Experiment(initial, particles, 12, observe, dt=0.05, moments=MOMENTS, **others)


@cache
def tallies(experiment, models, paths):
    batch = sample_batch(experiment, 1, models, 0, RUNS * paths)

    def tally(rows):
        observations = {model: x[rows] for model, x in batch.observations.items()}
        return Tally.of(experiment, Batch(0, paths, observations, batch.negativity[rows], 0.0))

    return [tally(slice(start, start + paths)) for start in range(0, RUNS * paths, paths)]


def coverage(experiment, models, paths, series, bars=error_bars):
    """For each moment, the share of runs that cover it, and whether they are called reliable."""
    exact = dk.exact_moments(experiment)
    found = [bars(tally, series, exact) for tally in tallies(experiment, models, paths)]
    value, error, reliable = np.array(found).transpose(1, 0, 2)
    truth = exact.values[DEAN_KAWASAKI if series == PAIRED else series]
    return (abs(value - truth) <= 1.96 * error).mean(axis=0), reliable.any(axis=0)


def assert_cover(shares):
    assert shares.min() >= 0.92, shares
    assert shares.max() <= 0.98, shares


@pytest.mark.parametrize("paths", [128, 1000])
@pytest.mark.parametrize("model", EQUATIONS)
def test_every_moment_up_to_the_eighth_is_covered(model, paths):
    shares, reliable = coverage(experiment_of(2000), EQUATIONS, paths, model)
    assert reliable.all()
    assert_cover(shares)


def test_the_samples_own_standard_error_fails_that_test():
    def own(tally, series, _):
        return (*tally.estimate(series), np.ones(len(MOMENTS)))

    shares, _ = coverage(experiment_of(2000), EQUATIONS, 128, DEAN_KAWASAKI, own)
    assert shares[MOMENTS.index((8, 0))] < 0.7


@pytest.mark.parametrize("paths", [128, 1000])
def test_paired_intervals_cover_or_are_marked(paths):
    shares, reliable = coverage(experiment_of(2000), EQUATIONS, paths, PAIRED)
    assert reliable[[MOMENTS.index(j) for j in [(2, 0), (2, 1), (4, 0)]]].all()
    assert_cover(shares[reliable])


@pytest.mark.parametrize(
    ("particles", "first", "nearly_gaussian"),
    [(30, "cos(x)", True), (30, "exp(-8x^2)", False), (1, "cos(x)", False)],
)
def test_few_particles_are_covered_or_marked(particles, first, nearly_gaussian):
    shares, reliable = coverage(experiment_of(particles, first), (PARTICLES,), 256, PARTICLES)
    assert reliable.all() == nearly_gaussian
    assert ((shares >= 0.92) & (shares <= 0.98))[reliable].all(), shares


def test_gaussian_spreads_match_closed_forms():
    covariance = np.array([[4.0, 3.0], [3.0, 9.0]])
    found = gaussian_spreads(covariance, ((2, 0), (1, 1), (0, 3), (8, 0)))
    expected = [2 * 4**2, 4 * 9 + 3**2, 15 * 9**3, (2027025 - 105**2) * 4**8]
    np.testing.assert_allclose(found**2, expected)


@pytest.mark.parametrize("scheme", ["fd2", "fv", "fe2"])
@pytest.mark.parametrize("initial", ["1", "2 + cos(x)"])
def test_the_paired_error_allows_for_rounding_at_the_most_particles(scheme, initial):
    experiment = experiment_of(10**12, initial=initial, scheme=scheme)
    result = dk.run(experiment, 100_000, models=EQUATIONS)
    value, error = result.paired()
    gap = abs(value - result.exact.values[DEAN_KAWASAKI])
    assert (gap < 4 * error).all()
    assert error[0] < 1e-6 * value[0]
    if (scheme, initial) == ("fd2", "1"):  # without the floor
        assert gap[0] > 4 * result.tally.estimate(PAIRED).standard_error[0]


def test_tables_mark_what_is_unreliable_and_a_tolerance_waits_for_it():
    experiment = experiment_of(30, "exp(-8x^2)").replace(moments=[(2, 0), (8, 0)])
    result = dk.run(experiment, 2000, models=[PARTICLES], tolerance=0.9)
    assert result.paths == 2000
    assert [row["reliable"] for row in result.rows() if "reliable" in row] == [True, False]
    marked = [line for line in repr(result).splitlines() if "*(" in line]
    assert len(marked) == 1
    assert "(8,0)" in marked[0]
    assert any("unreliable: (8,0) of particles" in warning for warning in result.warnings)
    assert any("not reached" in warning and "unreliable" in warning for warning in result.warnings)


def test_a_handful_of_paths_is_never_reliable():
    result = dk.run(experiment_of(2000), 16)
    assert not any(result.error_bars(model).reliable.any() for model in (*MODELS, PAIRED))


def test_the_paired_estimate_is_never_reliable_where_the_mean_field_goes_negative():
    experiment = dk.Experiment("abs(x) < 0.5", 10**6, 16, [("cos(x)", 0.05)], scheme="fe1")
    result = dk.run(experiment, 2000, models=EQUATIONS)
    assert not result.error_bars(PAIRED).reliable.any()
    assert any("paired estimate is biased" in warning for warning in result.warnings)
