"""With an interaction, moments are about each model's own mean, with errors by the delta method."""

from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dkengine as dk
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED
from dkengine.sampling import Batch, Tally, sample_batch
from dkengine.sampling.error_bars import error_bars
from dkengine.sampling.joint_moments import JointMoments, products
from dkengine.sampling.tally import PAIRED

PEAK = dk.Experiment(
    "exp(3*cos(x))", 200, 24, [("cos(x)", 16)], 1, "sg", 0.02, [[2]], interaction="-2*cos(x)"
)
SHORT = PEAK.replace(
    initial="2 + cos(x)",
    cells=8,
    dt=0.1,
    observe=[("cos(x)", 1), ("cos(x) + sin(x)", 0.5)],
    moments=[(2, 0), (1, 1), (3, 0), (2, 1), (4, 0)],
)


def test_batches_merge_to_the_two_pass_values_even_far_from_the_mean_field():
    x = np.random.default_rng(0).gamma(3, size=(500, 2)) @ [[1, 0.5], [0, 1]] + 1e6
    moments = ((1, 0), (2, 0), (2, 1), (0, 8))
    parts = (JointMoments.of(moments, part) for part in np.split(x, [1, 3, 200]))
    values, squares = reduce(JointMoments.merge, parts).central()
    a, b = (y := x - x.mean(axis=0)).T
    assert_allclose(values, products(y, moments).mean(axis=1), 1e-8, 1e-9)
    influence = a * a * b - 2 * np.mean(a * b) * a - np.mean(a * a) * b
    assert_allclose(squares[2], 500 * influence.var(), 1e-8)


def test_the_wandering_peak():
    """The figures are from a separate implementation, with their own standard errors."""
    result = dk.run(PEAK, 8192, models=EQUATIONS, observations=True)
    (mean, mean_error), (variance, error) = result.mean(), result.estimate()
    assert abs(mean - 0.7993) < 4 * np.hypot(mean_error, 0.0004)
    assert abs(variance - 2.39e-3) < 4 * np.hypot(error, 0.06e-3)
    about_mean_field = np.mean(result.observations[DEAN_KAWASAKI] ** 2)
    assert abs(about_mean_field - 2.39e-3) > 4 * np.hypot(error, 0.06e-3)
    assert_allclose(result.exact.values[LINEARISED], 0.384e-3, atol=5e-7)
    assert_allclose(result.exact.means[LINEARISED], 0.83146, atol=5e-6)


@pytest.mark.parametrize("series", [DEAN_KAWASAKI, PAIRED])
def test_intervals_cover_the_moments_of_a_known_population(series):
    """Samples are drawn from 32,768 paths, whose own moments are then the true ones."""
    population = sample_batch(SHORT, 1, EQUATIONS, 0, 2**15).observations
    central = {m: products(x - x.mean(axis=0), SHORT.moments) for m, x in population.items()}
    exact, true = dk.exact_moments(SHORT), central[DEAN_KAWASAKI].mean(axis=1)
    if series == PAIRED:
        true += exact.values[LINEARISED] - central[LINEARISED].mean(axis=1)
    random, repeats, paths, found = np.random.default_rng(2), 500, 5000, []
    for rows in random.integers(2**15, size=(repeats, paths)):
        batch = Batch(0, paths, {m: x[rows] for m, x in population.items()}, np.zeros(paths), 0.0)
        found.append(error_bars(Tally.of(SHORT, batch), series, exact))
    value, error, reliable = np.moveaxis(found, 1, 0)
    assert reliable.mean(axis=0).min() > 0.5
    allowed = 4 * np.sqrt(0.95 * 0.05 / reliable.sum(axis=0))
    covered = np.average(abs(value - true) < 1.96 * error, axis=0, weights=reliable)
    assert (abs(covered - 0.95) < allowed).all()
    if series == DEAN_KAWASAKI:  # errors that treat the mean as known fail for the third moment
        plain = central[series][2].std() / np.sqrt(paths)
        assert np.mean(abs(value - true)[:, 2] < 1.96 * plain) - 0.95 > allowed[2]


def test_the_paired_estimate_is_offered_only_where_it_lowers_the_error():
    experiment = SHORT.replace(initial="1", observe=[("cos(x)", 0.5), ("cos(x)", 12)])
    result = dk.run(experiment.replace(moments=[(2, 0), (0, 2)]), 512, models=EQUATIONS)
    early, late = (row for row in result.rows() if row["model"] == DEAN_KAWASAKI)
    assert early["paired_standard_error"] < early["standard_error"] / 5
    assert "paired_estimate" not in late
    assert dk.run(experiment.replace(moments=[(0, 2)]), 512, models=EQUATIONS).paired() is None


def test_workers_and_resuming_change_nothing(tmp_path):
    file, paths = tmp_path / "run.nc", 40_000
    whole = dk.run(SHORT, paths, models=EQUATIONS, workers=1)
    np.testing.assert_equal(whole.rows(), dk.run(SHORT, paths, models=EQUATIONS, workers=3).rows())
    dk.run(SHORT, 1001, models=EQUATIONS, out=file)
    dk.resume(file, paths)
    resumed = dk.open_result(file)
    assert_allclose([*resumed.estimate(), *resumed.paired()], [*whole.estimate(), *whole.paired()])
    assert_allclose(resumed.mean(), whole.mean())


def test_too_many_lower_moments_are_refused_at_once():
    with pytest.raises(dk.InputError, match="moments: with an interaction these need"):
        SHORT.replace(observe=[("cos(x)", 1)] * 8, moments=[[1] * 8, [2] * 4 + [0] * 4])
