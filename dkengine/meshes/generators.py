"""Meshes that need no mesher.

Files and links name them by a recipe, so each must have the same bits on every machine. They use
only integers and the four operations of arithmetic, and no library's random numbers or sines.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from dkengine.domain import Domain
from dkengine.grid import Array
from dkengine.mesh import box_mesh
from dkengine.meshes.checked_mesh import CheckedMesh, check_count

# The most that a vertex moves along each axis, in cells. Tetrahedra could fold from 1/6 on.
MOST_SHIFT = {2: 1 / 4, 3: 1 / 7}
WALL = 0.1  # the thickness of the wall between the two rooms
FEWER_CELLS = "use fewer cells"


def _mixed(numbers: Array) -> Array:
    """The output function of the generator SplitMix64."""
    z = (numbers + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        z = (z ^ z >> np.uint64(shift)) * np.uint64(factor)
    return z ^ z >> np.uint64(31)


def _uniform(seed: int, shape: tuple[int, ...]) -> Array:
    """Random numbers in [−1, 1)."""
    counters = _mixed(np.array([seed], np.uint64)) + np.arange(math.prod(shape), dtype=np.uint64)
    return ((_mixed(counters) >> np.uint64(11)) / 2.0**52 - 1).reshape(shape)


def _twice_area(corners: Array) -> Array:
    u, v = (corners[..., k, :] - corners[..., 0, :] for k in (1, 2))
    return np.abs(u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0])


def _best_triangles(points: Array, counts: Sequence[int]) -> Array:
    """Each cell cut along the diagonal that leaves its smaller triangle the larger."""
    row = counts[1] + 1
    first = np.arange(len(points)).reshape(-1, row)[:-1, :-1].reshape(-1, 1, 1, 1)
    cuts = first + np.array(
        [[[0, row, row + 1], [0, row + 1, 1]], [[0, row, 1], [row, row + 1, 1]]]
    )
    best = _twice_area(points[cuts]).min(axis=2).argmax(axis=1)
    return cuts[np.arange(len(cuts)), best].reshape(-1, 3)


def irregular_mesh(domain: Domain, cells: int | Sequence[int], seed: int = 0) -> CheckedMesh:
    """The box's grid cut into simplices, its vertices moved at random. Opposite faces match."""
    d = domain.dimension
    counts = np.broadcast_to(cells, d).tolist()
    check_count(math.factorial(d) * math.prod(counts), fix=FEWER_CELLS)
    grid = box_mesh([np.arange(n + 1) for n in counts])
    wrapped = grid.points.astype(np.int64) % counts
    shifts = MOST_SHIFT[d] * _uniform(seed, (*counts, d))[tuple(wrapped.T)]
    moved = grid.points + np.where(wrapped == 0, 0.0, shifts)
    fractions = moved / counts
    points = np.array(domain.lower) * (1 - fractions) + np.array(domain.upper) * fractions
    ends = [list(pair) for pair in zip(domain.lower, domain.upper, strict=True)]
    recipe = {"shape": "irregular", "cells": counts if len(set(counts)) > 1 else counts[0]}
    recipe |= {"dimension": d, "seed": seed}
    if (domain.lower, domain.upper) != ((-math.pi,) * d, (math.pi,) * d):
        recipe["domain"] = ends[0] if ends == ends[:1] * d else ends
    return CheckedMesh(points, _best_triangles(moved, counts) if d == 2 else grid.elements, recipe)


def _on_circle(turns: Array) -> Array:
    """[point, axis], from the series of exp(iθ) after whole quarter turns."""
    quarters = np.rint(4 * turns).astype(np.int64)
    angle = 2 * math.pi * (turns - quarters / 4)
    x, y = np.ones(len(turns)), np.zeros(len(turns))
    for n in range(20, 0, -1):
        x, y = 1 - y * angle / n, x * angle / n
    turned = np.array([[x, y], [-y, x], [-x, -y], [y, -x]])
    return turned[quarters % 4, :, np.arange(len(turns))] + 0.0


def disc_mesh(cells: int = 16, radius: float = 1.0) -> CheckedMesh:
    """`cells` rings of triangles around the origin. The rim has 6·cells equal sides."""
    check_count(6 * cells**2, fix=FEWER_CELLS)
    points, elements, inner = [np.zeros((1, 2))], [], np.zeros(1, np.int64)
    for ring in range(1, cells + 1):
        k = np.arange(6 * ring)
        points.append(radius * (ring / cells) * _on_circle(k / len(k)))
        outer, below = inner[-1] + 1 + k, k - k // ring
        after, here = np.roll(outer, -1), inner[below % len(inner)]
        elements.append(np.stack([outer, after, here], axis=1))
        between = np.stack([here, after, inner[(below + 1) % len(inner)]], axis=1)
        elements.append(between[(k + 1) % ring > 0])
        inner = outer
    recipe = {"shape": "disc", "cells": cells} | ({} if radius == 1 else {"radius": radius})
    return CheckedMesh(np.concatenate(points), np.concatenate(elements), recipe)


def _half_axis(ends: Sequence[float], cells: int) -> list[float]:
    """Points from 0 outwards, about 1/cells apart, that include these ends."""
    points = [0.0]
    for low, high in pairwise([0.0, *ends]):
        count = max(1, math.floor((high - low) * cells + 0.5))
        points += [low * (1 - k / count) + high * (k / count) for k in range(1, count + 1)]
    return points


def two_rooms_mesh(cells: int = 20, door: float = 0.2) -> CheckedMesh:
    """[−1, 1] × [−½, ½], with a wall at x = 0 that is open for |y| < door/2.

    `cells` lie along a unit length. The mesh is symmetric in both axes.
    """
    check_count(4 * cells**2, fix=FEWER_CELLS)
    halves = _half_axis([WALL / 2, 1.0], cells), _half_axis([door / 2, 0.5], cells)
    quarter = box_mesh([np.array(half) for half in halves])
    x, y = quarter.corners.mean(axis=1).T
    corners = quarter.corners[(x > WALL / 2) | (y < door / 2)]
    mirrored = np.concatenate([corners * [a, b] + 0.0 for a in (-1, 1) for b in (-1, 1)])
    points, numbers = np.unique(mirrored.reshape(-1, 2), axis=0, return_inverse=True)
    recipe = {"shape": "two-rooms", "cells": cells, "door": door}
    return CheckedMesh(points, numbers.reshape(-1, 3), recipe)
