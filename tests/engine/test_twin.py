"""The kernels against the float64 NumPy stepper, on the same noise."""

from itertools import islice

import numpy as np
import pytest

from dkengine.discretisation import discretise, numpy_stepper
from dkengine.experiment import Experiment
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED
from dkengine.sampling import sample_batch, sample_fields, steppers
from dkengine.sampling.equations import NARROW, Equations
from tests.engine.helpers import EVERY_SCHEME, kernel_noise, small

TOLERANCE = 1e-4  # in standard deviations


def gap(found, expected):
    return np.max(np.abs(found - expected) / expected.std(axis=0))


def assert_twins_agree(experiment, models=EQUATIONS):
    batch = sample_batch(experiment, 3, models, 0, 16)
    for model in models:
        twin = numpy_stepper.observations(
            experiment, kernel_noise(experiment, 3), model == LINEARISED
        )
        assert gap(batch.observations[model], twin) < TOLERANCE
    assert batch.mass_error < 1e-6


@pytest.mark.parametrize(("scheme", "dimension"), EVERY_SCHEME)
def test_every_scheme(scheme, dimension):
    assert_twins_agree(small(scheme, dimension))


@pytest.mark.parametrize("particles", [2011, 10**12])
def test_the_narrow_well_at_any_number_of_particles(particles):
    experiment = Experiment.load("narrow-well").replace(particles=particles)
    assert_twins_agree(experiment)


@pytest.mark.parametrize(
    ("scheme", "dimension", "cells", "dt"),
    [
        ("fd2", 1, 3, 0.01),
        ("fd2", 1, 13, 0.5),
        ("fd2", 1, 1000, 0.01),  # stiff: the recursions reach far round the torus
        ("fd4", 1, 1024, 0.01),
        ("fv", 1, 13, 0.5),
        ("fv", 1, 256, 1000.0),  # far longer than the slowest mode lives
        ("fe1", 1, 3, 0.01),  # r is negative
        ("fd4", 1, 30, 0.01),  # radices 2, 3 and 5
        ("fd6", 1, 77, 0.01),
        ("fd4", 1, 97, 0.001),  # a prime, with a margin
        ("fd4", 1, 34, 0.5),  # a margin of half the torus
        ("fe2", 1, 19, 0.01),
        ("fe2", 2, 17, 0.01),
        ("fd2", 2, 48, 0.01),  # larger than a slab
        ("fd2", 3, 17, 0.01),
    ],
)
def test_awkward_grids_whole_fields(scheme, dimension, cells, dt):
    experiment = small(scheme, dimension, cells, steps=4, dt=dt)
    fields = sample_fields(experiment, 3, [DEAN_KAWASAKI], 0, 16, [4])[DEAN_KAWASAKI]
    *_, twin = islice(numpy_stepper.densities(experiment, kernel_noise(experiment, 3)), 4)
    assert np.abs(fields.reshape(twin.shape) - twin).max() < TOLERANCE * twin.std(axis=0).mean()


@pytest.mark.parametrize("scheme", ["fd2", "fe1"])
@pytest.mark.slow
def test_the_longest_runs_in_single_precision_do_not_drift(scheme):
    experiment = small(scheme, cells=16, steps=20_000, dt=5e-5)
    assert steppers.precision_for(experiment) is np.float32
    assert_twins_agree(experiment, [DEAN_KAWASAKI])


@pytest.mark.parametrize(
    ("scheme", "cells", "dt"),
    [
        ("fd2", 1024, 5e-5),  # the limits of single precision
        ("fv", 256, 5e-5),
        ("fe2", 64, 5e-5),
        ("fd2", 16_384, 0.001),
        ("fv", 16_384, 0.001),
        ("fe2", 2053, 0.001),
        ("fd2", 1024, 1e-8),
    ],
)
def test_fine_grids_and_short_steps_keep_the_tolerance(scheme, cells, dt):
    assert_twins_agree(small(scheme, cells=cells, steps=20, dt=dt), [DEAN_KAWASAKI])


def test_single_precision_would_fail_on_a_fine_grid(monkeypatch):
    monkeypatch.setattr(steppers, "precision_for", lambda _: np.float32)
    experiment = small("fv", cells=8192)
    found = sample_batch(experiment, 3, [DEAN_KAWASAKI], 0, 16).observations[DEAN_KAWASAKI]
    steppers.stepper_for.cache_clear()
    assert (
        gap(found, numpy_stepper.observations(experiment, kernel_noise(experiment, 3))) > TOLERANCE
    )


def test_a_large_constant_in_a_test_function_costs_no_precision():
    assert_twins_agree(small(observe=[("1e5 + cos(x)", 0.1), ("sin(x)", 0.1)]))


@pytest.mark.parametrize(("scheme", "dimension"), [("fd2", 1), ("fe2", 2)])
def test_narrow_lanes_follow_the_same_paths(scheme, dimension):
    experiment = small(scheme, dimension)
    paths = Equations(experiment, 3, EQUATIONS, 5, 3, NARROW)
    paths.advance_to(10)
    *_, twin = islice(numpy_stepper.densities(experiment, kernel_noise(experiment, 3)), 10)
    found = paths.fluctuations()[0] + discretise(experiment).mean_field(10, 11)
    assert np.abs(found - twin[5:8]).max() < TOLERANCE * twin.std(axis=0).mean()


@pytest.mark.parametrize("scheme", ["fd2", "fv", "fd4"])
def test_a_mean_field_too_long_to_keep_is_recomputed_in_pieces(scheme, monkeypatch):
    monkeypatch.setattr(steppers, "KEPT_VALUES", 0)
    monkeypatch.setattr(steppers, "PIECE_VALUES", 50)
    assert_twins_agree(small(scheme, cells=9, steps=30))


@pytest.mark.parametrize("scheme", ["fd2", "fe1"])
def test_the_negative_part_is_measured_and_never_clipped(scheme):
    experiment = small(scheme, cells=16, steps=6, particles=12)
    start = np.tile(discretise(experiment).initial, (16, 1))
    twin = np.array(
        [start, *islice(numpy_stepper.densities(experiment, kernel_noise(experiment, 3)), 6)]
    )
    expected = (experiment.h * np.minimum(twin, 0) ** 2).sum(axis=-1).max(axis=0)
    assert expected.max() > 1e-3
    found = sample_batch(experiment, 3, EQUATIONS, 0, 16).negativity
    np.testing.assert_allclose(found, expected, rtol=1e-3)


def test_the_comparison_tells_the_two_equations_apart():
    experiment = small()
    found = sample_batch(experiment, 3, EQUATIONS, 0, 16).observations[LINEARISED]
    assert (
        gap(found, numpy_stepper.observations(experiment, kernel_noise(experiment, 3)))
        > 50 * TOLERANCE
    )


def test_the_fft_has_room_for_all_the_nodes_of_a_cell():
    """The kernel checks no bounds, and can agree with its twin while it writes past an array."""
    *_, spare = steppers.stepper_for(small("fe4", 2)).workspace(2, 16)
    assert len(spare.values) >= 4**2
