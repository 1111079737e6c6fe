"""The error of starting on the nodes, which all three models share and so cannot show.

A particle from x has the variance v(x), so N Var X is the mean of v under the initial density.
That mean is taken over the nodes, and over a much finer grid.
"""

import math
import threading
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached
from scipy.fft import next_fast_len

from dkengine.domain import on_axes
from dkengine.exact.particle_cumulants import marginal_cumulants
from dkengine.experiment import Experiment
from dkengine.experiment.positions import Positions
from dkengine.grid import Array
from dkengine.schemes.node_grid import Grid

# Per axis. These are odd, so that a wave that the nodes alias is not aliased here as well.
FINE_POINTS = {1: 3**10, 2: 495, 3: 81}
MOST_FINE_NODES = 2**22
NEGLIGIBLE = 1e-9  # a variance this small, for a test function of size one, is rounding


class DatumError(NamedTuple):
    """Each is the value on the nodes over the true one."""

    mass: float
    variances: Array  # [observation]


def _averages(experiment: Experiment, grid: Grid, weights: Array | float = 1.0) -> Array:
    """The datum's mean on this grid, and then each observation's variance, or 0 if not known."""
    datum = on_axes(experiment.initial_function, grid.axes).ravel()
    shares = np.where(np.isfinite(datum), np.maximum(datum, 0.0), 0.0) * weights
    found = np.zeros(1 + len(experiment.observe))
    found[0] = shares.mean()
    for m in np.flatnonzero(np.any(experiment.moments, axis=0) & (found[0] > 0)).tolist():
        if (cumulants := marginal_cumulants(experiment, m, grid.axes, 2)) is not None:
            found[1 + m] = np.average(cumulants[0], weights=shares)
    return found


def _key(experiment: Experiment, grid: Grid) -> tuple[object, ...]:
    observed = np.any(experiment.moments, axis=0).tobytes()
    return experiment.initial, experiment.observe, experiment.dynamics, observed, grid


_true_averages = cached(LRUCache(64), _key, threading.Lock())(_averages)


def datum_error(experiment: Experiment, grid: Grid, weights: Array | float = 1.0) -> DatumError:
    """For the nodes of `grid`, whose `weights` have the mean one."""
    if isinstance(experiment.initial, Positions):  # they have no density but that on the nodes
        return DatumError(1.0, np.ones(len(experiment.observe)))
    usual = FINE_POINTS[experiment.dimension]
    fine = [max(usual, next_fast_len(n + n // 8)) for n in grid.shape]
    if math.prod(fine) > MOST_FINE_NODES:  # a long, thin grid
        fine = [next_fast_len(n + 1 + n // 8) for n in grid.shape]
    true = _true_averages(experiment, Grid(grid.domain, tuple(fine)))
    known = true > np.array([0.0] + [NEGLIGIBLE] * len(experiment.observe))
    ratios = np.divide(
        _averages(experiment, grid, weights), true, out=np.ones_like(true), where=known
    )
    return DatumError(float(ratios[0]), ratios[1:])
