"""Whole laws, negativity, the structure factor and the error budget."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr
from scipy.stats import binomtest

from dkengine.exact import exact_moments
from dkengine.experiment import Experiment
from dkengine.models import DEAN_KAWASAKI, LINEARISED, PARTICLES
from dkengine.studies import error_budget, negativity, structure_factor, timing, whole_laws
from dkengine.studies.sampling_plan import SamplingPlan

NARROW = Experiment.load("narrow-well")
QUICK = NARROW.replace(cells=16, dt=0.01)


def test_wasserstein_distances_of_the_narrow_well():
    data = whole_laws(NARROW.replace(scheme="fd6"), particles=[512, 8192, 131072], cells=64)
    distances = data.distance_against_n
    first = distances.sel(order=1)
    assert_allclose(first.sel(equation=DEAN_KAWASAKI), [4.3e-6, 4.3e-6, 4.2e-6], atol=0.05e-6)
    assert_allclose(first.sel(equation=LINEARISED), [2.32e-3, 5.82e-4, 1.46e-4], rtol=4e-3)
    assert_allclose(data.slope_in_n, [[0] * 3, [-0.5] * 3], atol=0.03)
    assert (distances.diff("order") < 0).all()


def test_distances_fall_at_the_order_of_the_scheme():
    data = whole_laws(NARROW, particles=2011, cells=[32, 64, 128])
    assert_allclose(data.slope_in_h.sel(equation=DEAN_KAWASAKI), 2, atol=0.1)


def test_histograms_follow_the_densities():
    data = whole_laws(QUICK.replace(particles=1000), 20_000, particles=1000, cells=16)
    width = float(data.bin[1] - data.bin[0])
    points = (data.bin + width / 8 * shift for shift in (-3, -1, 1, 3))
    mean = np.mean([data.density.interp(y=y) for y in points], axis=0)
    scores = ((data.sampled_density - mean) / data.standard_error).where(mean > 0.02)
    assert abs(scores).max() < 4.5
    assert data.joint.notnull().all()
    assert data.observed.values.tolist() == [1, 2]


def test_the_negative_part_dies_out_with_particles_per_cell():
    data = negativity(QUICK, 3000, particles=[9, 25, 49, 100, 4096])
    probability, norm = data.sampled
    assert probability[0] > 0.99
    assert (norm.diff("particles") < 0).all()
    assert data.decay_rate > 5 * data.decay_rate_standard_error
    # No slower than exponential: the rate does not fall from the first stretch to the last.
    rates = -np.diff(np.log(norm[:4])) / np.diff(data.root[:4])
    assert rates[-1] > rates[0] > 0
    assert probability[-1] == 0
    assert not data.resolved[:, -1].any()
    wilson = binomtest(0, 3000).proportion_ci(2 * ndtr(2) - 1, method="wilson")
    assert data.upper_bound[0, -1] == pytest.approx(wilson.high)
    assert data.upper_bound[1, -1].isnull()


def test_the_default_sweep_runs_from_failure_to_safety():
    probability = negativity(QUICK, 1000).sampled.sel(quantity="probability")
    assert probability[0] > 0.9
    assert probability[-1] < 0.01


@pytest.mark.parametrize("dimension", [1, 2])
def test_structure_factors_at_equilibrium(dimension):
    experiment = QUICK.replace(dimension=dimension, observe=[("cos(x)", 0.1)])
    data = structure_factor(experiment, schemes=["fd2", "fv", "fe1"])
    expected = [np.cos(data.kh / 2) ** 2, np.ones(8), (2 + np.cos(data.kh)) / 3]
    assert_allclose(data.equilibrium, expected, atol=1e-12)


def test_running_structure_factors():
    data = structure_factor(QUICK.replace(particles=8000), 1500).isel(k=slice(0, -1))
    scores = (data.sampled - data.exact) / data.standard_error
    assert scores.count() == 5 * 7
    assert abs(scores).max() < 4
    swapped = (data.sampled[1, 0] - data.exact[1, 1]) / data.standard_error[1, 0]
    assert abs(swapped).max() > 20
    boxes = np.sinc(data.k.values / 16)  # the particles are counted on the nodes
    assert_allclose(
        data.exact.sel(model=PARTICLES)[0], 1 - np.exp(-0.4 * data.k**2) * boxes**2, atol=1e-6
    )


def advice(experiment, paths=0):
    return error_budget(experiment.replace(moments=[[2, 0]]), paths).advice.item()


def test_the_parts_of_the_budget():
    data = error_budget(QUICK, 2000)
    stepped, limit = exact_moments(QUICK).values, exact_moments(QUICK, limit=True).values
    assert_allclose(
        data.error.sel(source="space"), limit[DEAN_KAWASAKI] - stepped[PARTICLES], rtol=1e-7
    )
    assert_allclose(
        data.error.sel(source="time step"), stepped[DEAN_KAWASAKI] - limit[DEAN_KAWASAKI], rtol=1e-7
    )
    assert not data.resolved.sel(source="negative part").any()
    gaussian = data.value[0] * np.sqrt(2 / 2000)
    assert_allclose(data.error.sel(source="sampling")[0], gaussian, rtol=0.2)


def test_the_costs_cross_where_a_known_clock_says(monkeypatch):
    """Here a particle takes 10 ns and a path of the equation 50 µs, so they cross at N = 5000."""
    clock = SimpleNamespace(now=0.0, thread_time=lambda: clock.now)

    def take_time(experiment, seed, models, first, count):
        clock.now += count * (1e-8 * experiment.particles if PARTICLES in models else 5e-5)

    monkeypatch.setattr(timing, "time", clock)
    monkeypatch.setattr(timing, "sample_batch", take_time)
    data = error_budget(QUICK, 16)
    assert data.crossing == pytest.approx(5000)
    assert_allclose(data.seconds_per_path, [2.011e-5, 5e-5])


def test_a_cost_that_will_not_be_measured_is_not_promised():
    (costs,) = timing.path_costs(NARROW, SamplingPlan(seed=1, paths=16, longest=0))
    assert "cannot be measured" in costs.cost_advice.item()


def test_the_advice_names_the_largest_part():
    assert "The grid" in advice(QUICK)
    assert "The time step" in advice(NARROW.replace(scheme="fd6", dt=0.05))
    assert "Sampling" in advice(NARROW, 64)
    assert "The negative part" in advice(NARROW.replace(particles=4, cells=32, dt=0.01), 20_000)
