"""Sweeping from Python."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from dkengine.errors import InputError
from dkengine.experiment import Source
from dkengine.models import model_names
from dkengine.runs.checkpoints import INTERVAL, Checkpoints
from dkengine.runs.output import file_name
from dkengine.runs.parameter_sweep.sweep_file import continued
from dkengine.runs.parameter_sweep.sweep_job import SweepJob, check_paths
from dkengine.runs.parameter_sweep.sweep_plan import plan_sweep
from dkengine.runs.parameter_sweep.sweep_point import Point
from dkengine.runs.parameter_sweep.sweep_result import TAKEN_NAMES, SweepResult
from dkengine.sampling import check_seed
from dkengine.sampling.observer import THRESHOLD, observer_for
from dkengine.validation.values import real_number, shown

if TYPE_CHECKING:
    import xarray


def asked_sweep(
    experiment: Source,
    over: Any,
    paths: Any,
    formulas: Any,
    seed: Any,
    models: str | Iterable[str] | None,
    order: Any,
    mode: Any,
    threshold: Any,
) -> SweepResult:
    """The sweep of these arguments of `dk.sweep`, with no paths yet."""
    goal, seed = check_paths(paths), check_seed(seed)
    chosen = None if models is None else model_names(models)
    if not isinstance(order, bool | np.bool_ | None):
        raise InputError("order", f"must be True or False, not {shown(order)}")
    plan = plan_sweep(experiment, over, formulas)
    for name in plan.axes.keys() & TAKEN_NAMES:
        raise InputError(name, "names a variable of the dataset; call the parameter K, say")
    customised = mode is not None or threshold is not None
    if order is None:
        order = customised or any(point.interaction is not None for point in plan.experiments)
    elif customised and not order:
        raise InputError("order", "is turned off, so leave out `mode` and `threshold`")
    options = None
    if order:
        if any(point.mesh is not None for point in plan.experiments):
            raise InputError("order", "counts clusters, which need a regular grid; leave it out")
        level = THRESHOLD if threshold is None else real_number(threshold, "threshold")
        if mode is not None:
            mode = list(observer_for(plan.experiments[0], mode=mode).mode)
        options = {"mode": mode, "threshold": level}
    points = tuple(map(Point.empty, plan.experiments))
    return SweepResult(plan, seed, goal, chosen, options, points)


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
