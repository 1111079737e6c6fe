import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dkengine.discretisation import discretise, numpy_stepper
from dkengine.errors import InputError
from dkengine.exact import exact_moments
from dkengine.experiment import Experiment
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, MODELS, PARTICLES
from dkengine.sampling import (
    Tally,
    batches,
    check_models,
    compiled,
    frames,
    sample_batch,
    sample_fields,
    warm_up,
)
from dkengine.sampling.error_bars import error_bars
from dkengine.sampling.tally import PAIRED
from tests.engine.helpers import small


@pytest.mark.parametrize(("scheme", "dimension"), [("fd2", 1), ("fe1", 2)])
def test_a_path_is_the_same_in_any_batch_thread_or_company(scheme, dimension, monkeypatch):
    experiment = small(scheme, dimension, particles=3000)
    whole = sample_batch(experiment, 5, MODELS, 0, 100)
    monkeypatch.setattr(batches, "STATE_VALUES", 1)
    cuts = [(0, 1), (1, 20), (21, 43), (64, 36)]
    with ThreadPoolExecutor(3) as pool:
        for model in MODELS:
            parts = pool.map(lambda cut, m=model: sample_batch(experiment, 5, [m], *cut), cuts)
            joined = np.vstack([part.observations[model] for part in parts])
            assert (joined == whole.observations[model]).all()
    other = sample_batch(experiment, 6, MODELS, 0, 100)
    assert all((other.observations[m] != whole.observations[m]).all() for m in MODELS)


def test_observations_come_in_any_order_of_time_even_twice_or_at_zero():
    observe = [("cos(x)", 0.1), ("sin(x)", 0), ("cos(x)", 0.03), ("2 cos(x)", 0.1)]
    experiment = small(observe=observe, moments=[(2, 0, 0, 0)])
    forwards = small(observe=[observe[2], observe[0]], moments=[(2, 0)])
    for model, found in sample_batch(experiment, 1, MODELS, 0, 16).observations.items():
        assert not found[:, 1].any()
        np.testing.assert_allclose(found[:, 3], 2 * found[:, 0], atol=1e-7)
        if model != PARTICLES:
            expected = sample_batch(forwards, 1, [model], 0, 16).observations[model]
            assert (found[:, [2, 0]] == expected).all()
    at_zero = small(observe=[("cos(x)", 0)], moments=[(2,)])
    assert not np.any(list(sample_batch(at_zero, 1, MODELS, 0, 3).observations.values()))


def test_redrawing_the_previous_noise_fails_the_test_against_exact_moments():
    experiment = small(steps=2, dt=0.1, observe=[("cos(x)", 0.2)], moments=[(2,)])
    shared, rng = discretise(experiment), np.random.default_rng(0)
    operators, exact = shared.operators, exact_moments(experiment).values[DEAN_KAWASAKI]
    first, second, redrawn = rng.normal(size=(3, 10_000, 8))
    right = numpy_stepper.observations(experiment, [first, second])[:, 0]
    swap = numpy_stepper.noise(experiment, shared.initial[None], first - redrawn) / 3
    wrong = right + operators.solver(experiment.dt / 3)(swap) @ shared.observation_weights[0]
    errors = [abs((x**2).mean() - exact) / (x**2).std() * 100 for x in (right, wrong)]
    assert errors[0] < 4 < errors[1]


def test_pairing_resolves_the_narrow_wells_third_moment():
    experiment = Experiment.load("narrow-well").replace(moments=[(2, 1)])
    exact = exact_moments(experiment).values
    tally = Tally.of(experiment, sample_batch(experiment, 1, EQUATIONS, 0, 20_000))
    value, error, _ = error_bars(tally, PAIRED, exact_moments(experiment))
    assert value > 5 * error
    assert abs(value - exact[DEAN_KAWASAKI]) < 4 * error
    assert (tally.estimate(DEAN_KAWASAKI).standard_error / error) ** 2 > 80


