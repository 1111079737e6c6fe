"""The kernels in a box with forces: against their twin, against exact moments, and in any units."""

from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dkengine as dk
from dkengine.discretisation import discretise, numpy_stepper
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, MODELS, PARTICLES
from dkengine.sampling import Tally, frames, sample_batch, sample_fields
from dkengine.sampling.equations import Equations
from tests.engine.helpers import kernel_noise
from tests.engine.test_twin import TOLERANCE, assert_twins_agree
from tests.forces.problems import EVERY_CASE, driven


def scores(experiment, models, paths, reference=None):
    """Each sampled moment's and mean's distance from its exact value, in standard errors."""
    exact = dk.exact_moments(reference or experiment, models)
    batch = sample_batch(experiment, 5, models, 0, paths)
    tally, found = Tally.of(experiment, batch), []
    for model in models:
        value, error = tally.estimate(model)
        x = batch.observations[model]
        found += [*((value - exact.values[model]) / error), *(x.mean(0) / x.std(0) * paths**0.5)]
    return np.abs(found), batch


@pytest.mark.parametrize(("scheme", "dimension", "boundary"), EVERY_CASE)
@pytest.mark.slow(dimension=[3], scheme=["fd2", "fd4", "fd6", "fe1"])
def test_every_scheme_follows_its_twin_and_its_exact_moments(scheme, dimension, boundary):
    experiment = driven(scheme, dimension, boundary, [8, 7, 9][:dimension])
    assert_twins_agree(experiment)
    found, batch = scores(experiment, EQUATIONS, 4096)
    assert found.max() < 4
    assert batch.mass_error < 1e-6
    shared = discretise(experiment)
    assert_allclose(shared.mean_field(0, 11) @ shared.operators.mass.sum(axis=1), 1, rtol=1e-12)


@pytest.mark.parametrize("models", [EQUATIONS, (PARTICLES,)])
def test_a_reversed_force_fails_that_test(models):
    experiment = driven(particles=400, steps=60)
    assert scores(experiment, models, 4096, experiment.replace(force="-0.8"))[0].max() > 4


@pytest.mark.parametrize(
    ("scheme", "boundary", "cells", "dt"),
    [
        ("fv", "reflecting", [17, 19], 0.001),  # primes, with mirrored margins
        ("fd2", "reflecting", [17, 6], 0.1),  # a margin of the whole box
        ("sg", "mixed", [34, 45], 0.002),  # larger than a slab, and an odd count between walls
        ("sg", "reflecting", [100], 0.0005),
        ("fe2", "reflecting", [300], 0.002),  # stiff
        ("fe1", "mixed", [3, 4, 5], 0.01),
    ],
)
def test_awkward_grids_whole_fields(scheme, boundary, cells, dt):
    experiment = driven(scheme, len(cells), boundary, cells, 4, dt, particles=10**8)
    fields = sample_fields(experiment, 3, [DEAN_KAWASAKI], 0, 16, [4])[DEAN_KAWASAKI]
    *_, twin = islice(numpy_stepper.densities(experiment, kernel_noise(experiment, 3)), 4)
    assert np.abs(fields.reshape(twin.shape) - twin).max() < TOLERANCE * twin.std(axis=0).mean()


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize(
    ("dimension", "boundary"), [(1, "periodic"), (1, "reflecting"), (2, "mixed"), (3, "mixed")]
)
def test_particles_match_their_exact_moments_and_means(dimension, boundary, free):
    changes = {"potential": None, "force": None} if free else {}
    experiment = driven("fv", dimension, boundary, particles=101, steps=20, **changes)
    assert scores(experiment, (PARTICLES,), 8192 // dimension)[0].max() < 4


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize(("scheme", "dimension"), [("fv", 1), ("fe1", 1), ("fe2", 2)])
def test_the_histogram_holds_all_particles_and_follows_their_law(scheme, dimension, free):
    changes = {"potential": None, "force": None} if free else {}
    observe = [("x", 0.2)]
    experiment = driven(
        scheme,
        dimension,
        "reflecting",
        24,
        40,
        particles=50_000,
        observe=observe,
        moments=None,
        **changes,
    )
    *_, frame = frames(experiment, 1, 0, [0, 13, 40], [PARTICLES])
    shares = frame.fields[PARTICLES] * experiment.grid.node_volume
    for axis in range(dimension * (scheme != "fv")):  # a node on a wall has half a box
        np.moveaxis(shares, axis, 0)[[0, -1]] /= 2
    assert shares.sum() == pytest.approx(1)
    exact = dk.exact_moments(experiment, PARTICLES)
    mean = shares.reshape(len(shares), -1).sum(axis=1) @ experiment.grid.axes[0]
    assert abs(mean - exact.means[PARTICLES][0]) < 4 * exact.values[PARTICLES][0] ** 0.5


def test_a_path_is_the_same_in_any_batch():
    experiment = driven("sg", 2, "mixed", particles=2100)
    whole, part = (sample_batch(experiment, 5, MODELS, *cut) for cut in [(0, 40), (19, 7)])
    for model in MODELS:
        assert (whole.observations[model][19:26] == part.observations[model]).all()


def in_units(length, time, dimension, scheme, boundary, free):
    """One problem, with lengths and times in multiples of these."""
    x, y = f"(x/{length})", f"(y/{length})" if dimension > 1 else "1"
    forces = {
        "potential": f"{length**2 / time}*0.3*cos(2*pi*{x}/10)",
        "force": [f"{length / time}*0.2*cos(2*pi*{y}/10)"] + ["0"] * (dimension - 1),
    }
    return dk.Experiment(
        f"2 + sin(2*pi*{x}/10)",
        20_001,
        12,
        [(f"cos(2*pi*{x}/10)", 2 * time), (f"sin(2*pi*({x} + {y})/10)", time)],
        dimension,
        scheme,
        0.1 * time,
        domain=(0, 10 * length),
        boundary=boundary,
        diffusion=length**2 / time,
        **({} if free else forces),
    )


@pytest.mark.parametrize(
    "problem",
    [
        (1, "fd2", "periodic", True),
        (1, "sg", "reflecting", False),
        (2, "fe1", ["periodic", "reflecting"], False),
        (3, "fv", "reflecting", True),
    ],
)
@pytest.mark.parametrize(("length", "time"), [(1e-6, 1), (1e-10, 1e-17), (1e6, 1e9)])
@pytest.mark.slow(length=[1e-6, 1e6])
def test_units_change_nothing(problem, length, time):
    usual, other = in_units(1, 1, *problem), in_units(length, time, *problem)
    one, two = (dk.run(e, 16, observations=True) for e in (usual, other))
    assert len(one.warnings) == len(two.warnings)
    for model in MODELS:
        assert_allclose(two.exact.values[model], one.exact.values[model], rtol=1e-6, atol=1e-16)
        assert_allclose(two.exact.means[model], one.exact.means[model], atol=1e-8)
        x = one.observations[model]
        assert_allclose(two.observations[model], x, atol=1e-3 * x.std())
    first, second = (dk.sample_paths(e, models=LINEARISED).density.values for e in (usual, other))
    assert_allclose(second * length ** problem[0], first, rtol=1e-5)


def test_a_path_that_blows_up_is_never_reported():
    paths = Equations(driven(), 1, EQUATIONS, 0, 16, 16)
    paths.advance_to(3)
    paths._fields.values[0, 0, 0, 2, 5] = np.inf
    paths.advance_to(5)
    with pytest.raises(dk.InputError, match=r"blew up.*try dt = 0\.001"):
        paths.observe(np.ones(8))
