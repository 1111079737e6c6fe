"""Pieces of a mesh's elements on which given functions are smooth, or that are very small.

Pieces are bisected at random places. So where a jump runs along a regular mesh, the errors of the
quadrature on them cancel, and do not add up.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from dkengine.domain import at_points
from dkengine.grid import Array, Function
from dkengine.mesh import Mesh

DEGREE = {1: 5, 2: 4, 3: 3}  # of the polynomials that count as smooth
SMOOTH = 1e-4  # a function's distance from those, over its range
INSET = 1e-7  # of a piece: a jump along its side is not within it
MOST_BISECTIONS = 40
FEWEST_PIECES = 2**9  # so that a small feature is not missed between the probes of a large element
# The error on a piece is about a thirtieth of its volume times that distance. This is thrice that.
ERROR = 0.1


class Pieces(NamedTuple):
    """Of the elements that are cut."""

    elements: Array
    corners: Array  # [piece, corner, barycentric coordinate]
    error: float  # of the mean of a function whose range is one, from the pieces left rough


@cache
def _probes(dimension: int) -> tuple[Array, Array]:
    """Barycentric points, and the matrix from values there to their distance from a polynomial."""
    degree = DEGREE[dimension]
    every = np.indices((degree + 3,) * (dimension + 1)).reshape(dimension + 1, -1).T
    points = every[every.sum(axis=1) == degree + 2] / (degree + 2)
    monomials = (points[:, None] ** every[every.sum(axis=1) == degree]).prod(axis=2)
    residual = np.eye(len(points)) - monomials @ np.linalg.pinv(monomials)
    return (1 - INSET) * points + INSET / (dimension + 1), residual


def _bisected(corners: Array, places: Array, shares: Array) -> Array:
    """Twice as many pieces, by cutting the longest edge. `places` are the corners in space."""
    pairs, each = np.array(list(combinations(range(corners.shape[1]), 2))), np.arange(len(corners))
    lengths = np.linalg.norm(places[:, pairs[:, 0]] - places[:, pairs[:, 1]], axis=2)
    a, b = pairs[lengths.argmax(axis=1)].T
    first, second = corners.copy(), corners.copy()
    first[each, a] = second[each, b] = shares * corners[each, a] + (1 - shares) * corners[each, b]
    return np.concatenate([first, second])


def smooth_pieces(
    mesh: Mesh, functions: Sequence[Function], least_ranges: Sequence[float], most: int
) -> Pieces:
    """Large elements are cut first. Then come at most `most` bisections, of the worst pieces.

    A function's range counts as no less than its entry of `least_ranges`.
    """
    (probes, residual), places, d = _probes(mesh.dimension), mesh.corners, mesh.dimension
    rng, ranges = np.random.default_rng(most), np.zeros(len(functions))

    def volumes_of(elements: Array, corners: Array) -> Array:
        return mesh.volumes[elements] * abs(np.linalg.det(corners))

    def halved(elements: Array, corners: Array) -> tuple[Array, Array]:
        shares = rng.uniform(0.35, 0.65, (len(elements), 1))
        return np.tile(elements, 2), _bisected(corners, corners @ places[elements], shares)

    def errors_of(elements: Array, corners: Array) -> Array:
        points, found = probes @ (corners @ places[elements]), np.zeros(len(elements))
        for n, function in enumerate(functions):
            values = np.nan_to_num(at_points(function, points), posinf=0.0, neginf=0.0)
            ranges[n] = ranges[n] or max(np.ptp(values), 1e-6 * abs(values).max(), least_ranges[n])
            found = np.maximum(found, abs(values @ residual).max(axis=1) / (ranges[n] or 1.0))
        return np.where(found > SMOOTH, found * volumes_of(elements, corners), 0.0)

    elements = np.arange(len(places))
    corners = np.broadcast_to(np.eye(d + 1), (len(places), d + 1, d + 1))
    volumes = mesh.volumes
    while (large := volumes > 2 * volumes.sum() / FEWEST_PIECES).any():
        added = halved(elements[large], corners[large])
        elements, corners = (
            np.concatenate([old[~large], new])
            for old, new in zip((elements, corners), added, strict=True)
        )
        volumes = volumes_of(elements, corners)
    errors = errors_of(elements, corners)
    for _ in range(MOST_BISECTIONS):
        worst = np.flatnonzero(errors > errors.max() / 8)
        worst = worst[np.argsort(-errors[worst], kind="stable")[:most]]
        if not len(worst):
            break
        most -= len(worst)
        owners, halves = halved(elements[worst], corners[worst])
        elements, corners, errors = (
            np.concatenate([np.delete(old, worst, axis=0), new])
            for old, new in zip(
                (elements, corners, errors),
                (owners, halves, errors_of(owners, halves)),
                strict=True,
            )
        )
    cut = np.bincount(elements)[elements] > 1
    error = ERROR * np.linalg.norm(errors / mesh.volumes.sum())
    return Pieces(elements[cut], corners[cut], float(error))
