"""Running an ensemble from Python."""

from collections.abc import Generator, Iterable
from contextlib import closing
from os import PathLike
from typing import Any

from dkengine.runs.checkpoints import INTERVAL, Checkpoints
from dkengine.runs.densities import Source
from dkengine.runs.job import Job
from dkengine.runs.result import Result


def _finish(job: Job, executor: Any, workers: int | None) -> Result:
    with closing(job.ticks(executor, workers)) as ticks:
        for _ in ticks:
            pass
    return job.result


def run(
    experiment: Source,
    paths: int | float | None = None,
    *,
    seed: int = 1,
    models: str | Iterable[str] | None = None,
    tolerance: float | None = None,
    workers: int | None = None,
    executor: Any = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    checkpoint: float = INTERVAL,
    observations: bool = False,
    snapshots: int = 0,
) -> Result:
    """Samples `paths` paths of each model and returns their moments.

    experiment    an `Experiment`, a preset's name or the path of an experiment file
    models        by default all three; both equations share their noise
    tolerance     stop once every moment has this relative standard error; `paths` is the cap
    workers       threads, by default one per core. They never change a number
    executor      a `concurrent.futures` executor, a Dask client or a scheduler's address
    out           a netCDF file, saved every `checkpoint` seconds and however the run ends
    observations  keep X − E X of every path
    snapshots     keep the densities of this many paths, at the start and the observation times
    """
    checkpoints = None if out is None else Checkpoints(out, overwrite, checkpoint)
    job = Job.new(experiment, paths, tolerance, seed, models, checkpoints, observations, snapshots)
    return _finish(job, executor, workers)


def resume(
    file: str | PathLike[str],
    paths: int | float | None = None,
    *,
    tolerance: float | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: float = INTERVAL,
) -> Result:
    """Continues a result file, in place, to `paths` in all: by default, to its own goal."""
    return _finish(Job.resumed(file, paths, tolerance, checkpoint), executor, workers)


def _updates(job: Job, executor: Any, workers: int | None) -> Generator[Result, None, None]:
    last = None
    with closing(job.ticks(executor, workers)) as ticks:
        for _ in ticks:
            if job.result is not last and job.result.paths:
                yield (last := job.result)
    if job.result is not last:
        yield job.result


def iterate(
    experiment: Source,
    paths: int | float | None = None,
    *,
    seed: int = 1,
    models: str | Iterable[str] | None = None,
    tolerance: float | None = None,
    workers: int | None = None,
    executor: Any = None,
    observations: bool = False,
) -> Generator[Result, None, None]:
    """As `run`, but yields the result so far after every batch. Leaving the loop stops the run."""
    job = Job.new(experiment, paths, tolerance, seed, models, observations=observations)
    return _updates(job, executor, workers)
