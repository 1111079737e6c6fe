"""Sweeping from Python."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from dkengine.experiment import Source
from dkengine.runs.checkpoints import INTERVAL, Checkpoints
from dkengine.runs.output import file_name
from dkengine.runs.parameter_sweep.sweep_file import continued
from dkengine.runs.parameter_sweep.sweep_job import SweepJob, asked_sweep
from dkengine.runs.parameter_sweep.sweep_result import SweepResult

if TYPE_CHECKING:
    import xarray


@contextmanager
def sweep_job(
    asked: SweepResult, out: str | os.PathLike[str] | None, overwrite: bool, checkpoint: Any
) -> Iterator[SweepJob]:
    """The job, which holds the lock of `out` within the block, and continues it if it exists."""
    if out is None:
        yield SweepJob(asked, None)
        return
    keep = not overwrite and os.path.exists(os.path.expanduser(file_name(out, "out")))
    with Checkpoints(out, overwrite or keep, checkpoint) as saves:
        yield SweepJob(continued(saves.output.name, asked) if keep else asked, saves)


def sweep(
    experiment: Source,
    over: Mapping[str, Any],
    paths: int | float | None = None,
    *,
    formulas: Mapping[str, Any] | None = None,
    seed: int = 1,
    models: str | Iterable[str] | None = None,
    order: bool | None = None,
    mode: Any = None,
    threshold: float | None = None,
    workers: int | None = None,
    executor: Any = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    checkpoint: float = INTERVAL,
    progress: bool = True,
) -> "xarray.Dataset":
    """Runs `paths` paths at every combination of the values of one or two keys.

        dk.sweep("narrow-well", {"particles": [1e3, 1e4], "scheme": ["fd2", "fv"]}, 1000)
        dk.sweep("uniform", {"K": "0:3:0.25"}, 1000, formulas={"interaction": "-K*cos(x)"})

    over       keys of an experiment, or parameters of its formulas, each with a list of values or
               with text such as "0:3:0.25"
    formulas   by key, formulas that take the place of the experiment's and may hold parameters
    order      also estimate the order parameter and the number of clusters at the last time, which
               runs every path twice. By default, if there is an interaction
    mode, threshold  of these two, as for `time_series`
    out        a netCDF file. If it holds the same sweep, that is continued to `paths`

    The other arguments are as for `run`. The dataset has a dimension for each key of `over`, and at
    each point the numbers of a `run` with the same seed. Every point is checked first. One that
    blows up while it runs has `failed` = 1, a `failure` message and NaN estimates.
    """
    asked = asked_sweep(experiment, over, paths, formulas, seed, models, order, mode, threshold)
    with sweep_job(asked, out, overwrite, checkpoint) as job:
        return job.run(executor, workers, progress).to_xarray()
