"""The kernel for one large path, against the NumPy stepper and the ensembles' kernel."""

import threading
import time
import tracemalloc
from itertools import islice

import numpy as np
import pytest

import dkengine as dk
from dkengine.discretisation import (
    Discretisation,
    discretise,
    mean_field,
    numpy_stepper,
    stability,
    strip_fields,
)
from dkengine.discretisation.drift import drift_term
from dkengine.discretisation.strip_choice import compiles_mean_field, fits_strips
from dkengine.kernels.jumps import doublings, jump_matrix, spaced_states
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.normals import Purpose, fill, streams
from dkengine.kernels.tickets import NO_TICKET, run_together
from dkengine.models import DEAN_KAWASAKI, EQUATIONS
from dkengine.sampling import equations, frames, sample_batch, sample_fields
from dkengine.sampling.large_path import LargePath, threads_for_caller
from tests.engine.helpers import kernel_noise, small

ROUNDING = 2e-6  # in standard deviations: the noise's amplitude is float32, as its normals are
WALLS, PAIRS = {"boundary": "reflecting"}, {"interaction": "3*exp(-r^2)"}


def problem(scheme, cells, steps=4, **keys):
    experiment = small(scheme, len(cells), steps=steps, **{"particles": 10**12} | keys)
    return experiment.replace(cells=cells)


def densities(experiment, step, models=EQUATIONS, threads=1):
    path = LargePath(experiment, 3, models, 5, threads)
    path.advance_to(step)
    return path.densities()[:, 0]


@pytest.mark.parametrize(
    ("scheme", "cells", "keys"),
    [
        ("fd2", [32, 32], {"particles": 10**6}),
        ("fv", [20, 150], {}),  # the last strips run past the grid; rows of several pieces
        ("fd4", [17, 19], {}),  # primes, with margins
        ("fd6", [9, 8, 7], {}),  # a halo that is wider than a strip
        ("fd2", [9, 10, 15], {"boundary": ["periodic", "reflecting", "periodic"]}),
        ("fd4", [8, 65], {}),  # the last chunk of a row has one node
        ("fd2", [16, 16], {"dt": 5.0}),  # stiff: the recursions reach round the torus
        ("fv", [12, 17], {"dt": 5.0, **WALLS}),
        ("fd2", [19, 12], {"potential": "x*y/4", **WALLS}),
        ("sg", [66, 17], {"force": ["20", "x"], "dt": 0.001, **WALLS}),  # Péclet numbers above 1
        ("sg", [16, 12], {"boundary": ["periodic", "reflecting"], "potential": "y", **PAIRS}),
        ("sg", [10, 6, 7], {"potential": "x", "particles": 10**6, **WALLS, **PAIRS}),
        ("sg", [16, 12], {"force": ["3", "x"], "dt": 0.001, **PAIRS}),  # above the short series
        ("sg", [24, 24], {"force": ["1.2", "0"], **PAIRS}),  # at its end
        ("sg", [16, 16], {"domain": (0, 1e-6), "dt": 1e-15, "interaction": "exp(-(r/2e-7)^2)"}),
        ("fd4", [23, 17], {"potential": "cos(x + y)", **PAIRS}),
        ("fv", [16, 16], {"initial": "1", "particles": 256_000, **PAIRS}),
    ],
)
def test_both_equations_follow_their_twins(scheme, cells, keys):
    experiment = problem(scheme, cells, **keys)
    assert fits_strips(experiment)
    for linearised, found in enumerate(densities(experiment, 4)):
        twins = numpy_stepper.densities(experiment, kernel_noise(experiment, 3), linearised)
        *_, twin = islice(twins, 4)
        assert np.abs(found - twin[5]).max() < ROUNDING * twin.std(axis=0).mean()


def test_a_jump_lands_where_drawing_does():
    stream = streams(1, Purpose.EQUATIONS, 0, 1, 16)
    jumped = spaced_states(stream.values[0, :, 7].copy(), doublings(jump_matrix(1234), 5), 5)
    for state in jumped:
        assert np.array_equal(state, stream.values[0, :, 7])
        fill(stream, LaneArray((1, 1234), 16))


@pytest.mark.parametrize(("scheme", "keys"), [("sg", PAIRS | WALLS), ("fd2", {})])
def test_no_bit_depends_on_the_threads_or_on_the_other_models(monkeypatch, scheme, keys):
    monkeypatch.setattr(strip_fields, "NODES_PER_THREAD", 1)
    experiment = problem(scheme, [101, 12], **keys)
    alone = densities(experiment, 4)
    assert np.array_equal(densities(experiment, 4, threads=3), alone)
    for model, field in zip(EQUATIONS, alone, strict=True):
        assert np.array_equal(densities(experiment, 4, [model])[0], field)


@pytest.mark.parametrize("failing", [0, 1])
def test_no_thread_waits_for_the_ticket_of_one_that_has_failed(failing):
    deadline = time.monotonic() + 30

    def wait(_):
        return 0 if time.monotonic() < deadline else NO_TICKET

    def fail(_):
        raise MemoryError

    with pytest.raises(MemoryError):
        run_together([fail if k == failing else wait for k in range(3)])
    assert time.monotonic() < deadline


def test_only_the_main_thread_takes_more_cores(monkeypatch):
    monkeypatch.setattr("dkengine.sampling.large_path.cores", lambda: 4)
    monkeypatch.setattr("multiprocessing.parent_process", lambda: None)
    monkeypatch.setattr(threading, "main_thread", threading.current_thread)
    assert threads_for_caller() == 4
    monkeypatch.setattr(threading, "main_thread", threading.Thread)
    assert threads_for_caller() == 1


