"""Compiling the kernels ahead of time, and knowing whether they are ready.

Both run a tiny experiment through the code that real ones use, so no list of kernels is kept.
"""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dkengine.discretisation.precision import (
    SHORTEST_SINGLE_STEP,
    precision_for,
    solves_by_recursion,
)
from dkengine.discretisation.strip_choice import FEWEST_ROWS, compiles_mean_field
from dkengine.exact import exact_moments
from dkengine.experiment import Experiment
from dkengine.kernels.compiler import NotCompiledError, compiling, require_jit, without_compiling
from dkengine.meshes import CheckedMesh
from dkengine.models import EQUATIONS, MODELS, PARTICLES
from dkengine.sampling.batches import sample_batch
from dkengine.sampling.cloud import cloud_for
from dkengine.sampling.equations import ALONE, NARROW, WIDE, lanes_for, start_paths
from dkengine.sampling.paths import frames

POLL_SECONDS = 0.02


class _Variant(NamedTuple):
    """What decides the kernels of an experiment."""

    scheme: str  # one that has the same stepper in d = 1
    width: int  # lanes
    double: bool  # whether the state is float64
    drift: bool = False  # whether the particles feel one
    pairs: bool = False  # whether they interact
    particles: bool = True  # whether they are sampled
    mesh: bool = False  # whether they are shown on one
    region: bool = False  # whether they walk in it


_ready: set[_Variant] = set()
_errors: dict[_Variant, Exception] = {}  # of the variants whose last warm-up failed
_lock = threading.Lock()


def _variants(
    experiment: Experiment | None, particles: bool = True, shown: bool = True
) -> set[_Variant]:
    if experiment is None:
        kinds = (WIDE, False), (WIDE, True), (NARROW, True)
        free = (_Variant(scheme, *kind) for scheme in ("fd2", "fd4") for kind in kinds)
        pairs = (_Variant("fd4", *kind, drift=True, pairs=True) for kind in kinds[::2])
        on_mesh = _Variant("fd4", WIDE, False, mesh=True, region=True)
        return {*free, *pairs, on_mesh, _Variant("fd4", ALONE, True)}
    scheme = "fd2" if solves_by_recursion(experiment) else "fd4"
    widths = {lanes_for(experiment), *[lanes_for(experiment, 1)] * shown}
    widths |= {ALONE} if compiles_mean_field(experiment) else set()
    double, drift = precision_for(experiment) is np.float64, not experiment.dynamics.is_free
    interacts = experiment.dynamics.interacts
    mesh, region = experiment.mesh is not None, experiment.geometry.region is not None
    kind = drift and not region, interacts, particles, mesh, region
    return {_Variant(scheme, width, double or width != WIDE, *kind) for width in widths}


def _call_particle_kernels(smooth: Experiment, variant: _Variant) -> None:
    # The particles have one kernel for smooth test functions, and one for rough ones.
    for tiny in (smooth, smooth.replace(observe=[("abs(x)", 0.3)])):
        sample_batch(tiny, 0, [PARTICLES], 0, 1)
    next(frames(smooth, 0, 0, [1], [PARTICLES]))
    if variant.drift:
        next(frames(smooth.replace(force="0.1"), 0, 0, [1], [PARTICLES]))
    if variant.pairs:
        cloud_for(smooth.replace(interaction="cos(x)"), 0, 0).density_at(1)
    if variant.mesh:
        intervals = [[0, 1], [2, 3]] if variant.region else [[0, 1], [1, 2], [2, 3]]
        mesh = CheckedMesh(np.arange(4.0)[:, None], np.array(intervals))
        cloud_for(smooth.replace(mesh=mesh, boundary="reflecting"), 0, 0).density_at(1)


def _call_kernels(variant: _Variant) -> None:
    smooth = Experiment("1", 100, 4, [("cos(x)", 0.3)], dt=0.1)
    exact_moments(smooth)
    if variant.particles:
        _call_particle_kernels(smooth, variant)
    dt = SHORTEST_SINGLE_STEP / 2 if variant.double else smooth.dt
    tiny = smooth.replace(scheme=variant.scheme, cells=5, dt=dt, observe=[("cos(x)", dt)])
    tiny = tiny.replace(interaction="cos(x)") if variant.pairs else tiny
    if variant.width == ALONE:  # one kernel serves every scheme and drift
        tiny = smooth.replace(dimension=2, cells=FEWEST_ROWS)
    paths = start_paths(tiny, 0, EQUATIONS, range(1), variant.width)
    paths.advance_to(1)
    paths.observe(np.ones(tiny.nodes))


def _make_ready(variant: _Variant) -> None:
    try:
        _call_kernels(variant)
    except NotCompiledError:
        raise
    except Exception as error:
        _errors[variant] = error
        raise
    _ready.add(variant)


def compiled(experiment: Experiment) -> bool:
    """Whether this experiment's paths and exact values can be computed with no compiling.

    It loads the kernels that are on disk, which takes some tenths of a second the first time.
    Nothing can be loaded while another thread compiles, so then it returns False at once.
    """
    require_jit()
    while missing := _variants(experiment) - _ready:
        if compiling():
            return False
        if _lock.acquire(timeout=POLL_SECONDS):
            try:
                with without_compiling():
                    _make_ready(missing.pop())
            except NotCompiledError:
                return False
            finally:
                _lock.release()
    return True


def warm_up(
    experiment: Experiment | None = None, models: Sequence[str] = MODELS, shown: bool = True
) -> None:
    """Compile, or load from disk, the kernels that this experiment needs for these models.

    None means all except that of an ensemble with an interaction in double precision, which few
    runs need. Unless `shown`, the kernel for a single path is left out.
    """
    require_jit()
    for variant in sorted(_variants(experiment, PARTICLES in models, shown) - _ready):
        with _lock:
            _make_ready(variant)


def kernel_error() -> Exception | None:
    """Why kernels cannot run in this process, if a warm-up has failed and not succeeded since."""
    return next((error for v, error in _errors.copy().items() if v not in _ready), None)
