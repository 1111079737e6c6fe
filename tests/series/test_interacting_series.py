import pytest

import dkengine as dk
from benchmarks.pair_particles import exact_order

OSCILLATORS = dk.Experiment(
    "1", 400, 16, [("cos(x)", 30)], scheme="sg", dt=0.05, interaction="-1.5*cos(x)"
)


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


@pytest.mark.slow
def test_the_crystal_has_its_clusters():
    """The notes of the FHDeX code give 53 to 56 clusters."""
    crystal = dk.Experiment(
        "1",
        81_920,
        128,
        [("1", 0.3)],
        2,
        "sg",
        1e-4,
        domain=(0, 1),
        diffusion=0.46,
        interaction="666*exp(-(r/0.1)^3)",
    )
    data = dk.time_series(crystal, 16, times=[0.001, 0.3], models="dean-kawasaki")
    at_first, in_the_end = data.clusters.values[0]
    reach = 3 * data.clusters_standard_error.values[0, -1]
    assert at_first == 0 and 53 - reach <= in_the_end <= 56 + reach
    assert not data.cluster_sizes.sel(mass=slice(0.004)).any()  # no piece of a cluster counts


def test_the_study_of_the_structure_factor_points_to_time_series():
    data = dk.studies.structure_factor(OSCILLATORS)
    assert data.exact.isnull().all() and "time_series" in " ".join(data.attrs["notes"])
