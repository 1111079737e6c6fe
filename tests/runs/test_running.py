"""Ensembles from Python."""

import multiprocessing
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import islice

import numpy as np
import pytest

import dkengine as dk
from dkengine.discretisation import discretise
from dkengine.models import EQUATIONS, MODELS
from dkengine.runs.pool_interface import TASKS_PER_WORKER
from tests.runs.small import BATCH, SMALL, assert_same

PATHS = 4 * BATCH + 7


@pytest.fixture(scope="module")
def result():
    return dk.run(SMALL, PATHS, workers=1, observations=True)


class Uneven(ThreadPoolExecutor):
    """Holds every other task back, so that they finish out of order."""

    submitted = 0

    def submit(self, function, *arguments):
        self.submitted += 1
        delay = 0.1 * (self.submitted % 2)
        return super().submit(lambda: time.sleep(delay) or function(*arguments))


def test_estimates_agree_with_exact_values(result):
    rows = result.rows()
    assert len(rows) == 12
    assert all(abs(row["estimate"] - row["exact"]) < 4 * row["standard_error"] for row in rows)


def test_workers_and_their_timing_change_no_bit(result):
    assert_same(dk.run(SMALL, PATHS, workers=3), result)
    with Uneven(4) as executor:
        assert_same(dk.run(SMALL, PATHS, executor=executor), result)
    with pytest.raises(AssertionError):
        assert_same(dk.run(SMALL, PATHS - 1), result, rtol=1e-9)


def test_processes_give_the_same_numbers(result):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert_same(dk.run(SMALL, PATHS, executor=executor), result)


def test_an_endless_run_keeps_few_batches_in_flight():
    with Uneven(2) as executor:
        updates = dk.iterate(SMALL, 10**15, executor=executor)
        assert [result.paths for result in islice(updates, 3)] == [BATCH, 2 * BATCH, 3 * BATCH]
        updates.close()
        assert executor.submitted <= 3 + 2 * TASKS_PER_WORKER


def test_raw_observations_give_the_moments(result):
    for model in MODELS:
        first, second = result.observations[model].T
        assert np.mean(first**2 * second) == pytest.approx(result.estimate(model).value[2], 1e-9)


def test_sample_paths_are_the_paths_of_the_run(result):
    paths = dk.sample_paths(SMALL, 3, times=[0.1, 0], first=5)
    assert paths.density.dims == ("model", "path", "time", "x")
    fluctuation = (paths.density - paths.mean_field).sel(model="dean-kawasaki", time=0.1)
    observed = fluctuation.values @ discretise(SMALL).observation_weights[0]
    np.testing.assert_allclose(observed, result.observations["dean-kawasaki"][5:8, 0], atol=1e-7)


def test_a_tolerance_stops_at_the_first_batch_that_reaches_it():
    variance = SMALL.replace(moments=[[2, 0]])
    tolerance = np.sqrt(2 / (2.5 * BATCH))  # of a normal variance, after two and a half batches
    *_, before, last = dk.iterate(variance, tolerance=tolerance)
    errors = [
        max(row["standard_error"] / row["estimate"] for row in result.rows())
        for result in (before, last)
    ]
    assert errors[1] <= tolerance < errors[0]
    assert_same(dk.run(variance, tolerance=tolerance, workers=1), last)


def test_a_tolerance_is_not_held_up_by_moments_that_are_zero():
    flat = dk.Experiment("1", 300, 16, [("cos(x)", 0.1), ("1", 0.1)], moments=[[3, 0], [0, 2]])
    result = dk.run(flat, 10**6, tolerance=0.02)
    assert 2500 <= result.paths < 2500 + 2 * BATCH
    assert not result.warnings


def test_the_cap_ends_a_run_that_misses_its_tolerance():
    result = dk.run(SMALL, 2000, tolerance=1e-3)
    assert result.paths == 2000
    assert "not reached in 2,000 paths: the moment [2, 1]" in result.warnings[-1]


def test_too_many_particles_are_left_out_with_a_note():
    result = dk.run(SMALL.replace(particles=10**9), 10)
    assert result.models == EQUATIONS
    assert "not sampled" in result.warnings[0]
    assert set(result.rows()[0]) == {"model", "powers", "exact"}


def test_a_run_goes_ahead_where_exact_values_are_out_of_reach(monkeypatch):
    monkeypatch.setattr("dkengine.exact.cost.MOST_SECONDS", 0)
    result = dk.run(SMALL.replace(particles=401), 10)
    assert np.isfinite(result.to_xarray().estimate).all()
    assert result.paired() is None
    assert "Exact values and the paired estimate are left out" in repr(result)


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ({"paths": None}, "paths"),
        ({"paths": 0}, "paths"),
        ({"tolerance": 5}, "tolerance"),
        ({"workers": 0}, "workers"),
        ({"executor": 3}, "executor"),
        ({"paths": 10**13, "observations": True}, "observations"),
        ({"paths": 10**13, "snapshots": 10**12}, "snapshots"),
    ],
)
def test_bad_input(arguments, field):
    with pytest.raises(dk.InputError, match=f"^{field}: "):
        dk.run(SMALL, **{"paths": 10} | arguments)


def test_sample_paths_warn_as_a_run_does():
    few = SMALL.replace(particles=30)
    warnings = dk.sample_paths(few).warnings.splitlines()
    assert any(warning.startswith("Particles in the emptiest cell") for warning in warnings)
    assert set(warnings) <= set(dk.run(few, 2).warnings)


def test_numpy_may_raise_on_every_floating_point_error(tmp_path):
    tiny = SMALL.replace(observe=[("1e-30 exp(-200 x^2)", 0.1), ("1", 0)], moments=[[8, 0], [1, 1]])
    file = tmp_path / "run.nc"
    with np.errstate(all="raise"):
        dk.run(tiny, 1, out=file, snapshots=1)
        dk.resume(file, BATCH + 1001, tolerance=1e-3)
        assert "Paths" in repr(dk.open_result(file))
        assert dk.open_result(file).to_xarray().paths.min() == BATCH + 1001
        assert np.isfinite(dk.sample_paths(tiny).density).all()


def test_a_notebook_shows_text_as_text():
    result = dk.run(SMALL, 10)
    page = dk.Result(SMALL, 1, result.tally, notes=("<b>",))._repr_html_()
    assert "&lt;b&gt;" in page
    assert page.count("<tr>") == (1 + 12) + (1 + 6)  # the moments and the means


def test_importing_and_help_stay_light():
    script = (
        "import sys, contextlib, dkengine.cli\n"
        "with contextlib.suppress(SystemExit): dkengine.cli.main(['--help'])\n"
        "assert not {'numba', 'numpy', 'panel'} & set(sys.modules)\n"
        "from dkengine import run\n"
        "assert not {'xarray', 'distributed', 'panel', 'bokeh', 'holoviews'} & set(sys.modules)"
    )
    assert "narrow-well" in subprocess.check_output([sys.executable, "-c", script], text=True)


def test_every_public_name_exists():
    assert all(getattr(dk, name) is not None for name in dk.__all__)
