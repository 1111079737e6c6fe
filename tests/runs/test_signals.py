"""A run saves early, and again when it gets a signal."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dkengine as dk
from dkengine.runs import exact_values, job
from dkengine.runs.signals import SIGNALS
from tests.runs.processes import posix_only, python
from tests.runs.small import BATCH, SMALL, assert_same

pytestmark = posix_only
PATHS = 3 * BATCH

DEFAULT_HANDLER = """
import signal, sys
import dkengine as dk
from dkengine.runs.job import Job

def report(job, _tick):
    if job.result.paths:
        print(job.result.paths, flush=True)
        signal.raise_signal(signal.SIGTERM)

Job.report = report
dk.run("uniform", 1e9, out=sys.argv[1])
"""


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.nc"


@pytest.fixture
def signalled(monkeypatch):
    """Sets the program's handler of a signal, and sends it once after the second batch."""
    before = {number: signal.getsignal(number) for number in SIGNALS}
    monkeypatch.setattr("dkengine.runs.checkpoints.FIRST_INTERVAL", 1e9)

    def arrange(number, handler):
        def report(running, _tick):
            if running.result.paths == 2 * BATCH and unsent:
                signal.raise_signal(unsent.pop())

        unsent = [number]
        signal.signal(number, handler)
        monkeypatch.setattr(job.Job, "report", report)

    yield arrange
    for number, handler in before.items():
        signal.signal(number, handler)


def test_by_default_the_process_saves_and_then_dies_of_the_signal(file):
    with python("-c", DEFAULT_HANDLER, str(file)) as process:
        out, error = process.communicate(timeout=120)
    assert process.returncode == -signal.SIGTERM, error
    assert dk.open_result(file).paths == int(out)
    assert os.listdir(file.parent) == ["run.nc"]


@pytest.mark.parametrize("number", SIGNALS)
def test_the_programs_handler_finds_the_file_saved_and_the_run_goes_on(file, signalled, number):
    seen = []
    signalled(number, handler := lambda *_: seen.append(dk.open_result(file).paths))
    assert dk.run(SMALL, PATHS, out=file, workers=1).paths == PATHS
    assert seen == [2 * BATCH]
    assert signal.getsignal(number) is handler


def test_a_handler_that_raises_ends_a_resumed_run(file, signalled):
    def leave(*_):
        raise SystemExit(3)

    dk.run(SMALL, 5, out=file)
    signalled(signal.SIGUSR1, leave)
    with pytest.raises(SystemExit):
        dk.resume(file, PATHS)
    assert dk.open_result(file).paths == 2 * BATCH
    assert_same(dk.resume(file), dk.run(SMALL, PATHS), rtol=1e-9)


def test_an_ignored_signal_stays_ignored(file, signalled, monkeypatch):
    seen = set()
    signalled(signal.SIGHUP, signal.SIG_IGN)
    monkeypatch.setattr(job.Job, "report", lambda *_: seen.add(signal.getsignal(signal.SIGHUP)))
    dk.run(SMALL, 5, out=file)
    assert seen == {signal.SIG_IGN}


def test_a_signal_during_a_save_waits_for_it(file, signalled, monkeypatch):
    signalled(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        dk.run(SMALL, 5, out=file)
    assert dk.open_result(file).paths == 5


def test_a_run_on_another_thread_sets_no_handlers(file):
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(dk.run, SMALL, 5, out=file).result().paths == 5


@pytest.mark.parametrize("slow", ["exact_or_unknown", "sample_fields"])
def test_paths_are_saved_before_slow_work_and_a_resume_completes_it(file, monkeypatch, slow):
    def never_in_time(*_):
        deadline = time.monotonic() + 30
        while not file.exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        found.append(file.exists())
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        finished.wait(30)

    found, finished = [], threading.Event()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(job, slow, never_in_time)
        dk.run(SMALL, PATHS, out=file, snapshots=2, workers=1)
    finished.set()
    assert found == [True]
    assert dk.open_result(file).paths == BATCH
    dk.resume(file)
    resumed, unbroken = dk.open_result(file), dk.run(SMALL, PATHS, snapshots=2)
    assert resumed.rows() == unbroken.rows()
    np.testing.assert_equal(resumed.snapshots, unbroken.snapshots)


def test_saving_early_does_not_move_the_stop_at_a_tolerance(file):
    variance = SMALL.replace(moments=[[2, 0]])
    for tolerance in (0.5, np.sqrt(2 / (1.5 * BATCH))):
        saved = dk.run(variance, tolerance=tolerance, out=file, overwrite=True, workers=4)
        assert_same(saved, dk.run(variance, tolerance=tolerance, workers=1))


def test_stored_exact_values_and_snapshots_are_not_computed_again(file, monkeypatch):
    rough = SMALL.replace(particles=30)
    first, expected = dk.run(rough, 50, out=file, snapshots=1), dk.run(rough, 100)
    exact_values.exact_or_unknown.cache_clear()
    monkeypatch.setattr(exact_values, "exact_moments", pytest.fail)
    monkeypatch.setattr(job, "sample_fields", pytest.fail)
    opened = dk.open_result(file)
    assert repr(opened) == repr(first)
    assert opened.to_xarray().identical(first.to_xarray())
    resumed = dk.resume(file, 100)
    assert resumed.warnings == expected.warnings
    for series in (*resumed.models, "paired"):
        np.testing.assert_allclose(resumed.error_bars(series), expected.error_bars(series), 1e-9)
    np.testing.assert_equal(resumed.snapshots, first.snapshots)
