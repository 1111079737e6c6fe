"""From an experiment to the cumulants of each model, and from those to its moments."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from dkengine.discretisation import discretise
from dkengine.discretisation.precision import precision_for
from dkengine.exact.cost import check_cost
from dkengine.exact.cumulants import Cumulants
from dkengine.exact.equation_cumulants import equation_cumulants
from dkengine.exact.growth import lost_in_rounding
from dkengine.exact.pair_covariance import pair_covariance
from dkengine.exact.particle_cumulants import TooCostlyError, particle_cumulants
from dkengine.exact.power_series import Expansion, expansion_of
from dkengine.exact.spread import gaussian_moments, gaussian_spreads
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI, LINEARISED, PARTICLES
from dkengine.resources.cache import cached_by_size

SMALL = 0.01  # of its expected size: a smaller moment's accuracy is relative to that instead
DIP = 1e-4  # of the greatest initial density


@dataclass(frozen=True, eq=False)
class Solution:
    """The numbers of `ExactMoments`, which describes them."""

    experiment: Experiment
    values: dict[str, Array]
    accuracy: float
    variances: dict[str, Array] = field(default_factory=dict)
    spreads: dict[str, Array] = field(default_factory=dict)


def _change(experiment: Experiment, fine: Cumulants, coarse: Cumulants) -> float:
    """The largest relative difference between the experiment's moments by the two."""
    powers, counts = experiment.moments, discretise(experiment).start.counts
    values = fine.moments(powers, counts)
    sizes = np.maximum(abs(values), SMALL * fine.sizes(powers, counts))
    changes = abs(values - coarse.moments(powers, counts))
    return max(float((changes / np.where(sizes > 0, sizes, 1.0)).max()), 1e-15)


def refined_particles(experiment: Experiment, expansion: Expansion) -> tuple[Cumulants, Cumulants]:
    """The particles' cumulants, refined for the experiment's moments, and the refinement before."""
    return particle_cumulants(experiment, expansion, partial(_change, experiment))


@cached_by_size(
    lambda found: found.at_nodes.nbytes,
    key=lambda experiment, limit: (experiment.without_particles, limit),
)
def _of_equations(experiment: Experiment, limit: bool) -> Cumulants:
    """N enters only with the start, so a slider or a sweep over N solves this once."""
    return equation_cumulants(experiment, expansion_of(experiment.moments), limit)


def _noise_differs(experiment: Experiment) -> bool:
    """Whether ρ̄⁺ is so far from ρ̄ that even the linearised samples miss their exact moments."""
    discretisation = discretise(experiment)
    return bool(discretisation.lowest_mean_field < -DIP * discretisation.initial.max())


@np.errstate(all="ignore")
def _solve_interacting(experiment: Experiment, models: tuple[str, ...], limit: bool) -> Solution:
    """Only the linearised equation has values. They too are NaN where rounding spoils them."""
    values, variances, spreads = (
        dict.fromkeys(models, np.full(len(counted), np.nan))
        for counted in (experiment.moments, experiment.observe, experiment.moments)
    )
    if LINEARISED in models:
        check_cost(experiment, expansion_of(experiment.moments), True, limit)
        covariance, moments = pair_covariance(experiment, limit), experiment.moments

        def kept(numbers: Array, dtype: type) -> Array:
            lost = np.array(moments) @ lost_in_rounding(experiment, covariance, dtype) > 0
            return np.where(lost | ~np.isfinite(numbers), np.nan, numbers)

        values[LINEARISED] = kept(gaussian_moments(covariance.matrix, moments), np.float64)
        spreads[LINEARISED] = kept(
            gaussian_spreads(covariance.matrix, moments), precision_for(experiment)
        )
        variances[LINEARISED] = np.diag(covariance.matrix)
    for numbers in values.values():
        numbers.flags.writeable = False
    return Solution(experiment, values, math.nan, variances, spreads)


def solve(experiment: Experiment, models: tuple[str, ...], limit: bool) -> Solution:
    if experiment.dynamics.interacts:
        return _solve_interacting(experiment, models, limit)
    expansion, equations = expansion_of(experiment.moments), models != (PARTICLES,)
    check_cost(experiment, expansion, equations, limit)
    cumulants, accuracy = {}, 0.0
    if PARTICLES in models:
        accuracy = math.nan
        with suppress(TooCostlyError):
            cumulants[PARTICLES], coarse = refined_particles(experiment, expansion)
            accuracy = _change(experiment, cumulants[PARTICLES], coarse)
    if equations:
        cumulants[DEAN_KAWASAKI] = _of_equations(experiment, limit)
        cumulants[LINEARISED] = cumulants[DEAN_KAWASAKI].gaussian()
    start = discretise(experiment).start
    values, variances, spreads = {}, {}, {}
    for model in models:
        counts = start.counts if model == PARTICLES else start.load
        if model in cumulants:
            values[model] = cumulants[model].moments(experiment.moments, counts)
            covariance = cumulants[model].covariance(counts)
            variances[model] = np.diag(covariance)
            spreads[model] = gaussian_spreads(covariance, experiment.moments)
        else:
            values[model] = spreads[model] = np.full(len(experiment.moments), np.nan)
            variances[model] = np.full(len(experiment.observe), np.nan)
        if model != PARTICLES and _noise_differs(experiment):
            spreads[model] = np.full(len(experiment.moments), np.nan)
        values[model].flags.writeable = False
    return Solution(experiment, values, accuracy, variances, spreads)
