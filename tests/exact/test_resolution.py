"""Warnings that the grid or the step misses the problem: their size, their advice, and silence."""

import re

import numpy as np
import pytest
from scipy.integrate import quad

import dkengine as dk
from dkengine.exact import resolution_check, resolution_warnings
from dkengine.exact.datum_error import datum_error
from dkengine.exact.error_model import ErrorModel
from dkengine.schemes import SCHEMES

SPIKE = "1 + 1000*exp(-(x-0.05)^2/1e-4)"


def problem(initial="2 + cos(x)", function="cos(x)", time=0.4, cells=64, **others):
    return dk.Experiment(initial, 10**8, cells, [(function, time)], moments=[(2,)], **others)


def following(experiment, warning):
    advice = re.findall(r"(cells|dt) = ([\d.e-]*\d)", warning.partition("Use ")[2])
    assert advice
    return experiment.replace(**dict(advice))


def variance(experiment, model="dean-kawasaki"):
    return dk.exact_moments(experiment).values[model][0] * experiment.particles


def cosine_variance(k, time, x):
    """Var cos k(x + B_t), in closed form."""
    decay = np.exp(-(k**2) * time)
    return (1 + decay**2 * np.cos(2 * k * x)) / 2 - decay * np.cos(k * x) ** 2


def spike_variance():
    def integral(weight):
        def integrand(x):
            return (1 + 1000 * np.exp(-((x - 0.05) ** 2) / 1e-4)) * weight(x)

        return quad(integrand, -np.pi, np.pi, points=[0, 0.05, 0.1])[0]

    return integral(lambda x: cosine_variance(1, 0.4, x)) / integral(lambda x: 1)


def test_a_spike_between_nodes_is_reported_with_its_effect_and_a_grid_that_holds_it():
    experiment, true = problem(SPIKE), spike_variance()
    (warning,) = dk.exact_moments(experiment).warnings
    stated = int(re.search(r"variance of X1 is (\d+) % too large in all three", warning)[1])
    assert stated == pytest.approx(100 * (variance(experiment, "particles") / true - 1), abs=1)
    better = following(experiment, warning)
    assert variance(better) == pytest.approx(true, rel=0.05)
    assert not dk.exact_moments(better).warnings


@pytest.mark.parametrize(
    ("k", "settings", "cause", "size"),
    [
        (64, {}, "grid is too coarse", "100 % too small"),
        (8, {"dt": 0.1}, "time step is too long", "42 % too small"),
        (8, {"dt": 0.1, "cells": 256, "scheme": "fd6"}, "The time step is", "34 % too small"),
        (15, {"cells": 16, "scheme": "fe2"}, "The grid is too coarse for", "too small"),
    ],
)
def test_a_wave_that_the_scheme_misses(k, settings, cause, size):
    experiment = problem("1", f"cos({k}x)", **settings)
    (warning,) = dk.exact_moments(experiment).warnings
    assert cause in warning
    assert size in warning
    better = following(experiment, warning)
    assert variance(better) == pytest.approx(0.5, rel=0.1)  # a wave that has mixed
    assert not dk.exact_moments(better).warnings


@pytest.mark.parametrize(
    "experiment",
    [
        problem("2 + cos(63x)", "cos(x) + sin(x)^2", 0.1),  # the nodes see 2 + cos(x)
        problem("1 + 1000*exp(-x^2/1e-4)"),  # a spike on a node
        problem(dk.Table([1, 1, 900, 1], [-3, 0.04, 0.05, 0.06])),
        problem("1 + 5000*exp(-((x-.2)^2 + (y-.2)^2)/2e-3)", cells=16, dimension=2, dt=0.02),
    ],
)
def test_other_data_that_the_nodes_miss(experiment):
    (warning,) = dk.exact_moments(experiment, "particles").warnings
    assert "misses detail of the initial datum" in warning
    assert not dk.exact_moments(following(experiment, warning), "particles").warnings


def test_a_thin_layer_in_three_dimensions_is_seen():
    experiment = problem("1 + 1000*exp(-(x-0.08)^2/1e-4)", cells=[32, 4, 4], dimension=3)
    whole = 1 + 10 * np.sqrt(np.pi) / (2 * np.pi)
    assert datum_error(experiment, experiment.grid).mass == pytest.approx(1 / whole, rel=1e-3)


def test_a_wrong_covariance_is_reported_though_both_variances_are_right():
    observe = [("cos(x)", 10), ("cos(17x)", 10)]  # the same on the nodes, and truly independent
    experiment = dk.Experiment("1", 10**6, 16, observe, scheme="fv", dt=0.05, moments=[(1, 1)])
    assert "correlation of X1 and X2 is off by 1.00" in dk.exact_moments(experiment).warnings[0]


@pytest.mark.parametrize(
    "experiment",
    [
        *(name for name in dk.PRESETS if not dk.Experiment.load(name).dynamics.interacts),
        problem("1 + (abs(x) < 1)", "abs(x) < 1"),
        problem(function="1"),
        problem(time=0),
        problem(cells=8, scheme="fe2"),
        problem(cells=2**17, time=0.002),
    ],
    ids=lambda source: str(source)[:30],
)
def test_well_resolved_problems_stay_quiet(experiment):
    assert not dk.exact_moments(experiment).warnings


def test_the_warning_reaches_what_python_prints():
    experiment = problem(function="cos(8x)", dt=0.1).replace(particles=1000)
    exact = dk.exact_moments(experiment)
    for text in (repr(exact), exact._repr_html_(), repr(dk.run(experiment, 32))):
        assert "time step is too long" in text


def test_without_exact_values_the_bound_warns(monkeypatch):
    monkeypatch.setattr(resolution_check, "SECONDS", 0)
    assert not resolution_warnings("uniform")
    experiment = problem("1", "cos(20x)", cells=65, dt=0.01)
    (warning,) = resolution_warnings(experiment)
    assert "may be off by about" in warning
    assert variance(following(experiment, warning)) == pytest.approx(0.5, rel=0.1)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("cells", "dt", "time"), [(12, 1e-4, 0.01), (24, 0.2, 1), (96, 0.05, 0.1)])
def test_the_bound_holds_for_every_scheme(scheme, cells, dt, time):
    experiment = problem("1", "cos(3x)", time, cells, scheme=scheme, dt=dt)
    model, true = ErrorModel(experiment), (1 - np.exp(-9 * time)) / 2
    assert abs(variance(experiment) / true - 1) <= model.space(experiment.grid) + model.time(dt)


def test_a_quick_bound_that_exact_values_refute_brings_no_warning():
    """The steps are too many for exact values. Finite volumes have the right equilibrium."""
    experiment = problem("1", "cos(8x)", 1, dt=1e-6, scheme="fv")
    assert resolution_warnings(experiment) == ()
