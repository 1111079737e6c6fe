"""Monte Carlo points for the studies of errors."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import xarray as xr

from dkengine.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED
from dkengine.sampling import Estimate, Tally, sample_batch
from dkengine.studies.comparison import points
from dkengine.studies.sampling_plan import SamplingPlan, is_resolved, upper_bound


def can_pair(experiment: Experiment, plan: SamplingPlan) -> bool:
    """Whether the linearised equation's exact moments hold, as the paired estimator needs."""
    discretisation = discretise(experiment)
    if discretisation.lowest_mean_field >= -1e-9 * discretisation.initial.max():
        return True
    plan.note(
        "Where the mean field dips below zero, the exact values of both equations are off, "
        "and the points are plain estimates rather than paired ones."
    )
    return False


def best_estimate(tally: Tally, exact_linearised: Array, pair: bool) -> Estimate:
    """Of Dean–Kawasaki's moments."""
    return (pair and tally.paired(exact_linearised)) or tally.estimate(DEAN_KAWASAKI)


def sample_errors(
    experiment: Experiment, exact: xr.Dataset, plan: SamplingPlan
) -> Iterator[xr.Dataset]:
    """Adds the sampled distance from the particles' exact moments, at every point of a sweep."""
    dims = exact.error.dims
    axes = {str(name): exact[name].values.tolist() for name in dims[1:-1]}
    reference, linearised = exact.reference.values, exact.value.sel(model=LINEARISED).values
    tallies = {
        index: Tally(experiment.replace(**changes))
        for index, changes in points(axes)
        if np.isfinite(reference[index]).all()
    }
    sizes = {index: plan.slice_size(t.experiment, EQUATIONS) for index, t in tallies.items()}
    errors, standard_errors = np.full((2, *exact.error.shape), np.nan)
    pairs = cache(partial(can_pair, plan=plan))
    paths = np.zeros(reference.shape[:-1], int)

    def so_far() -> xr.Dataset:
        return exact.assign(
            sampled_error=(dims, abs(errors)),
            standard_error=(dims, standard_errors.copy()),
            resolved=(dims, is_resolved(errors, standard_errors, paths[..., None])),
            upper_bound=(dims, upper_bound(errors, standard_errors)),
            paths=(dims[1:-1], paths.copy()),
        )

    yield so_far()
    for index, batch in plan.slices(sizes):
        point = tallies[index].experiment
        tallies[index] += Tally.of(point, sample_batch(point, plan.seed, EQUATIONS, *batch))
        tally = tallies[index]
        estimates = (
            best_estimate(tally, linearised[index], pairs(point)),
            tally.estimate(LINEARISED),
        )
        errors[:, *index] = [estimate.value - reference[index] for estimate in estimates]
        standard_errors[:, *index] = [estimate.standard_error for estimate in estimates]
        paths[index] += batch.size
        yield so_far()
