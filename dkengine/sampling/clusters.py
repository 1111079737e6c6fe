"""Clusters: connected regions in which the smoothed density passes a threshold."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dkengine.grid import Array
from dkengine.schemes.node_grid import Grid

NOISE_DEVIATIONS = 6  # between the uniform density and the threshold, at the default smoothing
GAUSSIAN_WIDTH = 2 * math.sqrt(math.pi)  # of the box that leaves as much noise, in deviations


class ClusterRule(NamedTuple):
    threshold: float  # in multiples of the uniform density
    smoothing: float  # the standard deviation of a Gaussian, as a length
    least_mass: float  # as a share of the whole mass


def default_smoothing(grid: Grid, particles: int, threshold: float) -> float:
    """One cell, or more if the noise of independent uniform particles would reach the threshold."""
    volume = (NOISE_DEVIATIONS / (threshold - 1)) ** 2 / particles * grid.domain.volume
    lengths = sorted(grid.domain.lengths)
    while len(lengths) > 1 and volume ** (1 / len(lengths)) > lengths[0]:  # a thin box
        volume /= lengths.pop(0)
    width = min(volume ** (1 / len(lengths)), lengths[-1])
    return max(width / GAUSSIAN_WIDTH, *grid.spacings)


def default_least_mass(grid: Grid, smoothing: float) -> float:
    """Half the uniform mass under the Gaussian. Noise splits smaller pieces off a cluster's rim."""
    return math.prod(min(GAUSSIAN_WIDTH * smoothing / L, 1.0) for L in grid.domain.lengths) / 2


def node_volumes(grid: Grid) -> Array:
    """The volume nearest to each node, in the shape of the grid."""
    volumes = np.full(grid.shape, grid.node_volume)
    for axis, periodic in enumerate(grid.domain.periodic):
        if grid.nodes_on_walls and not periodic:
            np.moveaxis(volumes, axis, 0)[[0, -1]] /= 2
    return volumes


def label_regions(inside: Array, periodic: tuple[bool, ...]) -> tuple[Array, int]:
    """Numbers the regions of `inside` [field, *grid] from 1, and returns their count too.

    Nodes are neighbours along an axis, also across a periodic edge, but not along a diagonal.
    """
    neighbours = np.zeros((3,) * inside.ndim, bool)
    neighbours[1] = ndimage.generate_binary_structure(len(periodic), 1)
    labels, count = ndimage.label(inside, neighbours)
    edges = [
        np.stack([labels.take(end, axis).ravel() for end in (0, -1)])
        for axis in np.flatnonzero(periodic) + 1
    ]
    pairs = np.hstack([np.empty((2, 0), labels.dtype), *edges])
    pairs = pairs[:, pairs.all(axis=0)]
    if not pairs.size:
        return labels, count
    links = coo_array((np.ones(pairs.shape[1], bool), pairs - 1), (count, count))
    count, merged = connected_components(links, directed=False)
    return np.append(0, merged + 1)[labels], count


def find_clusters(densities: Array, grid: Grid, rule: ClusterRule) -> tuple[Array, Array]:
    """For every cluster of `densities` [field, *grid], its field and its mass before smoothing."""
    domain, smooth = grid.domain, densities
    wall = "mirror" if grid.nodes_on_walls else "reflect"
    for axis, h in enumerate(grid.spacings):
        if (width := rule.smoothing * grid.refinement / h) > 0.1:  # a narrower one changes nothing
            mode = "wrap" if domain.periodic[axis] else wall
            smooth = ndimage.gaussian_filter1d(smooth, width, axis + 1, mode=mode)
    inside = smooth > rule.threshold / domain.volume
    labels, count = label_regions(inside, domain.periodic)
    fields, nodes = np.divmod(np.flatnonzero(inside), grid.nodes)
    regions, owners = labels[inside] - 1, np.zeros(count, int)
    owners[regions] = fields
    masses = np.bincount(regions, densities[inside] * node_volumes(grid).ravel()[nodes], count)
    kept = masses >= rule.least_mass
    return owners[kept], masses[kept]
