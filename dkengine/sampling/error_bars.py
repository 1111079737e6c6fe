"""Standard errors whose 95 % intervals hold, and a mark on those that may not.

A high power of X is strongly skewed. A small sample misses its tail, and then underestimates both
the moment and its own standard error. By Edgeworth's expansion, an interval from the sample's
standard error loses about γ²/4n of its coverage, for n paths and skewness γ. Until that loss is
small, the exact standard deviation of one path's product takes the sample's place.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dkengine.exact import ExactMoments
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI, LINEARISED
from dkengine.sampling.tally import PAIRED, Tally

FEWEST_PATHS = 32
PATHS_PER_SQUARED_SKEWNESS = 15
PATHS_PER_KURTOSIS = 0.5  # with fewer, the intervals of odd moments are too wide
NEARLY_GAUSSIAN = 0.2  # the largest relative error of a product's variance, if X is taken as such
# The relative error of an observation's scale in float32. Every path has the same, and the two
# equations have different ones, so it stays in the paired estimate however many paths run.
ROUNDING = 2.0**-24


class ErrorBars(NamedTuple):
    """Arrays over the moments. Where `reliable`, value ± 1.96 errors is a 95 % interval."""

    value: Array
    standard_error: Array
    reliable: Array


@lru_cache(maxsize=4096)
def _power_of_poisson(power: int, non_gaussianity: float) -> tuple[float, float, float]:
    """The variance, squared skewness and kurtosis of Y^power.

    Y is a standardised Poisson count of mean 1/non_gaussianity, and normal where that is zero.
    """
    moments = [1.0]
    for n in range(1, 4 * power + 1):
        terms = (
            math.comb(n - 1, r - 1) * non_gaussianity ** (r / 2 - 1) * moments[n - r]
            for r in range(2, n + 1)
        )
        moments.append(sum(terms))
    raw = moments[::power]
    second, third, fourth = (
        sum(math.comb(n, r) * raw[r] * (-raw[1]) ** (n - r) for r in range(n + 1))
        for n in (2, 3, 4)
    )
    return second, third**2 / second**3, fourth / second**2


def _powers_of_poisson(powers: Array, non_gaussianity: Array) -> Array:
    pairs = zip(powers.tolist(), np.minimum(non_gaussianity, 1e6).tolist(), strict=True)
    return np.array([_power_of_poisson(*pair) for pair in pairs]).T


def _negative_mass(tally: Tally) -> float:
    """A bound on ∫ρ⁻, the share by which ρ⁺ in the noise can raise a variance."""
    return math.sqrt(tally.squared_negative_norm * tally.experiment.geometry.volume)


def _non_gaussianity(tally: Tally, series: str, exact: ExactMoments) -> Array:
    if series == LINEARISED:
        return np.zeros(len(tally.experiment.moments))
    if series in tally.joint:
        return tally.joint[series].non_gaussianity()
    if exact.non_gaussianity is None:  # the usual size for a smooth test function
        return np.full(len(tally.experiment.moments), 1 / tally.experiment.particles)
    return exact.non_gaussianity


def paths_to_trust(tally: Tally, series: str, exact: ExactMoments) -> Array:
    """For each moment, the paths from which the sample's own standard error can be trusted."""
    powers = np.sum(tally.experiment.moments, axis=1)
    if series == PAIRED:  # the difference of two k-th powers is about k X^(k−1) δX
        powers = np.maximum(powers - 1, 1)
    _, skew, kurtosis = _powers_of_poisson(powers, _non_gaussianity(tally, series, exact))
    needed = np.maximum(PATHS_PER_SQUARED_SKEWNESS * skew, PATHS_PER_KURTOSIS * kurtosis)
    return np.maximum(FEWEST_PATHS, np.ceil(needed))


def _exact_spreads(tally: Tally, model: str, exact: ExactMoments) -> Array:
    """The standard deviation of one path's product, or NaN where X is too far from Gaussian."""
    powers = np.sum(tally.experiment.moments, axis=1)
    skewed = _powers_of_poisson(powers, _non_gaussianity(tally, model, exact))[0]
    gaussian = _powers_of_poisson(powers, np.zeros(len(powers)))[0]
    error = skewed / gaussian - 1
    if model == DEAN_KAWASAKI:
        error += powers * _negative_mass(tally) / 4
    return np.where(error <= NEARLY_GAUSSIAN, exact.spreads.get(model, np.nan), np.nan)


def _paired(tally: Tally, exact: ExactMoments) -> ErrorBars:
    difference, error = tally.estimate(PAIRED)
    control = exact.values[LINEARISED]
    powers = np.sum(tally.experiment.moments, axis=1)
    # An error of scale leaves the odd moments of the linearised equation at zero.
    size = np.hypot(control, tally.spread(LINEARISED)) * (powers % 2 == 0)
    error = np.hypot(error, ROUNDING * powers * size)
    trusted = tally.paths(PAIRED) >= paths_to_trust(tally, PAIRED, exact)
    unbiased = ~np.isnan(exact.spreads.get(LINEARISED, 0.0))
    found = ErrorBars(control + difference, error, (trusted | (error == 0)) & unbiased)
    if PAIRED not in tally.joint:
        return found
    # Pairing helps only while the two equations stay close.
    helps = (error < tally.estimate(DEAN_KAWASAKI).standard_error) & unbiased
    value, error = np.where(helps, found[:2], np.nan)
    return ErrorBars(value, error, found.reliable & helps)


@np.errstate(under="ignore", over="ignore")
def error_bars(tally: Tally, series: str, exact: ExactMoments) -> ErrorBars:
    """The moments of a model, or for `series` = "paired" Dean–Kawasaki's by that estimator.

    NaN stands for what too few paths cannot give. With an interaction it also stands for a paired
    estimate that is no better than the plain one, and for linearised moments lost in rounding.
    """
    if series == PAIRED:
        return _paired(tally, exact)
    (value, error), paths = tally.estimate(series), tally.paths(series)
    trusted = paths >= paths_to_trust(tally, series, exact)
    if series == LINEARISED and tally.experiment.interaction is not None:
        kept = ~np.isnan(value + exact.spreads.get(series, 0.0))
        value, error = np.where(kept, (value, error), np.nan)
        trusted &= kept
    if series in tally.joint:  # as at time zero, or for a constant φ
        trusted |= (error == 0) & (exact.spreads.get(LINEARISED, np.nan) == 0)
    if paths < FEWEST_PATHS or trusted.all():
        return ErrorBars(value, error, trusted)
    spreads = _exact_spreads(tally, series, exact)
    replaced = ~trusted & ~np.isnan(spreads + value)
    return ErrorBars(
        value, np.where(replaced, spreads / math.sqrt(paths), error), trusted | replaced
    )
