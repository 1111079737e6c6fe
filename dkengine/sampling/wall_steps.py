"""How long a free step may be, at each place of a region.

Mirroring a Gaussian step is exact at a flat wall, and in a corner of angle π/n. Any other corner
(in d = 3, edge) is a *bend*, and steps shorten towards it. Beside a bend of angle α > π the density
varies as r^(π/α), so a step of spread σ has an error of order σ^(2π/α). Beside others it is σ².
"""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from dkengine.grid import Array
from dkengine.kernels.region_diffusion import SPREADS_TO_BEND
from dkengine.mesh import row_numbers
from dkengine.sampling.mesh_geometry import MeshGeometry

BEND_SPREAD = 0.035  # of a step at a gentle bend, over the length on which the density varies
STRAIGHT = 1e-7  # an angle this near to π/n is no bend
MOST_CROSSED = 10_000  # facets, by a step of the longest spread


class Bends(NamedTuple):
    points: Array  # [bend, point, axis]: the corner, or the ends of the edge
    angles: Array  # inside the region
    departures: Array  # from the nearest π/n
    directions: Array  # [bend, axis]: for an angle above π, the unit vector that halves it
    spacings: Array  # the length of the walls' facets beside it


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def bends(geometry: MeshGeometry) -> Bends:
    """An angle is the sum of those of the elements around it, so a slit's end has 2π."""
    d, mesh = geometry.dimension, geometry.mesh
    pairs = np.array(list(combinations(range(d + 1), 2)))
    others = np.array([[k for k in range(d + 1) if k not in pair] for pair in pairs])
    on_wall = np.zeros(geometry.corner_numbers.max() + 1, bool)
    for k in range(d + 1):
        on_wall[np.delete(geometry.corner_numbers[geometry.is_wall[:, k]], k, axis=1)] = True
    elements, which = np.nonzero(on_wall[geometry.corner_numbers[:, others]].all(axis=2))
    rows, facets, corners = elements[:, None], pairs[which], others[which]
    numbers = row_numbers(np.sort(geometry.corner_numbers[rows, corners], axis=1))
    normals, is_wall = geometry.normals[rows, facets], geometry.is_wall[rows, facets]
    cosines = -normals.prod(axis=1).sum(axis=1)
    along = normals[:, ::-1] + cosines[:, None, None] * normals  # each facet, away from the other
    angles = np.bincount(numbers, np.arctan2(np.linalg.norm(along[:, 0], axis=1), cosines))
    directions = np.zeros((len(angles), d))
    np.add.at(directions, numbers, ((normals - _unit(along)) * is_wall[..., None]).sum(axis=1))
    spacings = np.zeros(len(angles))
    spacings[numbers], first = mesh.diameters[elements], np.unique(numbers, return_index=True)[1]
    departures = np.abs(angles - np.pi / np.maximum(np.rint(np.pi / angles), 1))
    kept = (np.bincount(numbers, is_wall.sum(axis=1)) > 0) & (departures > STRAIGHT)
    points = mesh.points[mesh.elements[rows, corners][first]]
    return Bends(*(x[kept] for x in (points, angles, departures, _unit(directions), spacings)))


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
        middles, reflex = found.points.mean(axis=1), found.angles > np.pi
        lengths[reflex] = _gaps(geometry, middles[reflex], found.directions[reflex], lengths[0])
        radii = np.maximum(found.spacings / found.departures, lengths)  # of curvature
        powers = np.maximum(found.angles / np.pi, 1)
        own = np.sqrt(lengths * radii) * (BEND_SPREAD / powers) ** powers
        classes = np.floor(2 * np.log2(own))
        for level in np.unique(classes[own < longest]):
            chosen = classes == level
            samples = np.concatenate([middles[chosen], found.points[chosen].reshape(-1, d)])
            tree = KDTree(_with_images(geometry, np.unique(samples, axis=0)))
            gaps, spread = tree.query(points, eps=0.02)[0], own[chosen].min()
            before = np.maximum(spreads, apart / SPREADS_TO_BEND)
            shorter = np.maximum(spread, gaps / SPREADS_TO_BEND) < before
            spreads[shorter], apart[shorter] = spread, gaps[shorter]
    # Between the corners, a linear function overstates the distance from a point.
    linear = np.maximum(apart[mesh.elements].mean(axis=1), 1e-300)
    factors = 0.95 * np.clip(apart[len(mesh.points) :] / linear, 0.5, 1.0)
    return np.stack([spreads[mesh.elements], factors[:, None] * apart[mesh.elements]], axis=1)
