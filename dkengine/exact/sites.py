"""The places at which a function of a particle's start is wanted, and series summed there."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from dkengine.discretisation import discretise
from dkengine.domain import at_points, on_axes
from dkengine.experiment import Experiment
from dkengine.grid import Array, Function

# The coordinates along each axis of a grid, or scattered points as one array [point, axis].
Sites = Sequence[Array] | Array

ROUNDING = 2e-16
VALUES_AT_ONCE = 2**19
SAMPLE_POINTS = 2**15


def start_sites(experiment: Experiment) -> Sites:
    """Where the particles start, in the order of their counts."""
    start = discretise(experiment).start
    return experiment.grid.axes if start.on_nodes and experiment.mesh is None else start.points


def values_at(function: Function, sites: Sites) -> Array:
    if isinstance(sites, np.ndarray):
        return at_points(function, sites)
    return on_axes(function, sites).ravel()


def thinned(sites: Sites, shares: Array) -> tuple[Sites, Array]:
    """Of many scattered points, a stratified sample by their shares. It serves rough averages."""
    if not isinstance(sites, np.ndarray) or len(sites) <= SAMPLE_POINTS or not shares.any():
        return sites, shares
    running = np.cumsum(shares)
    strata = np.arange(SAMPLE_POINTS) + np.random.default_rng(0).random(SAMPLE_POINTS)
    chosen = np.searchsorted(running, strata / SAMPLE_POINTS * running[-1])
    return sites[chosen], np.full(SAMPLE_POINTS, running[-1] / SAMPLE_POINTS)


def above_rounding(spectra: Array) -> Array:
    """For each mode of `spectra` [function, *mode], whether any function has a part in it."""
    sizes = np.abs(spectra)
    largest = sizes.max(axis=tuple(range(1, sizes.ndim)), keepdims=True)
    return np.asarray((sizes >= ROUNDING * np.where(largest > 0, largest, np.inf)).any(axis=0))


def product_series(
    coefficients: Array, factors: Callable[[int, Array], Array], points: Array
) -> Array:
    """The real part of Σ c[function, i, j, …] f_i(x) g_j(y) …, as [function, point].

    `factors(axis, coordinates)` gives the functions of one axis, as [point, i].
    """
    rows, *shape = coefficients.shape
    block = max(64, VALUES_AT_ONCE // max(rows * math.prod(shape[1:]), *shape))
    matrix = np.moveaxis(coefficients, 0, -1).reshape(shape[0], -1)
    found = np.empty((rows, len(points)))
    for first in range(0, len(points), block):
        x = points[first : first + block].T
        sums = factors(0, x[0]) @ matrix
        for axis in range(1, len(shape)):
            sums = (factors(axis, x[axis])[:, None] @ sums.reshape(len(sums), shape[axis], -1))[
                :, 0
            ]
        found[:, first : first + block] = sums.real.T
    return found