def test_a_few_paths_are_those_of_the_ensemble(monkeypatch):
    experiment = problem("fv", [40, 30], particles=10**6)
    ensemble = sample_fields(experiment, 3, EQUATIONS, 0, 16, [4])
    monkeypatch.delattr(equations, "Equations")
    few = dk.sample_paths(experiment, 2, times=0.04, seed=3, models=EQUATIONS, first=5)
    (frame,) = frames(experiment, 3, 6, [4], EQUATIONS)
    series = dk.time_series(experiment, 1, times=0.04, seed=3, models=EQUATIONS, progress=False)
    assert np.isfinite(series["order"]).all()
    for model, fields in ensemble.items():
        tolerance = 1e-4 * fields.std(axis=0).mean()
        assert np.abs(few["density"].sel(model=model) - fields[5:7]).max() < tolerance
        assert np.abs(frame.fields[model] - fields[6, 0]).max() < tolerance


def test_an_ensemble_on_the_largest_grids_has_the_same_estimates(monkeypatch):
    experiment = problem("fd2", [20, 12], steps=70, dt=0.001, particles=150)
    wide = sample_batch(experiment, 3, EQUATIONS, 0, 16)
    monkeypatch.setattr(equations, "MOST_WIDE_NODES", 0)
    alone, later = (sample_batch(experiment, 3, EQUATIONS, first, 6 - first) for first in (0, 4))
    assert alone.negativity.min() > 0 and alone.mass_error < 1e-7
    np.testing.assert_allclose(alone.negativity, wide.negativity[:6], rtol=0.01)
    for model, values in wide.observations.items():
        assert np.array_equal(alone.observations[model][4:], later.observations[model])
        assert np.abs(alone.observations[model] - values[:6]).max() < 0.01 * values.std()


def test_the_compiled_mean_field_is_numpys_and_the_same_from_any_checkpoint(monkeypatch):
    monkeypatch.setattr(mean_field, "CHECKPOINT_VALUES", 0)
    experiment = problem("sg", [130, 128], steps=9, **PAIRS, **WALLS)
    assert compiles_mean_field(experiment)
    shared = Discretisation(experiment)
    rows = shared.mean_field(0, 10)
    start = mean_field.State(0, shared.initial, None)
    (expected,) = mean_field.states_at(shared.time_step, shared.pair_drift, start, [9])
    assert np.abs(rows[9] - expected.rho).max() < 1e-13 * expected.rho.max()
    assert np.array_equal(shared.mean_field(7, 8)[0], rows[7])
    assert np.array_equal([state.rho for state in shared.mean_field_backwards(10)], rows[::-1])


@pytest.mark.parametrize("keys", [{}, PAIRS])
def test_the_kernel_refuses_the_same_steps_as_scipy(monkeypatch, keys):
    def verdict(dt, in_strips):
        experiment = problem("sg", [17, 12], steps=30, dt=dt, force=["9", "sin(x)"], **keys)
        operators, dynamics = discretise(experiment).operators, experiment.dynamics
        drift = drift_term(operators, dynamics)
        try:
            return stability.check_stability(operators, drift, dynamics, dt, 30, in_strips)
        except dk.InputError as error:
            return error.problem

    expected = [verdict(dt, False) for dt in (0.005, 0.1)]
    assert expected[0] is None and "use dt" in expected[1]
    densities(problem("fd2", [8, 8]), 1)  # the check takes the kernel only once it is compiled
    monkeypatch.delattr(stability, "TimeStep")
    assert [verdict(dt, True) for dt in (0.005, 0.1)] == expected


@pytest.mark.parametrize(("initial", "negative"), [("2 + cos(x)", False), ("abs(x) < 0.2", True)])
def test_the_nodes_and_the_faces_agree_on_a_negative_mean_field(initial, negative):
    shared = discretise(problem("sg", [24, 8], dt=0.5, initial=initial, interaction="cos(x)"))
    assert shared.mean_field_is_negative == negative == (shared.lowest_mean_field < 0)


def test_an_interaction_that_is_uneven_along_an_axis_keeps_the_other_kernel():
    assert not fits_strips(problem("fv", [40, 40], interaction="cos(x + y)"))
    assert fits_strips(problem("fv", [40, 40], interaction="cos(x) + cos(2*y)"))


def test_a_long_step_makes_no_grid_much_larger():
    assert fits_strips(problem("fv", [37, 37, 34]))
    assert not fits_strips(problem("fv", [37, 37, 34], dt=100.0))
    experiment = problem("fd4", [8, 256], dt=1e5)
    _ = discretise(experiment).initial, densities(problem("fd2", [8, 8]), 1)
    tracemalloc.start()
    densities(experiment, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * experiment.nodes


def test_a_path_that_blows_up_is_refused():
    experiment = problem("fv", [16, 16], steps=200, dt=0.1, interaction="-300*exp(-r^2)")
    with pytest.raises(dk.InputError, match="dt"):
        densities(experiment, 200, [DEAN_KAWASAKI])


def test_one_path_takes_the_memory_of_a_few_fields():
    experiment = problem("fd2", [256, 256])
    densities(problem("fd2", [8, 8]), 1)
    _ = discretise(experiment).initial
    tracemalloc.start()
    sample_fields(experiment, 3, [DEAN_KAWASAKI], 0, 1, [4], whole=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 * 8 * experiment.nodes
