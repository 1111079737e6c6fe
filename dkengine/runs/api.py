"""Running an ensemble from Python."""

from collections.abc import Generator, Iterable
from contextlib import closing, nullcontext
from functools import partial
from os import PathLike
from typing import Any

from dkengine.experiment import Source
from dkengine.runs.checkpoints import INTERVAL, Checkpoints
from dkengine.runs.job import Job
from dkengine.runs.parameter_sweep.sweep_job import SweepJob
from dkengine.runs.progress import Progress
from dkengine.runs.reader import SweepFileError, check_readable
from dkengine.runs.result import Result
from dkengine.runs.saving_job import show_stage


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
    progress: bool = True,
) -> Result:
    """Samples `paths` paths of each model and returns their moments.

    experiment    an `Experiment`, a preset's name or the path of an experiment file
    models        by default all three, but for interacting particles that would take long.
                  Both equations share their noise
    tolerance     stop once every moment has this relative standard error; `paths` is the cap
    workers       threads, by default one per core. They never change a number
    executor      a `concurrent.futures` executor, a Dask client or a scheduler's address
    out           a netCDF file, saved every `checkpoint` seconds and however the run ends
    observations  keep X − E X of every path
    snapshots     keep the densities of this many paths, at the start and the observation times
    progress      after two seconds, show a bar in a terminal or notebook, or print lines in a log

    With `out`, a signal such as SIGTERM first saves the file and then has its usual effect. While
    another run writes that file, this one raises `InputError`.
    """
    with nullcontext() if out is None else Checkpoints(out, overwrite, checkpoint) as saves:
        job = Job.new(experiment, paths, tolerance, seed, models, saves, observations, snapshots)
        return job.run(executor, workers, progress)


def resume(
    file: str | PathLike[str],
    paths: int | float | None = None,
    *,
    tolerance: float | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: float = INTERVAL,
    progress: bool = True,
) -> Result | Any:  # not `Result | Dataset`, which programs typed for a Result would fail
    """Continues a result file in place, to `paths` in all: by default, to the file's own goal.

    The other arguments, and signals, are as for `run`. A file that another run is writing, or
    whose formulas this release reads differently, raises `InputError` and is left as it is.
    The file of a `sweep` is continued to `paths` at each point, and gives its dataset.
    """
    check_readable(file)
    with Checkpoints(file, True, checkpoint, "file") as checkpoints:
        result = resumed_job(checkpoints, paths, tolerance).run(executor, workers, progress)
    return result if isinstance(result, Result) else result.to_xarray()


def resumed_job(checkpoints: Checkpoints, paths: Any, tolerance: Any) -> Job | SweepJob:
    """Continues the run or the sweep in the file of `checkpoints`."""
    try:
        return Job.resumed(checkpoints, paths, tolerance)
    except SweepFileError:
        return SweepJob.resumed(checkpoints, paths, tolerance)


def _updates(
    job: Job, executor: Any, workers: int | None, show_progress: bool
) -> Generator[Result, None, None]:
    last = None
    with (
        closing(Progress(show_progress)) as progress,
        closing(job.ticks(executor, workers)) as ticks,
    ):
        for _ in ticks:
            job.report(partial(show_stage, progress))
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
    progress: bool = False,
) -> Generator[Result, None, None]:
    """As `run`, but yields the result so far after every batch. Leaving the loop stops the run."""
    job = Job.new(experiment, paths, tolerance, seed, models, observations=observations)
    return _updates(job, executor, workers, progress)
