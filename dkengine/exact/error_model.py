"""A quick bound on the equations' relative error in a variance, for a free uniform density.

A wave k in the test function adds its share of the variance, times (kh/√3)^order for the grid and
0.12 D k² dt for the time step, but never more than that share. No scheme has a larger constant.
Above order two, elements have twice the distance between their nodes for h. In a meshed region the
order is no more than its corners allow, and the bound is only a guide.
"""

import numpy as np
from scipy import fft

from dkengine.domain import Domain, on_axes
from dkengine.exact.corners import order_at_corners
from dkengine.experiment import Experiment
from dkengine.grid import Array, Function
from dkengine.schemes import SCHEMES, NodeSet
from dkengine.schemes.node_grid import Grid

ALONG = {1: 3**10, 2: 3**8, 3: 3**7}  # points on each line
ACROSS = {1: 1, 2: 31, 3: 9}  # lines on each other axis
TIME_CONSTANT = 0.06


def _power_spectra(function: Function, domain: Domain) -> Array:
    """The mean power of 1, 2, … periods on unfolded lines along each axis, as [axis, wave]."""
    spectra, d = [], domain.dimension
    for a in range(d):
        axes = domain.axes(ACROSS[d], 0.3)
        axes[a] = domain.lower[a] + domain.periods[a] * (np.arange(ALONG[d]) + 0.3) / ALONG[d]
        values = on_axes(function, axes)
        modes = fft.rfft(np.where(np.isfinite(values), values, 0.0), axis=a, norm="forward")
        power = np.moveaxis(abs(modes) ** 2, a, 0).reshape(modes.shape[a], -1).mean(axis=1)
        spectra.append(np.where(power > 1e-24 * power.max(), power, 0.0)[1:])
    return np.array(spectra)


class ErrorModel:
    """`space(grid)` and `time(dt)` are arrays over the observations."""

    def __init__(self, experiment: Experiment) -> None:
        self._order, self._dynamics = SCHEMES[experiment.scheme].order, experiment.dynamics
        periods = np.arange(1.0, ALONG[experiment.dimension] // 2 + 1)
        self._waves = np.outer(experiment.geometry.wavenumbers, periods)
        self._shares = np.zeros((len(experiment.observe), *self._waves.shape))
        for m in np.flatnonzero(np.any(experiment.moments, axis=0)).tolist():
            variances = _power_spectra(experiment.test_functions[m], experiment.geometry)
            variances *= -np.expm1(
                -(self._waves**2) * self._dynamics.variance(experiment.observe[m].time)
            )
            # A wave along several axes is counted on each, and its errors add up.
            self._shares[m] = variances / (variances.sum(axis=1).max() or 1.0)

    def _weighted(self, errors: Array) -> Array:
        return np.minimum((self._shares * np.minimum(errors, 1.0)).sum(axis=(1, 2)), 1.0)

    def space(self, grid: NodeSet) -> Array:
        if isinstance(grid, Grid):
            h, order = np.array(grid.spacings)[:, None], float(self._order)
        else:
            h = np.average(grid.given.diameters, weights=grid.given.volumes)
            h /= np.sqrt(grid.domain.dimension)  # a cell's side, from its diagonal
            order = min(2 * grid.refinement, order_at_corners(self._dynamics.domain))
        phases = self._waves * h * min(1, 2 / grid.refinement)
        return self._weighted((phases / np.sqrt(3)) ** order)

    def time(self, dt: float) -> Array:
        return self._weighted(TIME_CONSTANT * self._waves**2 * self._dynamics.variance(dt))
