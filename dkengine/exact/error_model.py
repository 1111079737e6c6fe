"""A quick bound on the equations' relative error in a variance, for a uniform density.

A wave k in the test function adds its share of the variance, times (kh/√3)^order for the grid and
0.06 k² dt for the time step, but never more than that share. No scheme has a larger constant.
"""

import numpy as np
from scipy import fft

from dkengine import grid
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.schemes import SCHEMES

ALONG = {1: 3**10, 2: 3**8, 3: 3**7}  # points on each line
ACROSS = {1: 1, 2: 31, 3: 9}  # lines on each other axis
TIME_CONSTANT = 0.06


def _power_spectra(function: grid.Function, dimension: int) -> Array:
    """The function's mean power at k = 1, 2, … on lines along each axis, as [axis, k]."""
    spectra = []
    for a in range(dimension):
        axes = [grid.axis((ALONG if b == a else ACROSS)[dimension], 0.3) for b in range(dimension)]
        values = function(*np.meshgrid(*axes, indexing="ij", sparse=True))
        values = np.broadcast_to(values, [len(x) for x in axes])
        modes = fft.rfft(np.where(np.isfinite(values), values, 0.0), axis=a, norm="forward")
        power = np.moveaxis(abs(modes) ** 2, a, 0).reshape(modes.shape[a], -1).mean(axis=1)
        spectra.append(np.where(power > 1e-24 * power.max(), power, 0.0)[1:])
    return np.array(spectra)


class ErrorModel:
    """`space(cells)` and `time(dt)` are arrays over the observations."""

    def __init__(self, experiment: Experiment) -> None:
        self._order = SCHEMES[experiment.scheme].order
        self._waves = np.arange(1.0, ALONG[experiment.dimension] // 2 + 1)
        self._shares = np.zeros((len(experiment.observe), len(self._waves)))
        for m in np.flatnonzero(np.any(experiment.moments, axis=0)).tolist():
            variances = _power_spectra(experiment.test_functions[m], experiment.dimension)
            variances *= -np.expm1(-(self._waves**2) * experiment.observe[m].time)
            # A wave along several axes is counted on each, and its errors add up.
            self._shares[m] = variances.sum(axis=0) / (variances.sum(axis=1).max() or 1.0)

    def _weighted(self, errors: Array) -> Array:
        return np.minimum((self._shares * np.minimum(errors, 1.0)).sum(axis=1), 1.0)

    def space(self, cells: int) -> Array:
        return self._weighted((self._waves * grid.PERIOD / cells / np.sqrt(3)) ** self._order)

    def time(self, dt: float) -> Array:
        return self._weighted(TIME_CONSTANT * self._waves**2 * dt)
