"""The covariances of the linearised equation with a pair potential. No other model has exact ones.

It is the recursion of `backward_steps` to first order, with F′ taken at each step's mean field.
Each step adds the covariance of what its noise contributes to the observations.
"""

from typing import NamedTuple

import numpy as np

from dkengine.discretisation import discretise
from dkengine.exact.backward_steps import divisors_of_dt
from dkengine.exact.equation_cumulants import scaled_weights
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.resources.cache import cached_by_size


class PairCovariance(NamedTuple):
    matrix: Array  # [observation, observation]; not finite where it overflows
    # For each observation, the standard deviation that it would have with random weights of the
    # same size. Every mode adds to that, and rounding scales with it.
    rough_deviations: Array


@np.errstate(all="ignore")
def _covariance(experiment: Experiment, weights: Array, steps: Array) -> Array:
    """Of weights[k]·ρ at steps[k]."""
    shared = discretise(experiment)
    pair, time_step = shared.pair_drift, shared.time_step
    assert pair is not None
    variances = pair.weights * (experiment.dynamics.variance(experiment.dt) / experiment.particles)
    weight, later = np.zeros((2, *weights.shape))
    found = np.zeros((len(weights),) * 2)
    for step, rho, _ in shared.mean_field_backwards(int(steps.max())):
        weight[steps == step + 1] = weights[steps == step + 1]
        flux = pair.at(rho)
        solved, weight = time_step.backward(weight, later, step == 0)
        weight += flux.adjoint(time_step.drift_weight(solved, later, step == 0))
        slopes = pair.gradient(solved - later / 3)
        noise = variances * np.maximum(flux.noise_density, 0.0)
        found += np.einsum("ar,br->ab", slopes * noise, slopes)
        later = solved
    return found


@cached_by_size()
@np.errstate(all="ignore")
def pair_covariance(experiment: Experiment, limit: bool = False) -> PairCovariance:
    """For the experiment's time step or, if `limit`, as dt → 0."""
    weights, units = scaled_weights(experiment)
    normals = np.random.default_rng(0).standard_normal(weights.shape)
    rough = normals * np.sqrt(np.mean(weights**2, axis=1, keepdims=True))
    steps, count = np.array(experiment.observation_steps), len(units)
    found = np.zeros((2 * count,) * 2)
    for divisor, share in divisors_of_dt(steps, limit):
        finer = experiment.replace(dt=experiment.dt / divisor) if limit else experiment
        found += share * _covariance(
            finer, np.vstack([weights, rough]), np.tile(steps, 2) * divisor
        )
    matrix = found[:count, :count] * np.outer(units, units)
    return PairCovariance(matrix, np.sqrt(np.abs(np.diag(found)[count:])) * units)
