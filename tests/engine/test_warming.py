"""`warm_up` compiles every kernel that an experiment needs, and `compiled` knows when it has."""

import subprocess
import sys

import pytest

from dkengine import Experiment, run, sampling
from dkengine.kernels import compiler
from dkengine.sampling import warming

# In a new process, where a kernel is in memory only if `warm_up` has called it.
AFTER_WARMING = """
import gc
import numba
from dkengine import Experiment, exact_moments, sampling
from dkengine.models import MODELS

kernels = [thing for thing in gc.get_objects() if numba.extending.is_jitted(thing)]
cases = [("fd2", 1, 8), ("fe2", 1, 8), ("fd2", 2, 40), ("fd2", 1, 20000), ("sg", 1, 8)]
for scheme, dimension, cells in cases:
    observe = [("cos(x)", 0.03), ("abs(x)" if dimension == 1 else "sin(y)", 0.02)]
    experiment = Experiment(
        "2 + cos(x)", 10**5, cells, observe, scheme=scheme, dimension=dimension, dt=0.01
    )
    if scheme == "sg":
        experiment = experiment.replace(boundary="reflecting", potential="x")
    sampling.warm_up(experiment)
    assert sampling.compiled(experiment)
    before = {kernel: kernel.signatures for kernel in kernels}
    exact_moments(experiment)
    sampling.sample_batch(experiment, 1, MODELS, 0, 1)
    list(sampling.frames(experiment, 1, 0, [0, 1, 3]))
    missed = [kernel for kernel in kernels if kernel.signatures != before[kernel]]
    assert not missed, (scheme, dimension, cells, missed)
assert any(before.values())
"""
LINE = Experiment("1", 1000, 16, [("cos(x)", 0.1)])


def test_no_kernel_is_left_to_compile_after_warming_up():
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", AFTER_WARMING], check=True)


@pytest.fixture
def cold(monkeypatch):
    monkeypatch.setattr(warming, "_ready", set())
    monkeypatch.setattr(warming, "_errors", {})


def test_a_missing_exact_loop_is_noticed(cold, monkeypatch):
    def needs_compiling(_):
        compiler.compiled(lambda: None).compile(())

    monkeypatch.setattr(warming, "exact_moments", needs_compiling)
    assert not sampling.compiled(LINE)
    assert warming.kernel_error() is None


def test_asking_does_not_wait_for_another_threads_compilation(cold, monkeypatch):
    monkeypatch.setattr(warming, "compiling", lambda: True)
    with warming._lock:
        assert not sampling.compiled(LINE)


def test_a_failure_is_remembered_until_a_warm_up_succeeds(cold, monkeypatch):
    with monkeypatch.context() as broken, pytest.raises(ZeroDivisionError):
        broken.setattr(warming, "sample_batch", lambda *_: 1 / 0)
        sampling.warm_up(LINE)
    assert isinstance(warming.kernel_error(), ZeroDivisionError)
    sampling.warm_up(LINE)
    assert warming.kernel_error() is None


def test_the_particles_are_warmed_up_only_for_a_run_that_samples_them(cold, monkeypatch):
    calls = []
    monkeypatch.setattr(warming, "_call_particle_kernels", lambda *both: calls.append(both))
    run(LINE, 1, models="linearised")
    assert not calls
    run(LINE, 1)
    assert calls
