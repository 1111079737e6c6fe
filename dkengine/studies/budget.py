"""The error budget: a sampled Dean–Kawasaki moment minus the particles', split four ways.

space          the scheme as dt → 0, minus the particles                     exact
time step      the scheme with its dt, minus that limit                      exact
negative part  the paired estimate, minus the scheme's exact value           measured
sampling       the standard error of the plain estimate, at the paths so far measured
"""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED
from dkengine.sampling import Tally, sample_batch
from dkengine.schemes import SCHEMES
from dkengine.studies.comparison import error_sweep
from dkengine.studies.sampled_errors import best_estimate, can_pair
from dkengine.studies.sampling_plan import SamplingPlan, is_resolved, upper_bound
from dkengine.studies.study import Study
from dkengine.studies.time_budget import TimeBudget
from dkengine.studies.timing import path_costs

SOURCES = SPACE, TIME_STEP, NEGATIVE_PART, SAMPLING = (
    "space",
    "time step",
    "negative part",
    "sampling",
)
DIMS = ("source", "moment")


def _advice(experiment: Experiment, terms: Array, paths: int) -> str:
    """What to refine, given one moment's terms with NaN for those that are not known."""
    sizes = np.nan_to_num(abs(terms))
    if not sizes.any():
        return "No part of the error is known yet."
    source, bias = SOURCES[sizes.argmax()], sizes[:-1].max()
    if source == SAMPLING:
        needed = paths * (sizes[-1] / bias) ** 2 if bias else math.inf
        enough = f" About {float(f'{needed:.1e}'):,.0f} would match the next largest part."
        return "Sampling dominates: run more paths, or use the paired estimate." + (
            enough if needed < 1e15 else ""
        )
    return {
        SPACE: f"The grid dominates: twice the cells divide this part by about "
        f"{2 ** SCHEMES[experiment.scheme].order}, for smooth functions.",
        TIME_STEP: f"The time step dominates: dt = {experiment.dt / 2:g} about halves this part.",
        NEGATIVE_PART: "The negative part dominates: use more particles or fewer cells.",
    }[source]


def _with_advice(experiment: Experiment, data: xr.Dataset, known: Array, paths: int) -> xr.Dataset:
    advice = [
        "This moment is zero by symmetry: all that an estimate shows is sampling error."
        if vanishes
        else _advice(experiment, terms, paths)
        for terms, vanishes in zip(known.T, data.vanishes.values, strict=True)
    ]
    return data.assign(advice=("moment", advice))


def exact(experiment: Experiment, budget: TimeBudget) -> xr.Dataset:
    stepped, limit = (
        error_sweep(experiment, budget, {"cells": [experiment.cells]}, limit).squeeze("cells", True)
        for limit in (False, True)
    )
    value, continuous = (
        data.value.sel(model=DEAN_KAWASAKI, drop=True) for data in (stepped, limit)
    )
    terms = np.full((len(SOURCES), len(experiment.moments)), np.nan)
    terms[0] = limit.error.sel(model=DEAN_KAWASAKI) * np.sign(continuous - limit.reference)
    terms[1] = np.where(stepped.vanishes, 0.0, value - continuous)
    data = stepped[["reference", "vanishes"]].assign(
        value=value,
        linearised=stepped.value.sel(model=LINEARISED, drop=True),
        error=(DIMS, terms),
    )
    return _with_advice(experiment, data.assign_coords(source=list(SOURCES)), terms, 0)


def _measured(exact: xr.Dataset, tally: Tally, plan: SamplingPlan) -> xr.Dataset:
    paths, terms = tally.paths(DEAN_KAWASAKI), exact.error.values.copy()
    errors = np.zeros_like(terms)
    terms[2:], errors[2:] = np.nan, np.nan
    if paths:
        estimate = best_estimate(tally, exact.linearised.values, can_pair(tally.experiment, plan))
        terms[2], errors[2] = estimate.value - exact.value.values, estimate.standard_error
        terms[3], errors[3] = tally.estimate(DEAN_KAWASAKI).standard_error, 0.0
    resolved = abs(terms) > 0
    resolved[2] = is_resolved(terms[2], errors[2], paths)
    data = exact.assign(
        error=(DIMS, terms),
        standard_error=(DIMS, errors),
        resolved=(DIMS, resolved),
        upper_bound=(DIMS, upper_bound(terms, errors)),
        paths=paths,
    )
    return _with_advice(tally.experiment, data, np.where(resolved, terms, np.nan), paths)


def sample(experiment: Experiment, exact: xr.Dataset, plan: SamplingPlan) -> Iterator[xr.Dataset]:
    """Fills in the last two sources, and measures the cost of a path in every other slice."""
    tally, timings = Tally(experiment), path_costs(experiment, plan)
    slices = plan.slices({EQUATIONS: plan.slice_size(experiment, EQUATIONS)})
    costs = next(timings)
    yield _measured(exact, tally, plan).assign(costs)
    for _, batch in slices:
        tally += Tally.of(experiment, sample_batch(experiment, plan.seed, EQUATIONS, *batch))
        measured = _measured(exact, tally, plan)
        yield measured.assign(costs)
        if (newer := next(timings, None)) is not None:
            yield measured.assign(costs := newer)
    for costs in timings:
        yield _measured(exact, tally, plan).assign(costs)


error_budget = Study(
    "error-budget",
    "Error budget",
    "The longest bar is the part of the error to refine first.",
    exact,
    sample,
)
