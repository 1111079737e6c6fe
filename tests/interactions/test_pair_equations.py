"""Both equations with a pair potential: kernels, twin and exact covariances."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dkengine as dk
from dkengine.discretisation import discretise, mean_field
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, PARTICLES
from dkengine.sampling import Tally, frames, sample_batch
from tests.engine.test_twin import assert_twins_agree
from tests.forces.problems import EVERY_CASE, driven

REFERENCE = json.loads(Path(__file__).with_name("reference-interactions.json").read_text("utf-8"))
W = "-6*exp(-r^2/0.3)"
# Mode 1 of the uniform state grows at the rate 1, and all others decay.
UNSTABLE = dk.Experiment(
    "1", 480, 16, [("cos(x)", 1)], 1, "sg", 0.1, [[2]], interaction="-3*cos(x)"
)


def interacting(scheme="sg", dimension=1, boundary="reflecting", cells=8, **changes):
    return driven(scheme, dimension, boundary, cells, **{"interaction": W} | changes)


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_values(name):
    case = REFERENCE[name]
    exact = dk.exact_moments(dk.Experiment.from_dict(case["experiment"]))
    deviations = np.sqrt(exact.variances[LINEARISED])
    for value, row in zip(exact.values[LINEARISED], case["moments"], strict=True):
        assert abs(value - row["exact"]) < 1e-9 * np.prod(deviations ** row["powers"])
    assert_allclose(exact.means[LINEARISED], case["means"][LINEARISED], 0, 1e-9 * deviations.min())
    for model in (PARTICLES, DEAN_KAWASAKI):
        assert np.isnan([*exact.values[model], *exact.means[model]]).all()


@pytest.mark.parametrize(("scheme", "dimension", "boundary"), EVERY_CASE)
@pytest.mark.slow(dimension=[3], scheme=["fd2", "fd4", "fd6", "fv", "fe1"])
def test_every_scheme_follows_its_twin(scheme, dimension, boundary):
    assert_twins_agree(interacting(scheme, dimension, boundary, [8, 7, 9][:dimension], steps=6))


@pytest.mark.parametrize(
    "changes",
    [
        {"boundary": "periodic", "cells": 17},  # a prime, so it is padded
        {"cells": 40, "interaction": "exp(-r^2/0.01)"},  # padded by less than the box
        {"diffusion": 0.02, "dt": 0.002},  # a cell Péclet number of 50
        {"particles": 10**6},
        pytest.param({"particles": 10**12}, marks=pytest.mark.slow),  # compiles for float64
    ],
)
def test_awkward_cases_follow_the_twin(changes):
    assert_twins_agree(interacting(**changes))


@pytest.mark.parametrize(
    ("scheme", "boundary", "cells"),
    [("fv", "periodic", [17, 6]), ("fe2", "mixed", [3, 4]), ("fe1", "mixed", [4, 5, 3])],
)
def test_the_convolution_is_the_direct_sum(scheme, boundary, cells):
    experiment = interacting(scheme, len(cells), boundary, cells, interaction="exp(-r) + x^2")
    nodes = [x.ravel() for x in np.meshgrid(*experiment.grid.axes, indexing="ij")]
    gaps = [np.subtract.outer(x, x) for x in nodes]
    for axis in np.flatnonzero(experiment.geometry.periodic):
        length = experiment.geometry.lengths[axis]
        gaps[axis] -= length * np.round(gaps[axis] / length)
    shared = discretise(experiment)
    direct = (np.exp(-np.linalg.norm(gaps, axis=0)) + gaps[0] ** 2) @ shared.start.counts
    assert (
        np.ptp(shared.pair_drift.potential(shared.initial) - direct / shared.start.counts.sum())
        < 1e-13
    )


@pytest.mark.parametrize("scheme", ["sg", "fe2"])
def test_the_linearised_drift_is_the_derivative_of_the_drift(scheme):
    shared = discretise(interacting(scheme, 2, "mixed", 5))
    rho, pair = shared.initial, shared.pair_drift
    change, weight = np.random.default_rng(1).normal(size=(2, len(rho)))
    quotient = (pair.at(rho + 1e-5 * change).term - pair.at(rho - 1e-5 * change).term) / 2e-5
    assert_allclose(pair.at(rho).derivative(change), quotient, 0, 1e-8 * abs(quotient).max())
    assert_allclose(pair.at(rho).adjoint(weight) @ change, weight @ quotient, 1e-7)


@pytest.mark.parametrize(("scheme", "dimension"), [("sg", 1), ("fd2", 1), ("fe2", 1), ("sg", 2)])
def test_linearised_samples_have_the_exact_moments(scheme, dimension):
    experiment = interacting(scheme, dimension, steps=20)
    batch = sample_batch(experiment, 5, [LINEARISED], 0, 4096)
    value, error = Tally.of(experiment, batch).estimate(LINEARISED)
    right, wrong = (
        dk.exact_moments(e, [LINEARISED]).values[LINEARISED]
        for e in (experiment, experiment.replace(interaction=None))
    )
    assert abs((value - right) / error).max() < 4 < abs((value - wrong) / error).max()


def test_a_growing_mode_has_the_variance_of_the_continuum():
    """dX = X dt + √(D/N) dB, so N Var X = D (exp 2t − 1)/2."""
    exact = dk.exact_moments(UNSTABLE.replace(cells=32, scheme="fd6"), limit=True)
    assert_allclose(480 * exact.values[LINEARISED], 0.25 * np.expm1(2), 1e-5)


def test_few_checkpoints_give_the_same_mean_field_backwards(monkeypatch):
    monkeypatch.setattr(mean_field, "CHECKPOINT_VALUES", 20)
    shared = discretise(interacting(steps=100, particles=4001))
    found = [state.rho for state in shared.mean_field_backwards(100)]
    assert np.array_equal(found[::-1], shared.mean_field(0, 100))


def test_metres_and_micrometres_agree():
    def run(unit):
        observe = [(f"cos(x/{2 * unit})", 0.5)]
        motion = {"diffusion": unit**2, "interaction": f"-{8 * unit**2}*exp(-(r/{2 * unit})^2)"}
        box = {"domain": [0, 10 * unit], "boundary": "reflecting"}
        experiment = dk.Experiment(
            f"1 + x/{unit}", 900, 12, observe, 1, "sg", 0.02, **box, **motion
        )
        result = dk.run(experiment, 64, models=EQUATIONS)
        return [result.exact.values[LINEARISED], *result.estimate(), *result.estimate(LINEARISED)]

    assert_allclose(run(1e-6), run(1.0), 1e-4)


def test_overflow_of_the_linearised_equation_spoils_nothing_else(tmp_path):
    experiment = UNSTABLE.replace(observe=[("cos(x)", 100), ("cos(x)", 1)])
    both = dk.run(experiment, 48, models=EQUATIONS, out=tmp_path / "run.nc")
    alone = dk.run(experiment, 48, models=DEAN_KAWASAKI)
    for result in (both, dk.open_result(tmp_path / "run.nc")):
        np.testing.assert_equal(result.estimate(), alone.estimate())
        assert np.isnan(result.estimate(LINEARISED).value).tolist() == [True, True, True, False]
        assert any("grows without bound" in warning for warning in result.warnings)
        assert result.diagnostics["mass_error"] < 1e-5
    assert 1e70 < both.exact.values[LINEARISED][0] < np.inf
    (frame,) = frames(experiment, 1, 0, [1000], EQUATIONS)
    assert np.isnan(frame.fields[LINEARISED]).all()
    assert np.isfinite(frame.fields[DEAN_KAWASAKI]).all()


def test_a_mode_that_rounding_swamps_gets_no_linearised_estimate():
    result = dk.run(UNSTABLE.replace(observe=[("cos(2*x)", 20)]), 48, models=EQUATIONS)
    assert np.isnan(result.estimate(LINEARISED).value).all()
    assert 0 < result.exact.values[LINEARISED][0] < 1 / 480
    assert any("rounding or overflow" in warning for warning in result.warnings)


@pytest.mark.parametrize("initial", ["1", "2 + cos(x)"])
def test_a_blow_up_names_a_shorter_step(initial):
    experiment = UNSTABLE.replace(
        initial=initial, observe=[("cos(x)", 30)], interaction="-40*cos(x)"
    )
    with pytest.raises(dk.InputError, match=r"dt: .*(try|use) dt = "):
        dk.run(experiment, 16, models=EQUATIONS)
