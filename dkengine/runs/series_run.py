"""`dk.time_series`: order, clusters and the structure factor against time, over many paths."""

import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from dkengine.errors import InputError
from dkengine.experiment import Source, as_experiment
from dkengine.kernels.compiler import require_jit
from dkengine.models import EQUATIONS, PARTICLES
from dkengine.runs.background import finished, in_background
from dkengine.runs.density_paths import last_step, path_warnings, steps_at
from dkengine.runs.dispatch import BatchRange, bundled, results_in_order
from dkengine.runs.output import Output
from dkengine.runs.pool_interface import Pool
from dkengine.runs.pools import most_threads_for, open_pool
from dkengine.runs.progress import Progress
from dkengine.runs.raw_data import MOST_PATHS
from dkengine.runs.series_dataset import few_paths_note, series_dataset
from dkengine.sampling import check_models, check_seed, compiling
from dkengine.sampling.animation import FRAMES, even_steps, lasting
from dkengine.sampling.checks import negativity_warnings
from dkengine.sampling.observer import THRESHOLD, Observer, observer_for
from dkengine.sampling.series import (
    NEGATIVE_NORM,
    Means,
    mean_field_series,
    merged,
    series_batch,
    series_batch_size,
    series_estimates,
)
from dkengine.validation.values import whole_number

if TYPE_CHECKING:
    import xarray

MOST_TIMES = 10_001


def time_series(
    experiment: Source,
    paths: int | float,
    *,
    times: float | Iterable[float] | None = None,
    until: float | None = None,
    mode: int | Sequence[int] | str | None = None,
    threshold: float = THRESHOLD,
    smoothing: float | None = None,
    least_mass: float | None = None,
    highest_mode: int | None = None,
    seed: int = 1,
    models: str | Iterable[str] | None = None,
    workers: int | None = None,
    executor: Any = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> "xarray.Dataset":
    """Means over `paths` paths of the order parameter, the clusters and the structure factor.

    times         multiples of dt; by default 101 even ones from 0 to `until`
    until         by default the time of the last observation
    mode          of the order parameter r = |⟨ρ, exp(−ik·x)⟩|: the periods along each axis, or
                  between walls the half periods of a cosine. By default the mode that grows
                  fastest from the uniform state, or else the longest
    threshold     a cluster is a connected region above this multiple of the uniform density,
    smoothing     after a Gaussian with this standard deviation, a length, has smoothed it,
    least_mass    and which holds at least this share of the mass. By default these two keep the
                  noise of single cells from counting
    highest_mode  of the structure factor S(k) = N E |⟨ρ, exp(−ik·x)⟩|², along each axis
    out           a netCDF file, written at the end, which `xarray.open_dataset` reads

    The other arguments are as for `run`. The dataset has `order`, `order_squared`, `clusters`,
    `largest_cluster` and `clustered_mass` [model, time], `cluster_sizes` [model, time, mass] and
    `structure_factor` [model, time, k]. Each name with `_standard_error` or `_mean_field` added is
    its error, or the mean field's value. `structure_factor_theory` [k] is that of a stable uniform
    state. The attributes hold the mode, the rule for clusters, and `warnings`, one a line.
    """
    require_jit()
    experiment, seed = as_experiment(experiment), check_seed(seed)
    count = whole_number(paths, "paths", 1, MOST_PATHS)
    if times is None:
        steps = even_steps(last_step(experiment, until), FRAMES + 1)
    elif until is not None:
        raise InputError("until", "has no use beside `times`; give one of the two")
    elif len(steps := sorted(set(steps_at(experiment, times)))) > MOST_TIMES:
        raise InputError("times", f"has {len(steps):,} times; give {MOST_TIMES:,} or fewer")
    longer = lasting(experiment, steps[-1])
    observer = observer_for(
        longer,
        mode=mode,
        threshold=threshold,
        smoothing=smoothing,
        least_mass=least_mass,
        highest_mode=highest_mode,
    )
    chosen, notes = check_models(longer, models, quick=True, paths=count)
    notes += few_paths_note(count)
    with ExitStack() as stack:
        output = None
        if out is not None:
            output = stack.enter_context(closing(Output(out, overwrite, resumable=False)))
        pool = stack.enter_context(open_pool(executor, workers, most_threads_for(longer, chosen)))
        bar = stack.enter_context(closing(Progress(progress)))
        preparing = in_background(_prepare, observer, steps)
        mean_field, warnings = finished(preparing, lambda: bar.update("Preparing"))
        means: Means = {}
        for group in ([m for m in chosen if m in EQUATIONS], [m for m in chosen if m == PARTICLES]):
            if group:
                means |= _sample(pool, observer, seed, tuple(group), steps, count, bar)
        if NEGATIVE_NORM in means:
            notes += negativity_warnings(longer, float(means[NEGATIVE_NORM].mean[0]))
        estimates = {model: series_estimates(means, model) for model in chosen}
        data = series_dataset(observer, steps, estimates, mean_field, (*warnings, *notes))
        data.attrs |= {"experiment": experiment.to_toml(), "seed": seed, "paths": count}
        if output:
            output.write(bytes(data.to_netcdf(engine="h5netcdf")))
    return data


@np.errstate(under="ignore")
def _prepare(observer: Observer, steps: list[int]) -> tuple[Any, tuple[str, ...]]:
    return mean_field_series(observer, steps), path_warnings(observer.experiment)


def series_task(
    observer: Observer, seed: int, steps: list[int], task: list[BatchRange]
) -> list[Means]:
    """What a worker does."""
    return [series_batch(observer, seed, models, steps, first, n) for models, first, n in task]


def _sample(
    pool: Pool,
    observer: Observer,
    seed: int,
    models: tuple[str, ...],
    steps: list[int],
    paths: int,
    bar: Progress,
) -> Means:
    """Batches are merged one by one and in order, so no number depends on the workers."""
    size = series_batch_size(observer, models, len(steps))
    batches = (BatchRange(models, n, min(size, paths - n)) for n in range(0, paths, size))
    calls = ((series_task, observer, seed, steps, task) for task in bundled(pool, batches, paths))
    stage = "Sampling the particles" if PARTICLES in models else "Sampling the equations"
    means: Means = {}
    with closing(results_in_order(pool, calls, partial(print, file=sys.stderr))) as results:
        for arrived in results:
            for batch in arrived or ():
                means = merged(means, batch)
            if compiling():
                bar.update("Compiling, this once")
            else:
                bar.update(stage, means[models[0], "order"].paths if means else 0, paths)
    return means
