"""The studies of errors against h and N, and against the linearised model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dkengine.exact import exact_moments
from dkengine.experiment import Experiment
from dkengine.models import DEAN_KAWASAKI, LINEARISED, PARTICLES
from dkengine.studies import against_linearised, error_against_h, error_against_n

WIDE, NARROW = Experiment.load("wide-well"), Experiment.load("narrow-well")


@pytest.mark.parametrize("preset", ["wide-well", "cusp", "narrow-well"])
def test_orders_two_four_and_six(preset):
    data = error_against_h(Experiment.load(preset), schemes=["fd2", "fd4", "fd6"], limit=True)
    assert data.declared_order.values.tolist() == [2, 4, 6]
    assert (
        abs(data.limit_order.sel(model=DEAN_KAWASAKI) - data.declared_order).max(skipna=False)
        < 0.15
    )
    assert abs(data.order.sel(model=DEAN_KAWASAKI, scheme="fd2", moment="(2,0)") - 2) < 0.1


def test_errors_are_those_of_the_exact_moments():
    values = exact_moments(WIDE).values
    found = error_against_h(WIDE).error.sel(model=DEAN_KAWASAKI, scheme="fd2", cells=64)
    assert_allclose(found, abs(values[DEAN_KAWASAKI] - values[PARTICLES]), rtol=1e-8)


def test_the_time_step_sets_a_floor():
    data = error_against_h(WIDE, schemes="fd6").sel(model=DEAN_KAWASAKI, scheme="fd6")
    assert_allclose(data.error.sel(cells=128), data.time_step_floor, rtol=0.05)
    assert_allclose(data.time_step_floor / abs(data.reference[-1]), [5e-5, 4e-4, 9e-3], rtol=0.15)
    assert any("floor" in note for note in data.notes)


def test_the_order_is_fitted_above_the_floor():
    experiment = Experiment(
        "2 + cos(x)", 10**4, 16, [("cos(x)", 0.4)], dt=0.02, moments=[[2]], scheme="fd4"
    )
    data = error_against_h(experiment).sel(model=DEAN_KAWASAKI).squeeze()
    finest = data.isel(cells=slice(-3, None))
    assert np.polyfit(np.log(finest.h), np.log(finest.error), 1)[0] < 3
    assert abs(data.order - 4) < 0.2


def test_slopes_in_n_and_a_level_relative_error():
    moments = [[2, 0], [1, 1], [2, 1], [2, 2], [5, 0]]
    data = error_against_n(WIDE.replace(moments=moments)).sel(model=DEAN_KAWASAKI)
    assert_allclose(data.slope, [-1, -1, -2, -2, -3], atol=0.01)
    assert_allclose(data.slope, data.expected_slope, atol=0.01)
    assert_allclose(data.bound_slope, [-1, -1, -1.5, -2, -2.5])
    assert_allclose(data.relative_error[2], data.relative_error[-1], rtol=0.02)


def test_the_linearised_model_misses_the_third_moment():
    data = against_linearised(NARROW)
    assert data.particles.values.tolist() == [2011, 4096]
    second, third = (data.sel(moment=moment) for moment in ("(2,0)", "(2,1)"))
    assert_allclose(*second.error, rtol=1e-12)
    assert_allclose(third.relative_error.sel(model=LINEARISED), 1)
    assert (third.relative_error.sel(model=DEAN_KAWASAKI, cells=128) < 0.01).all()


def test_sampled_points_lie_on_the_exact_curves():
    experiment = NARROW.replace(dt=0.01)
    data = against_linearised(experiment, 40_000, particles=4096, cells=[16, 32]).squeeze()
    assert (data.paths == 40_000).all()
    assert (abs(data.sampled_error - data.error) < 4 * data.standard_error).all()
    paired = data.sel(model=DEAN_KAWASAKI)
    assert paired.resolved.sel(moment="(2,0)").all()
    # The points do tell the two curves apart.
    third = paired.sel(moment="(2,1)", cells=32)
    wrong = data.error.sel(model=LINEARISED, moment="(2,1)", cells=32)
    assert abs(third.sampled_error - wrong) > 4 * third.standard_error
    assert not data.resolved.sel(model=LINEARISED, moment="(2,1)").any()
    assert (data.upper_bound > data.error)[:, :, 1].all()


def test_a_point_is_resolved_only_once_its_error_bar_is_reliable():
    experiment = NARROW.replace(cells=4, dt=0.1, observe=[("cos(2*x)", 0.2)], moments=[[2], [8]])
    data = error_against_n(experiment, 256, particles=10**6).sel(model=DEAN_KAWASAKI).squeeze()
    assert (data.sampled_error > 3 * data.standard_error).all()
    assert data.reliable.values.tolist() == data.resolved.values.tolist() == [True, False]


def test_error_bars_of_a_sixth_moment_cover():
    """Each of 64 points has its own paths. The sample's own standard errors cover about 2 in 3."""
    experiment = WIDE.replace(cells=8, dt=0.08, moments=[[6, 0]])
    exact = error_against_n.exact(experiment, particles=range(10**5, 10**5 + 64))
    covered = []
    for seed in (1, 2, 3):
        data = list(error_against_n.sample(exact, seed, 64))[-1].sel(model=LINEARISED)
        assert data.reliable.all()
        # The dataset keeps the error's size alone, so count a point if either sign covers.
        covered += [abs(data.sampled_error - data.error) < 1.96 * data.standard_error]
    assert np.mean(covered) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 192)


@pytest.mark.parametrize("study", [error_against_h, error_against_n, against_linearised])
def test_a_moment_that_symmetry_makes_zero_is_zero(study):
    observe = [("cos(x)", 0.4), ("sin(x)", 0.2)]
    experiment = WIDE.replace(observe=observe, moments=[[2, 0], [2, 1]])
    assert exact_moments(experiment).values[PARTICLES][1] != 0  # whole particles are lopsided
    data = study(experiment)
    assert data.vanishes.values.tolist() == [False, True]
    odd = data.sel(moment="(2,1)")
    assert (odd.error == 0).all()
    assert odd["slope" if "slope" in odd else "order"].isnull().all()
    assert any("zero by symmetry" in note for note in data.notes)


def test_a_sweep_past_the_limits_is_cut_short():
    data = error_against_h(WIDE, schemes="fd6", cells=[4, 16, 2**22])
    assert np.isfinite(data.error[0, 0, :, 0]).values.tolist() == [False, True, False]
    assert sum("cut short" in note for note in data.notes) == 2
    data = error_against_n(WIDE, 16, particles=[1e4, 1e13])
    assert data.paths.values.tolist() == [16, 0]
    assert any("past the limit" in note for note in data.notes)


def test_the_limit_on_work_keeps_the_coarse_grids():
    data = error_against_h(WIDE, cells=[16, 32, 2**20], seconds=1)
    assert np.isfinite(data.error[0, 0, :, 0]).values.tolist() == [True, True, False]
    assert any("1,048,576 cells" in note for note in data.notes)
