"""The error of starting on nodes or noise points, which all models share and so cannot show.

A particle from x has the variance v(x), so N Var X is the mean of v under the initial density.
That mean is taken over those points, and over a much finer grid or mesh.
"""

import math
import threading
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached
from scipy.fft import next_fast_len

from dkengine.discretisation.discretisation import operators_for
from dkengine.domain import Domain, on_axes
from dkengine.exact.particle_cumulants import marginal_cumulants
from dkengine.exact.sites import Sites, thinned, values_at
from dkengine.experiment import Experiment
from dkengine.experiment.positions import Positions
from dkengine.grid import Array, Function
from dkengine.mesh import Mesh
from dkengine.meshes import refined
from dkengine.schemes import SCHEMES, NodeSet
from dkengine.schemes.mesh_nodes import MeshNodes
from dkengine.schemes.node_grid import Grid

# Per axis. They are no multiples of the usual counts of cells, so they alias other waves.
FINE_POINTS = {1: 3**10, 2: 495, 3: 81}
LINE_POINTS, LINES = 3**7, 13  # along one axis and each other one, to find a thin layer
MOST_FINE_NODES = 2**22
FEWEST_FINE_ELEMENTS, FINE_DEGREE = 2**14, 5
NEGLIGIBLE = 1e-9  # a variance this small, for a test function of size one, is rounding


class DatumError(NamedTuple):
    """Each is the value on the nodes over the true one."""

    mass: float
    variances: Array  # [observation]


def _averages(experiment: Experiment, sites: Sites, weights: Array | float = 1.0) -> Array:
    """The datum's mean at these sites, and then each observation's variance, or 0 if not known."""
    datum = values_at(experiment.initial_function, sites)
    shares = np.where(np.isfinite(datum), np.maximum(datum, 0.0), 0.0) * weights
    found = np.zeros(1 + len(experiment.observe))
    found[0] = shares.mean()
    sites, shares = thinned(sites, shares)
    for m in np.flatnonzero(np.any(experiment.moments, axis=0) & (found[0] > 0)).tolist():
        if (cumulants := marginal_cumulants(experiment, m, sites, 2)) is not None:
            found[1 + m] = np.average(cumulants[0], weights=shares)
    return found


def _key(experiment: Experiment, grid: Grid | Mesh) -> tuple[object, ...]:
    observed = np.any(experiment.moments, axis=0).tobytes()
    return experiment.initial, experiment.observe, experiment.dynamics, observed, grid


@cached(LRUCache(64), _key, threading.Lock())
def _true_averages(experiment: Experiment, fine: Grid | Mesh) -> Array:
    if isinstance(fine, Grid):
        return _averages(experiment, fine.axes)
    from dkengine.schemes.reference_element import quadrature

    while len(fine.elements) < FEWEST_FINE_ELEMENTS:
        fine = refined(fine)
    points, weights = quadrature(fine.dimension, FINE_DEGREE)
    weights = np.outer(fine.volumes, weights).ravel()
    sites = (points @ fine.corners).reshape(-1, fine.dimension)
    return _averages(experiment, sites, weights / weights.mean())


def _finer(nodes: NodeSet) -> Grid | Mesh:
    if isinstance(nodes, MeshNodes):
        return nodes.given
    usual = FINE_POINTS[nodes.domain.dimension]
    fine = [max(usual, next_fast_len(n + n // 8)) for n in nodes.shape]
    if math.prod(fine) > MOST_FINE_NODES:  # a long, thin grid
        fine = [next_fast_len(n + 1 + n // 8) for n in nodes.shape]
    return Grid(nodes.domain, tuple(fine))


@lru_cache(maxsize=64)
def _mass_on_lines(datum: Function, domain: Domain, axis: int, points: bytes) -> float:
    axes = domain.axes(LINES, 0.4)
    axes[axis] = np.frombuffer(points)
    return float(np.nan_to_num(on_axes(datum, axes), posinf=0.0).mean())


def _layer_masses(experiment: Experiment, grid: Grid) -> Iterator[tuple[float, float]]:
    """For each axis, the datum's mean on a few lines: at the nodes, and at many more points."""
    datum, domain = experiment.initial_function, grid.domain
    for a, nodes in enumerate(grid.axes if domain.dimension > 1 else ()):
        coarse, fine = (
            _mass_on_lines(datum, domain, a, x.tobytes())
            for x in (nodes, domain.points(a, LINE_POINTS, 0.5))
        )
        if len(nodes) < LINE_POINTS / 2 and fine > 0:
            yield coarse, fine


def datum_error(experiment: Experiment, grid: NodeSet, weights: Array | float = 1.0) -> DatumError:
    """For the nodes of `grid`, whose `weights` have the mean one, or for its noise points."""
    if isinstance(experiment.initial, Positions):  # they have no density but that on the nodes
        return DatumError(1.0, np.ones(len(experiment.observe)))
    scheme = SCHEMES[f"fe{grid.refinement}" if experiment.mesh else experiment.scheme]
    if isinstance(grid, Grid) and scheme.starts_on_nodes(grid):
        found, masses = (
            _averages(experiment, grid.axes, weights),
            [*_layer_masses(experiment, grid)],
        )
    else:
        operators, masses = operators_for(scheme, grid), []
        weights = operators.weights / operators.weights.mean()
        found = _averages(experiment, operators.noise_points, weights)
    true = _true_averages(experiment, _finer(grid))
    known = true > np.array([0.0] + [NEGLIGIBLE] * len(experiment.observe))
    ratios = np.divide(found, true, out=np.ones_like(true), where=known)
    # A layer that both grids miss shows as more mass on the lines than the fine grid found.
    layers = (coarse / fine for coarse, fine in masses if fine > 1.05 * true[0])
    mass = max([float(ratios[0]), *layers], key=lambda ratio: abs(ratio - 1))
    return DatumError(mass, ratios[1:])
