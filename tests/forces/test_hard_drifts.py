"""Drifts and test functions that few modes or points miss: the answer is right, or is left out."""

import re

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import i0

import dkengine as dk
from dkengine.discretisation import discretise
from dkengine.exact import galerkin
from dkengine.models import EQUATIONS, PARTICLES
from dkengine.sampling import check_models
from dkengine.sampling.drifting import longest_step


def between_walls(potential, function, time, **changes):
    settings = {"domain": (0, 1), "boundary": "reflecting", "dt": time / 100, "moments": [(2,)]}
    return dk.Experiment("1", 1, 8, [(function, time)], potential=potential, **settings | changes)


def test_a_very_long_time_gives_boltzmanns_law():
    def integral(power):
        return quad(lambda x: x**power * np.exp(-4 * (x**2 - 1) ** 2 - x), -2, 2)[0]

    experiment = between_walls("4*(x^2 - 1)^2 + x", "x", 1e5, domain=(-2, 2), diffusion=1)
    assert dk.exact.particle_means(experiment)[0] == pytest.approx(integral(1) / integral(0), 1e-7)


def test_fine_ripples_slow_diffusion_by_lifson_and_jacksons_factor():
    experiment = dk.Experiment("abs(x) < 0.1", 1, 8, [("cos(x)", 1)], potential="-0.5*cos(40*x)")
    # Free particles would give 0.61. The factor holds as the ripples get infinitely fine.
    expected = np.exp(-0.5 / i0(1) ** 2)
    assert dk.exact.particle_means(experiment)[0] == pytest.approx(expected, rel=2e-3)


def test_a_barrier_too_thin_for_the_modes_leaves_the_particles_out():
    experiment = between_walls("8*exp(-((x - 0.4)/0.0005)^2)", "x", 0.1)
    exact = dk.exact_moments(experiment, PARTICLES)
    assert np.isnan([exact.values[PARTICLES], exact.means[PARTICLES]]).all()
    assert any("left out" in warning for warning in exact.warnings)
    assert check_models(experiment, None)[0] == EQUATIONS


def test_no_particle_leaks_through_a_high_barrier():
    def mean(height):
        experiment = between_walls(f"{height}*(x^2 - 1)^2", "x", 5, domain=(-2, 2), diffusion=1)
        return dk.exact_moments(experiment.replace(initial="x > 0.3"), PARTICLES).means[PARTICLES][
            0
        ]

    assert mean(100) == pytest.approx(1 - 3 / 1600, abs=1e-4)  # by Laplace's method
    assert np.isnan(mean(3000))


def test_values_that_do_not_settle_are_left_out(monkeypatch):
    monkeypatch.setitem(galerkin.MODES, 1, (24, 32, 48))
    experiment = between_walls("(x - 0.44)^2", "cos(75*x)", 1e-4, diffusion=1e-3)
    exact = dk.exact_moments(experiment.replace(initial="abs(x - 0.44) < 0.05"), PARTICLES)
    assert np.isnan([exact.values[PARTICLES], exact.means[PARTICLES]]).all()


@pytest.mark.parametrize(("dimension", "error"), [(1, 1e-6), (2, 3e-5)])
def test_the_mean_of_a_jump_is_far_within_its_sampling_error(dimension, error):
    experiment = between_walls("x", "x > 0.3", 20, dimension=dimension).replace(particles=10**4)
    share = (np.exp(-0.6) - np.exp(-2)) / (1 - np.exp(-2))
    assert dk.exact.particle_means(experiment)[0] == pytest.approx(share, abs=error)


def test_the_particles_step_sees_a_narrow_well_in_a_large_box():
    experiment = between_walls("-exp(-x^2/0.0002)", "x", 1, domain=(-20, 20))
    assert longest_step(experiment) < 1 / 10_000  # the well's curvature is 10,000


def test_the_advised_step_holds_for_a_long_run_with_little_diffusion():
    experiment = dk.Experiment("1", 1, 32, [("cos(x)", 40)], 1, "fv", 0.05, diffusion=1e-4, force=3)
    with pytest.raises(dk.InputError, match="blow up") as caught:
        _ = discretise(experiment).drift
    shorter = discretise(experiment.replace(dt=re.search(r"dt = (\S+)", caught.value.problem)[1]))
    last = shorter.experiment.steps
    assert np.linalg.norm(shorter.mean_field(last, last + 1)) < 2 * np.linalg.norm(shorter.initial)


def test_a_short_wave_is_correlated_over_a_short_time():
    observe = [("cos(40x)", 1), ("cos(40x)", 1.001)]
    experiment = dk.Experiment("1", 64, 64, observe, force="0.1", moments=[(1, 1)])
    found = dk.exact_moments(experiment, PARTICLES).values[PARTICLES][0]
    assert 64 * found == pytest.approx(np.exp(-0.8) * np.cos(0.004) / 2, rel=1e-4)


def test_a_huge_box_is_named_as_the_cause():
    experiment = between_walls("cos(x)", "cos(x)", 1, domain=(0, 2000))
    assert "2,000 times as long" in dk.exact_moments(experiment, PARTICLES).warnings[0]
    assert "2,000 times as long" in check_models(experiment, None)[1][0]


def test_particles_alone_run_with_a_step_that_the_equations_cannot_take(tmp_path):
    experiment = dk.Experiment("1", 200, 64, [("cos(x)", 0.5)], dt=0.1, force="30", moments=[(2,)])
    dk.run(experiment, 16, models=PARTICLES).save(tmp_path / "run.nc")
    result = dk.open_result(tmp_path / "run.nc")
    assert result.exact.values[PARTICLES][0] == pytest.approx((1 - np.exp(-0.5)) / 400, rel=1e-3)
    assert np.isnan([result.exact.values[model] for model in EQUATIONS]).all()
    assert any("too long for this drift" in warning for warning in result.warnings)
    with pytest.raises(dk.InputError, match="too long for this drift"):
        dk.run(experiment, 16)
