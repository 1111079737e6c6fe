"""What Boltzmann's law gives for independent particles at rest in a potential."""

import math
from functools import lru_cache

import numpy as np

from dkengine.domain import on_axes
from dkengine.exact.cumulants import FLAT
from dkengine.exact.power_series import Powers
from dkengine.experiment import Experiment

POINTS = {1: (10_000, 16_384), 2: (243, 384), 3: (45, 64)}  # per axis, of two midpoint rules
TOLERANCE = 1e-3


def _variance(experiment: Experiment, m: int, points: int) -> float:
    assert experiment.potential_function is not None
    axes = experiment.geometry.axes(points, 0.5)
    energy = on_axes(experiment.potential_function, axes) / experiment.diffusion
    weights, values = np.exp(energy.min() - energy), on_axes(experiment.test_functions[m], axes)
    mean = np.average(values, weights=weights)
    variance = float(np.average((values - mean) ** 2, weights=weights))
    return variance if variance > (FLAT * mean) ** 2 else math.nan


@lru_cache(maxsize=64)
@np.errstate(all="ignore")
def boltzmann_variance(experiment: Experiment, powers: Powers) -> float:
    """Var(φ)/N under exp(−V/D), if the powers are those of the variance of one observation.

    It is NaN for other powers, without a potential, with a force or an interaction, for a constant
    φ, and where two quadratures disagree.
    """
    dynamics = experiment.dynamics
    if dynamics.potential is None or dynamics.force is not None or dynamics.interacts:
        return math.nan
    if not sum(powers) == max(powers) == 2:
        return math.nan
    rough, fine = (_variance(experiment, powers.index(2), n) for n in POINTS[experiment.dimension])
    return fine / experiment.particles if abs(fine - rough) <= TOLERANCE * fine else math.nan
