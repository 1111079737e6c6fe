"""How long a free step may be, at each place of a region.

Mirroring a Gaussian step is exact at a flat wall, and in a corner of angle π/n. Any other corner
(in d = 3, edge) is a *bend*, and steps shorten towards it. Beside a bend of angle α > π the density
varies as r^(π/α), so a step of spread σ has an error of order σ^(2π/α). Beside others it is σ².
"""

from itertools import product

import numpy as np

from dkengine.grid import Array
from dkengine.kernels.region_diffusion import SPREADS_TO_BEND
from dkengine.sampling.mesh_geometry import MeshGeometry
from dkengine.schemes.wall_corners import WallCorners, wall_corners

BEND_SPREAD = 0.035  # of a step at a gentle bend, over the length on which the density varies
STRAIGHT = 1e-7  # an angle this near to π/n is no bend
MOST_CROSSED = 10_000  # facets, by a step of the longest spread


def _departures(angles: Array) -> Array:
    """From the nearest π/n."""
    return np.abs(angles - np.pi / np.maximum(np.rint(np.pi / angles), 1))


def bends(geometry: MeshGeometry) -> WallCorners:
    corners = wall_corners(geometry.domain, geometry.given)
    return WallCorners(*(x[_departures(corners.angles) > STRAIGHT] for x in corners))


def _with_images(geometry: MeshGeometry, points: Array) -> Array:
    counts = [(-1, 0, 1) if periodic else (0,) for periodic in geometry.domain.periodic]
    shifts = np.array(list(product(*counts))) * geometry.lengths
    return (points + shifts[:, None]).reshape(-1, geometry.dimension)


def _gaps(geometry: MeshGeometry, points: Array, directions: Array, widest: float) -> Array:
    """The diameter of the largest ball that touches each point from its direction, and no wall."""
    from scipy.spatial import KDTree

    vertices = geometry.mesh.points[np.unique(geometry.given.facets[geometry.is_wall])]
    samples = np.concatenate([vertices, geometry.facet_centres(geometry.is_wall)])
    tree, gaps = KDTree(_with_images(geometry, samples)), np.full(len(points), widest)
    for _ in range(8):
        distances, nearest = tree.query(points + gaps[:, None] / 2 * directions)
        inside = distances < 0.49 * gaps
        chords = (tree.data[nearest] - points)[inside]
        gaps[inside] = (chords**2).sum(axis=1) / (chords * directions[inside]).sum(axis=1)
    return gaps


def width(geometry: MeshGeometry) -> float:
    """d times the volume over the walls' area: the radius of a disc or a ball."""
    ratio = (
        geometry.dimension * geometry.mesh.volumes.sum() / geometry.areas[geometry.is_wall].sum()
    )
    return min(float(ratio), 1.0)


def nearest_bends(geometry: MeshGeometry, distance: float) -> Array:
    """[element, 2, corner]: the spread at the bend that matters most, and the distance from it.

    `distance` is √(2Dt) at the first observation.
    """
    from scipy.spatial import KDTree

    mesh, d = geometry.mesh, geometry.dimension
    longest = min(1.0, MOST_CROSSED * mesh.volumes.sum() / geometry.areas.sum())
    points = np.concatenate([mesh.points, geometry.centres])
    spreads, apart = np.full(len(points), longest), np.zeros(len(points))
    if d > 1 and len((found := bends(geometry)).angles):
        lengths = np.full(len(found.angles), min(distance, width(geometry)))
        ends, spacings = mesh.points[found.vertices], found.spacings / geometry.unit
        middles, reflex = ends.mean(axis=1), found.angles > np.pi
        lengths[reflex] = _gaps(geometry, middles[reflex], found.directions[reflex], lengths[0])
        radii = np.maximum(spacings / _departures(found.angles), lengths)  # of curvature
        powers = np.maximum(found.angles / np.pi, 1)
        own = np.sqrt(lengths * radii) * (BEND_SPREAD / powers) ** powers
        classes = np.floor(2 * np.log2(own))
        for level in np.unique(classes[own < longest]):
            chosen = classes == level
            samples = np.concatenate([middles[chosen], ends[chosen].reshape(-1, d)])
            tree = KDTree(_with_images(geometry, np.unique(samples, axis=0)))
            gaps, spread = tree.query(points, eps=0.02)[0], own[chosen].min()
            before = np.maximum(spreads, apart / SPREADS_TO_BEND)
            shorter = np.maximum(spread, gaps / SPREADS_TO_BEND) < before
            spreads[shorter], apart[shorter] = spread, gaps[shorter]
    # Between the corners, a linear function overstates the distance from a point.
    linear = np.maximum(apart[mesh.elements].mean(axis=1), 1e-300)
    factors = 0.95 * np.clip(apart[len(mesh.points) :] / linear, 0.5, 1.0)
    return np.stack([spreads[mesh.elements], factors[:, None] * apart[mesh.elements]], axis=1)
