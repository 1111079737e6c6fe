"""Runs with an interaction in which a number could go wrong unnoticed."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dkengine as dk
from dkengine.discretisation import discretise
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, MODELS, PARTICLES
from dkengine.plots.movie import Movie
from dkengine.plots.number_text import diagnostics_text
from dkengine.runs.background import finished
from dkengine.sampling import Tally, sample_batch

# Mode 1 of the uniform state grows at the rate 1, and all others decay.
UNSTABLE = dk.Experiment(
    "1", 4800, 16, [("cos(x)", 1)], 1, "sg", 0.1, [[2]], interaction="-3*cos(x)"
)


def test_what_cannot_fluctuate_is_reliably_zero():
    at_zero = UNSTABLE.replace(initial="2 + cos(x)", particles=480, observe=[("cos(x)", 0)])
    result = dk.run(at_zero, 4)
    for model in MODELS:
        value, _, reliable = result.error_bars(model)
        assert value == 0 and (reliable or model == LINEARISED)
        assert_allclose(result.mean(model).value, 0.25, atol=0.005)


@pytest.mark.parametrize("cells", [17, 202])
def test_rounding_does_not_gather_a_uniform_mean_field(cells):
    """The FFT of these counts is padded. In the continuum, N Var X = D (exp 2t − 1)/2."""
    experiment = UNSTABLE.replace(cells=cells, particles=100 * cells, observe=[("cos(x)", 45)])
    exact = dk.exact_moments(experiment, LINEARISED)
    assert abs(exact.means[LINEARISED][0]) < 1e-12
    rate = np.log(4 * experiment.particles * exact.values[LINEARISED][0]) / 90
    assert rate == pytest.approx(1, abs=0.03)


def test_paths_that_oscillate_without_blowing_up_get_a_warning():
    drifting = UNSTABLE.replace(interaction="-2*cos(x)", force="3", cells=32)

    def warnings(dt):
        experiment = drifting.replace(dt=dt, observe=[("cos(x)", 600 * dt)])
        series = dk.time_series(experiment, 16, times=600 * dt, models=DEAN_KAWASAKI)
        paths = dk.sample_paths(experiment, 16, models=DEAN_KAWASAKI)
        result = dk.run(experiment, 16, models=DEAN_KAWASAKI)
        on_the_page = diagnostics_text(result.tally)
        clip = finished(Movie(experiment, models=DEAN_KAWASAKI).sample(), lambda: None)
        joined = " ".join(result.warnings), " ".join(clip.warnings)
        return *joined, series.warnings, paths.warnings, on_the_page

    assert all("far below zero" in text for text in warnings(0.058))
    assert not any("far below zero" in text for text in warnings(0.029))


def test_a_flow_that_hides_the_instability_gets_cells_that_show_it():
    """A constant force only carries the waves along, so mode 1 still grows at the rate ½."""
    keys = {"interaction": "-2*cos(x)", "force": "10", "cells": 32, "particles": 32 * 132 * 10}
    coarse = UNSTABLE.replace(dt=0.005, observe=[("cos(x)", 3)], **keys)
    (warning,) = discretise(coarse).warnings
    fine = coarse.replace(cells=int(re.search(r"cluster less.* cells = (\d+)", warning)[1]))
    assert not discretise(fine).warnings
    shares = [
        dk.exact_moments(e, LINEARISED).values[LINEARISED][0] * e.particles / (np.expm1(3) / 2)
        for e in (coarse, fine)
    ]
    assert shares[0] < 0.4 and shares[1] > 0.8


@pytest.mark.parametrize(
    "changes",
    [
        {"moments": [[2], [3]]},  # the third is zero by symmetry
        {"observe": [("cos(2*x)", 20)]},  # rounding spoils the linearised estimate
    ],
)
def test_a_tolerance_is_reached_without_exact_values(changes):
    result = dk.run(UNSTABLE.replace(**changes), 200_000, tolerance=0.05, models=EQUATIONS)
    assert result.paths < 200_000


def test_a_tolerance_stays_relative_for_a_small_moment_that_is_not_zero():
    skewed = UNSTABLE.replace(initial="2 + cos(x)", moments=[[3]])
    result = dk.run(skewed, 10**6, tolerance=0.02, models=EQUATIONS)
    value, error = result.paired()
    assert error < 0.02 * abs(value)


def test_a_constant_interaction_has_every_exact_value():
    assert "only the linearised" in dk.run(UNSTABLE, 2, models=EQUATIONS).summary()
    assert "only" not in dk.run(UNSTABLE.replace(interaction="3"), 2, models=EQUATIONS).summary()


def test_a_file_keeps_the_warning_about_the_pair_forces(tmp_path):
    keys = {"interaction": "-exp(-r/0.002)", "domain": (0, 1), "diffusion": 1e-3, "dt": 1e-8}
    sharp = UNSTABLE.replace(observe=[("x", 1e-8)], particles=16, **keys)
    batch = sample_batch(sharp, 1, [PARTICLES], 0, 2)
    dk.Result(sharp, 1, Tally.of(sharp, batch)).save(tmp_path / "run.nc")
    assert "pair forces have an error" in " ".join(dk.open_result(tmp_path / "run.nc").warnings)
