"""Monte Carlo points for the studies of errors."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from dkengine.discretisation import discretise
from dkengine.exact import ExactMoments
from dkengine.exact.spread import non_gaussianity
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED
from dkengine.sampling import Tally, sample_batch
from dkengine.sampling.error_bars import ErrorBars, error_bars
from dkengine.sampling.tally import PAIRED
from dkengine.studies.comparison import Index, points
from dkengine.studies.sampling_plan import SamplingPlan, is_resolved, upper_bound
from dkengine.studies.sweep_axes import varied


def _can_pair(experiment: Experiment, plan: SamplingPlan) -> bool:
    """Whether the linearised equation's exact moments hold, as the paired estimator needs."""
    if not discretise(experiment).mean_field_is_negative:
        return True
    plan.note(
        "Where the mean field dips below zero, the exact values of both equations are off, "
        "and the points are plain estimates rather than paired ones."
    )
    return False


class Estimator:
    """Gives the error bars at one point of a sweep, from the exact values already in its data."""

    def __init__(
        self, point: Experiment, linearised: Array, spread: Array, plan: SamplingPlan
    ) -> None:
        spreads = dict.fromkeys(EQUATIONS, spread)
        self._exact = ExactMoments(
            point,
            {LINEARISED: linearised},
            0.0,
            spreads=spreads,
            non_gaussianity=non_gaussianity(point),
        )
        self._best = PAIRED if _can_pair(point, plan) else DEAN_KAWASAKI

    def plain(self, tally: Tally, model: str) -> ErrorBars:
        return error_bars(tally, model, self._exact)

    def best(self, tally: Tally) -> ErrorBars:
        """Dean–Kawasaki's moments, by the paired estimator where that holds."""
        return error_bars(tally, self._best, self._exact)


def spreads(exact: xr.Dataset) -> Array:
    """The variable `spread`, or NaN for a dataset of release 0.1.0, which has none."""
    return exact.get("spread", exact.reference * np.nan).values


def sample_errors(
    experiment: Experiment, exact: xr.Dataset, plan: SamplingPlan
) -> Iterator[xr.Dataset]:
    """Adds the sampled distance from the particles' exact moments, at every point of a sweep."""
    dims = exact.error.dims
    axes = {str(name): exact[name].values.tolist() for name in dims[1:-1]}
    reference, linearised = exact.reference.values, exact.value.sel(model=LINEARISED).values
    tallies = {
        index: Tally(varied(experiment, **changes))
        for index, changes in points(axes)
        if np.isfinite(linearised[index]).all()
    }
    sizes = {index: plan.slice_size(t.experiment, EQUATIONS) for index, t in tallies.items()}
    errors, standard_errors = np.full((2, *exact.error.shape), np.nan)
    reliable: Any = np.zeros(errors.shape, bool)
    estimators: dict[Index, Estimator] = {}
    paths = np.zeros(reference.shape[:-1], int)

    def so_far() -> xr.Dataset:
        return exact.assign(
            sampled_error=(dims, abs(errors)),
            standard_error=(dims, standard_errors.copy()),
            reliable=(dims, reliable.copy()),
            resolved=(dims, is_resolved(errors, standard_errors, paths[..., None]) & reliable),
            upper_bound=(dims, upper_bound(errors, standard_errors)),
            paths=(dims[1:-1], paths.copy()),
        )

    yield so_far()
    for index, batch in plan.slices(sizes):
        point = tallies[index].experiment
        tallies[index] += Tally.of(point, sample_batch(point, plan.seed, EQUATIONS, *batch))
        tally = tallies[index]
        if index not in estimators:
            estimators[index] = Estimator(point, linearised[index], spreads(exact)[index], plan)
        estimates = (estimators[index].best(tally), estimators[index].plain(tally, LINEARISED))
        errors[:, *index] = [estimate.value - reference[index] for estimate in estimates]
        standard_errors[:, *index] = [estimate.standard_error for estimate in estimates]
        reliable[:, *index] = [estimate.reliable for estimate in estimates]
        paths[index] += batch.size
        yield so_far()
