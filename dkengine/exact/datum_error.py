"""The error of starting on the nodes, which all three models share and so cannot show.

A particle from x has the variance v(x), so N Var X is the mean of v under the initial density.
That mean is taken over the nodes, and over a much finer grid.
"""

import threading
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached
from scipy.fft import next_fast_len

from dkengine import grid
from dkengine.exact.particle_cumulants import marginal_cumulants
from dkengine.experiment import Experiment
from dkengine.grid import Array

# Per axis. These are odd, so that a wave that the nodes alias is not aliased here as well.
FINE_POINTS = {1: 3**10, 2: 495, 3: 81}
NEGLIGIBLE = 1e-9  # a variance this small, for a test function of size one, is rounding


class DatumError(NamedTuple):
    """Each is the value on the nodes over the true one."""

    mass: float
    variances: Array  # [observation]


def _averages(experiment: Experiment, points: int, weights: Array | float = 1.0) -> Array:
    """The datum's mean on this grid, and then each observation's variance."""
    datum = grid.on_grid(experiment.initial_function, points, experiment.dimension).ravel()
    shares = np.where(np.isfinite(datum), np.maximum(datum, 0.0), 0.0) * weights
    found = np.zeros(1 + len(experiment.observe))
    found[0] = shares.mean()
    for m in np.flatnonzero(np.any(experiment.moments, axis=0) & (found[0] > 0)).tolist():
        found[1 + m] = np.average(marginal_cumulants(experiment, m, points, 2)[0], weights=shares)
    return found


def _without_grid(experiment: Experiment, points: int) -> tuple[object, ...]:
    observed = np.any(experiment.moments, axis=0).tobytes()
    return experiment.initial, experiment.observe, experiment.dimension, observed, points


_true_averages = cached(LRUCache(64), _without_grid, threading.Lock())(_averages)


def datum_error(experiment: Experiment, points: int, weights: Array | float = 1.0) -> DatumError:
    """For `points` nodes per axis, whose `weights` have the mean one."""
    fine = max(FINE_POINTS[experiment.dimension], next_fast_len(points + points // 8))
    found, true = _averages(experiment, points, weights), _true_averages(experiment, fine)
    known = true > np.array([0.0] + [NEGLIGIBLE] * len(experiment.observe))
    ratios = np.divide(found, true, out=np.ones_like(true), where=known)
    return DatumError(float(ratios[0]), ratios[1:])
