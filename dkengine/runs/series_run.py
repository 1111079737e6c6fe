"""`dk.time_series`: order, clusters and the structure factor against time, over many paths."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from typing import TYPE_CHECKING, Any

from dkengine.errors import InputError
from dkengine.experiment import Source, as_experiment
from dkengine.kernels.compiler import require_jit
from dkengine.runs.checkpoints import INTERVAL, Checkpoints
from dkengine.runs.density_paths import last_step, steps_at
from dkengine.runs.raw_data import MOST_PATHS
from dkengine.runs.series_dataset import SeriesResult
from dkengine.runs.series_job import SeriesJob
from dkengine.sampling import check_models, check_seed
from dkengine.sampling.animation import FRAMES, even_steps, lasting
from dkengine.sampling.observer import THRESHOLD, observer_for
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
    out           a netCDF file for `xarray.open_dataset`, saved as the series goes

    The other arguments are as for `run`. The dataset has `order`, `order_squared`, `clusters`,
    `largest_cluster` and `clustered_mass` [model, time], `cluster_sizes` [model, time, mass] and
    `structure_factor` [model, time, k]. Each name with `_standard_error` or `_mean_field` added is
    its error, or the mean field's value. `structure_factor_theory` [k] is that of a stable uniform
    state. The attributes hold the mode, the rule for clusters, and `warnings`, one a line.
    """
    asked = asked_series(
        experiment,
        paths,
        times,
        until,
        seed,
        models,
        mode=mode,
        threshold=threshold,
        smoothing=smoothing,
        least_mass=least_mass,
        highest_mode=highest_mode,
    )
    with series_job(asked, out, overwrite) as job:
        return job.run(executor, workers, progress).to_xarray()


def asked_series(
    experiment: Source,
    paths: Any,
    times: Any,
    until: Any,
    seed: Any,
    models: str | Iterable[str] | None,
    **observed: Any,
) -> SeriesResult:
    """The series of these arguments, with no paths yet. `observed` is for `observer_for`."""
    require_jit()
    experiment, seed = as_experiment(experiment), check_seed(seed)
    goal = whole_number(paths, "paths", 1, MOST_PATHS)
    if times is None:
        steps = even_steps(last_step(experiment, until), FRAMES + 1)
    elif until is not None:
        raise InputError("until", "has no use beside `times`; give one of the two")
    elif len(steps := sorted(set(steps_at(experiment, times)))) > MOST_TIMES:
        raise InputError("times", f"has {len(steps):,} times; give {MOST_TIMES:,} or fewer")
    longer = lasting(experiment, steps[-1])
    observer = observer_for(longer, **observed)
    chosen, notes = check_models(longer, models, quick=True, paths=goal)
    return SeriesResult(experiment, observer, steps, seed, goal, chosen, notes, times is not None)


@contextmanager
def series_job(
    asked: SeriesResult, out: str | PathLike[str] | None, overwrite: bool
) -> Iterator[SeriesJob]:
    """The job, which holds the lock of `out` within the block."""
    if out is None:
        yield SeriesJob(asked, None)
        return
    with Checkpoints(out, overwrite, INTERVAL, resumable=False) as checkpoints:
        yield SeriesJob(asked, checkpoints)