def test_tallies_merge_to_the_plain_mean_and_standard_error():
    experiment = small(particles=12)
    whole = sample_batch(experiment, 1, MODELS, 0, 300)
    tally = Tally(experiment)
    assert np.isnan(tally.estimate(PARTICLES)).all()
    for cut in [(0, 1), (1, 99), (100, 0), (100, 200)]:
        tally += Tally.of(experiment, sample_batch(experiment, 1, MODELS, *cut))
    tally = Tally.from_arrays(experiment, tally.to_arrays())
    x, y = whole.observations[DEAN_KAWASAKI].T
    found = np.array(tally.estimate(DEAN_KAWASAKI))[:, experiment.moments.index((2, 1))]
    np.testing.assert_allclose(found, [np.mean(x * x * y), np.std(x * x * y, ddof=1) / 300**0.5])
    diagnostics = tally.diagnostics()
    assert 0 < diagnostics["negative_fraction"] == pytest.approx(np.mean(whole.negativity > 0))
    assert diagnostics["negative_norm"] == pytest.approx(np.sqrt(whole.negativity.mean()))
    with pytest.raises(ValueError, match="different experiments"):
        tally + Tally(small())
    with pytest.raises(ValueError, match="does not fit"):
        Tally.from_arrays(small(moments=[(2, 0)]), tally.to_arrays())


@pytest.mark.parametrize(("dimension", "cells"), [(1, 8), (2, 36)])
def test_frames_show_the_paths_that_the_ensemble_observes(dimension, cells):
    experiment = small(dimension=dimension, cells=cells, particles=100_000)
    shared = discretise(experiment)
    *_, last = frames(experiment, 2, 19, [0, 3, 10])
    batch = sample_batch(experiment, 2, EQUATIONS, 19, 1)
    for model in EQUATIONS:
        seen = (last.fields[model] - last.mean_field).ravel() @ shared.observation_weights[0]
        assert seen == pytest.approx(batch.observations[model][0, 0], abs=1e-8)
    fields = sample_fields(experiment, 2, MODELS, 18, 2, [10, 0, 3])
    for model in MODELS:
        np.testing.assert_allclose(fields[model][1, 0], last.fields[model], atol=1e-7)
        np.testing.assert_allclose(fields[model][0, 1].ravel(), shared.initial, atol=1e-12)


def test_models_are_checked():
    assert check_models(small(), "Linearized, Dean–Kawasaki") == (EQUATIONS, ())
    models, (note,) = check_models(small(particles=10**8), None)
    assert models == EQUATIONS
    assert "not sampled" in note
    for names, message in [("particle", "did you mean particles"), ("", "empty")]:
        with pytest.raises(InputError, match=message):
            check_models(small(), names)
    with pytest.raises(InputError, match="10,000,000"):
        check_models(small(particles=10**8), [PARTICLES])


GENERIC = """
import sys, numpy as np
from dkengine.models import MODELS
from dkengine.sampling import compiled, sample_batch
from tests.engine.helpers import small
assert not compiled(small())
batches = [sample_batch(small(scheme), 1, MODELS, 0, 16) for scheme in ("fd2", "fe2")]
np.save(sys.argv[1], [list(batch.observations.values()) for batch in batches])
"""


@pytest.mark.slow
def test_a_generic_processor_gives_the_same_paths(tmp_path, pytestconfig):
    warm_up(small())
    assert compiled(small())
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", GENERIC, tmp_path / "generic.npy"]
    subprocess.run(command, env=environment, cwd=pytestconfig.rootpath, check=True)
    for scheme, generic in zip(("fd2", "fe2"), np.load(tmp_path / "generic.npy"), strict=True):
        native = list(sample_batch(small(scheme), 1, MODELS, 0, 16).observations.values())
        assert np.abs(generic - native).max() < 1e-4 * generic.std(axis=1).min()
