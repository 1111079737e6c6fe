import pytest

import dkengine as dk
from benchmarks.interactions import CRYSTAL, at_the_end, exact_order, oscillators

OSCILLATORS = oscillators(1.5, until=30)


@pytest.mark.parametrize(("coupling", "until", "paths"), [(1, 100, 2048), (1.5, 50, 1024)])
def test_dean_kawasaki_has_the_exact_order_at_and_above_the_threshold(coupling, until, paths):
    """fd2 fails, since its central gradient shifts the threshold."""
    right, exact = oscillators(coupling, until=until), exact_order(coupling, 400)
    value, error = at_the_end(right, "dean-kawasaki", paths, "order_squared")
    assert abs(value - exact) < 4 * error
    value, error = at_the_end(right.replace(scheme="fd2"), "dean-kawasaki", paths, "order_squared")
    assert abs(value - exact) > 8 * error


@pytest.mark.slow
def test_oscillators_reach_their_exact_order_while_the_linearised_equation_overflows():
    data = dk.time_series(OSCILLATORS, 64, times=[40, 500], models="dean-kawasaki,linearised")
    own = data.sel(model="dean-kawasaki")
    gaps = abs(own.order_squared - exact_order(1.5, 400))
    assert (gaps < 4 * own.order_squared_standard_error).all() and (own.clusters == 1).all()
    assert data.order.sel(model="linearised").isnull().values.tolist() == [False, True]
    assert "grew without bound" in data.warnings and (data.order_mean_field < 1e-3).all()
    assert data.structure_factor_theory.isnull().all()


def test_a_stable_state_has_the_structure_factor_of_its_theory():
    """ρŴ/D is 1 for the first wave, −½ for the second, and 0 for the third."""
    stable = OSCILLATORS.replace(
        interaction="cos(x) - cos(2*x)/2", cells=64, particles=32_000, dt=0.01
    )
    data = dk.time_series(stable, 512, times=4, highest_mode=3, models="dean-kawasaki,linearised")
    assert data.structure_factor_theory.values == pytest.approx([0.5, 2, 1])
    gaps = abs(data.structure_factor - data.structure_factor_theory)
    assert (gaps < 4 * data.structure_factor_standard_error).all()
    assert data.attrs["mode"] == [2]


def test_a_small_crystal_has_its_share_of_the_clusters_only_below_the_threshold():
    """The unit square has 53 to 56, and the critical D = 0.5472. A small box may be off by one."""
    small = dk.Experiment.load("crystal").replace(observe=[("1", 0.04)])
    count, error = at_the_end(small, "dean-kawasaki", 16, "clusters")
    area, reach = 0.625**2, 1 + 3 * error
    assert 53 * area - reach < count < 56 * area + reach
    assert at_the_end(small.replace(diffusion=0.7), "dean-kawasaki", 4, "clusters")[0] == 0


@pytest.mark.slow
def test_the_crystal_has_its_clusters():
    """The notes of the FHDeX code give 53 to 56 clusters."""
    data = dk.time_series(CRYSTAL, 16, times=[0.001, 0.3], models="dean-kawasaki")
    at_first, in_the_end = data.clusters.values[0]
    reach = 3 * data.clusters_standard_error.values[0, -1]
    assert at_first == 0 and 53 - reach <= in_the_end <= 56 + reach
    assert not data.cluster_sizes.sel(mass=slice(0.004)).any()  # no piece of a cluster counts


def test_the_study_of_the_structure_factor_points_to_time_series():
    data = dk.studies.structure_factor(OSCILLATORS)
    assert data.exact.isnull().all() and "time_series" in " ".join(data.attrs["notes"])
