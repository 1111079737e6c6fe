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

from dkengine.exact.corners import order_at_corners
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED
from dkengine.sampling import Tally, sample_batch
from dkengine.schemes import SCHEMES
from dkengine.studies.comparison import error_sweep
from dkengine.studies.sampled_errors import Estimator, spreads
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
    if source == SPACE and experiment.mesh:
        order = min(SCHEMES[experiment.scheme].order, order_at_corners(experiment.geometry))
        return (
            f"The mesh dominates: refining it once divides this part by about "
            f"{float(f'{2**order:.2g}'):g}, for smooth functions."
        )
    return {
        SPACE: f"The grid dominates: twice the cells divide this part by about "
        f"{2 ** SCHEMES[experiment.scheme].order}, for smooth functions.",
        TIME_STEP: f"The time step dominates: dt = {experiment.dt / 2:g} about halves this part.",
        NEGATIVE_PART: "The negative part dominates: use more particles or "
        + ("a coarser mesh." if experiment.mesh else "fewer cells."),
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
        error_sweep(experiment, budget, {"particles": [experiment.particles]}, limit).squeeze(
            "particles", True
        )
        for limit in (False, True)
    )
    value, continuous = (
        data.value.sel(model=DEAN_KAWASAKI, drop=True) for data in (stepped, limit)
    )
    terms = np.full((len(SOURCES), len(experiment.moments)), np.nan)
    terms[0] = limit.error.sel(model=DEAN_KAWASAKI) * np.sign(continuous - limit.reference)
    terms[1] = np.where(stepped.vanishes, 0.0, value - continuous)
    data = stepped[["reference", "vanishes", "spread"]].assign(
        value=value,
        linearised=stepped.value.sel(model=LINEARISED, drop=True),
        error=(DIMS, terms),
    )
    return _with_advice(experiment, data.assign_coords(source=list(SOURCES)), terms, 0)


def _measured(exact: xr.Dataset, tally: Tally, estimator: Estimator | None) -> xr.Dataset:
    """`exact` with the last two sources filled in. There is no `estimator` before any path."""
    paths, terms = tally.paths(DEAN_KAWASAKI), exact.error.values.copy()
    errors, reliable = np.zeros_like(terms), np.ones(terms.shape, bool)
    terms[2:], errors[2:], reliable[2:] = np.nan, np.nan, False
    if estimator:
        best, plain = estimator.best(tally), estimator.plain(tally, DEAN_KAWASAKI)
        terms[2], errors[2] = best.value - exact.value.values, best.standard_error
        terms[3], errors[3] = plain.standard_error, 0.0
        reliable[2:] = best.reliable, plain.reliable
    nonzero = abs(terms) > 0
    nonzero[2] = is_resolved(terms[2], errors[2], paths) & reliable[2]
    data = exact.assign(
        error=(DIMS, terms),
        standard_error=(DIMS, errors),
        reliable=(DIMS, reliable),
        resolved=(DIMS, nonzero & reliable),
        upper_bound=(DIMS, upper_bound(terms, errors)),
        paths=paths,
    )
    # An unreliable standard error is too small rather than too large, so the advice still uses it.
    return _with_advice(tally.experiment, data, np.where(nonzero, terms, np.nan), paths)


def sample(experiment: Experiment, exact: xr.Dataset, plan: SamplingPlan) -> Iterator[xr.Dataset]:
    """Fills in the last two sources, and measures the cost of a path in every other slice."""
    tally, timings, estimator = Tally(experiment), path_costs(experiment, plan), None
    slices = plan.slices({EQUATIONS: plan.slice_size(experiment, EQUATIONS)})
    measured, costs = _measured(exact, tally, estimator), next(timings)
    yield measured.assign(costs)
    for _, batch in slices:
        tally += Tally.of(experiment, sample_batch(experiment, plan.seed, EQUATIONS, *batch))
        estimator = estimator or Estimator(
            experiment, exact.linearised.values, spreads(exact), plan
        )
        measured = _measured(exact, tally, estimator)
        yield measured.assign(costs)
        if (newer := next(timings, None)) is not None:
            yield measured.assign(costs := newer)
    for costs in timings:
        yield measured.assign(costs)


error_budget = Study(
    "error-budget",
    "Error budget",
    "The longest bar is the part of the error to refine first.",
    exact,
    sample,
)
