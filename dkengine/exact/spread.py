"""How much one path's contribution to a moment, ∏ (X_m − E X_m)^(j_m), varies from path to path."""

from functools import cache

import numpy as np

from dkengine.discretisation import discretise
from dkengine.exact.particle_cumulants import marginal_cumulants
from dkengine.exact.power_series import Powers
from dkengine.exact.sites import start_sites, thinned
from dkengine.experiment import Experiment
from dkengine.grid import Array


def gaussian_moments(covariance: Array, moments: tuple[Powers, ...]) -> Array:
    """E ∏ X_m^(j_m) for centred Gaussian X, by Isserlis' theorem."""
    entries = covariance.tolist()

    @cache
    def moment(factors: tuple[int, ...]) -> float:
        if not factors or len(factors) % 2:
            return float(not factors)
        first, *rest = factors
        places = {m: rest.index(m) for m in rest}
        return sum(
            rest.count(m) * entries[first][m] * moment((*rest[:k], *rest[k + 1 :]))
            for m, k in places.items()
        )

    return np.array([moment(tuple(np.repeat(range(len(j)), j).tolist())) for j in moments])


def gaussian_spreads(covariance: Array, moments: tuple[Powers, ...]) -> Array:
    """The standard deviation of each product for Gaussian X."""
    deviations = np.sqrt(np.abs(np.diag(covariance)))
    scales = np.where(deviations > 0, deviations, 1.0)
    doubled = tuple(tuple(2 * power for power in j) for j in moments)
    found = gaussian_moments(covariance / np.outer(scales, scales), (*moments, *doubled))
    once, twice = found.reshape(2, -1)
    return np.sqrt(np.maximum(twice - once**2, 0.0)) * (scales ** np.array(moments)).prod(axis=1)


def non_gaussianity(experiment: Experiment) -> Array | None:
    """For each moment, the greatest squared skewness or |excess kurtosis| of its observations.

    It is 1/λ for a Poisson count of mean λ. The particles' values stand for Dean–Kawasaki's too.
    """
    counts = discretise(experiment).start.counts
    sites, shares = thinned(start_sites(experiment), counts / experiment.particles)
    powers, found = np.array(experiment.moments), np.zeros(len(experiment.observe))
    for m in np.flatnonzero(powers.any(axis=0)).tolist():
        if (cumulants := marginal_cumulants(experiment, m, sites)) is None:
            return None
        second, third, fourth = np.einsum("jn,n->j", cumulants, shares)
        if second > 1e-30:
            found[m] = max(third**2 / second**3, abs(fourth) / second**2) / experiment.particles
    return (found * (powers > 0)).max(axis=1)
