"""Brownian particles in a meshed region, with a drift between their free steps.

Mirroring is exact within a ball that holds no bend of the walls. The longest steps fill that ball:
they end where a Brownian path first meets the sphere of squared radius d t log(T/t), in units in
which its variance is t. That time and place have a simple exact law (Deaconu and Herrmann's walk on
moving spheres). Near a bend, and to end at a given time, steps are Gaussian.
"""

import math
from typing import NamedTuple

import numpy as np

from dkengine.grid import Array
from dkengine.kernels.compiler import compiled, inlined, kernel
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.normals import draw
from dkengine.kernels.walk import (
    FAILED,
    UNKNOWN,
    Geometry,
    Point,
    Scratch,
    affine,
    cell_of,
    dot,
    locate,
    plus,
    point,
    settle,
    store,
    walk,
)

SPREADS_TO_BEND = 3.5  # a Gaussian step's spread fits this often into the distance from a bend
NEAR_BEND = 2.5  # within this many of a bend's own spreads, every step is Gaussian
# The columns of the working array. The first three hold the next move. Then come the clearance, the
# spread at the nearest bend and the distance from it, and the variance that is yet to be gained.
CLEARANCE, SPREAD, RADIUS, REMAINING, COLUMNS = range(3, 8)


class Motion(NamedTuple):
    # [cell, 4]: the clearance, a distance from all of the cell to the boundary, or −2 if they may
    # meet; SPREAD and RADIUS; how far a step may go on from here without its elements, or 0
    cells: Array
    bends: Array  # [element, 2, 4]: SPREAD and RADIUS as affine functions
    drifts: Array  # [element, axis, 4]; empty for free particles
    dimension: int


@compiled
def move(
    geometry: Geometry,
    motion: Motion,
    scratch: Scratch,
    positions: Array,
    elements: Array,
    work: Array,
    which: Array,
    walkers: Array,
) -> int:
    """Make the moves in `work` of the particles `which`. Returns how many could not be made."""
    cells, count, failed = motion.cells, 0, 0
    for p in which:
        step, x = point(work, p), point(positions, p)
        cell = cell_of(geometry, plus(x, 1.0, step))
        # The balls that are clear around its two ends cover the step. An end beyond the bounding
        # box counts for a cell on the box's face, which is never clear.
        reach = max(work[p, CLEARANCE] + cells[cell, 0], 0.0)
        skips = dot(step, step) < reach * reach
        store(positions, p, plus(x, np.float64(skips), step))
        work[p, CLEARANCE], work[p, SPREAD], work[p, RADIUS] = point(cells, cell)
        # Every particle is listed, and the next overwrites one that skips. So there is no branch.
        walkers[np.uint64(count), 0], walkers[np.uint64(count), 1] = p, elements[p]
        elements[p] = UNKNOWN
        count += not skips
    for n in range(count):
        p, start = np.uint32(walkers[n, 0]), int(walkers[n, 1])
        x = point(positions, p)
        element, end = walk(geometry, cells, scratch, start, x, plus(x, 1.0, point(work, p)))
        if element == FAILED:
            element, end, failed = start, x, failed + 1
        store(positions, p, end)
        elements[p], row = element, np.uint32(element)
        work[p, CLEARANCE], work[p, SPREAD], work[p, RADIUS] = point(cells, cell_of(geometry, end))
        if element != UNKNOWN:
            work[p, SPREAD] = affine(motion.bends, row, 0, end)
            work[p, RADIUS] = affine(motion.bends, row, 1, end)
    return failed


@compiled
def choose_steps(
    stream: LaneArray, normals: LaneArray, z: Array, work: Array, which: Array, d: int, least: float
) -> None:
    """Put the next free moves into `work`. A Gaussian one has a variance of `least` or more."""
    lanes, mean_share = len(z) // len(normals), (1 + 2 / d) ** (-1 - d / 2)
    draw(stream, normals, ((d + 2) * len(which) + lanes - 1) // lanes)
    for n in range(len(which)):
        p, own = which[n], z[(d + 2) * n :]
        direction = own[2], own[3] if d > 1 else np.float32(0), own[4] if d > 2 else np.float32(0)
        spread, radius, remaining = work[p, SPREAD], work[p, RADIUS], work[p, REMAINING]
        gain = min(max(max(spread, radius * (1 / SPREADS_TO_BEND)) ** 2, least), remaining)
        horizon, square = min(math.e / d * radius**2, remaining), gain
        if (radius > NEAR_BEND * spread) & (mean_share * horizon > 1.2 * gain):
            # d log(T/t) is χ² with d + 2 degrees of freedom.
            part = dot(direction, direction) + 1e-100
            whole = part + own[0] ** 2 + own[1] ** 2
            gain = horizon * math.exp(-whole / d)
            square = gain * whole / part
        work[p, REMAINING] = remaining - gain
        store(work, p, plus((0.0, 0.0, 0.0), math.sqrt(square), direction))


@inlined
def flow(drifts: Array, element: int, x: Point, time: float) -> Point:
    """The move along the drift in this time, by the midpoint rule."""
    u = affine(drifts, element, 0, x), affine(drifts, element, 1, x), affine(drifts, element, 2, x)
    y = plus(x, time / 2, u)
    u = affine(drifts, element, 0, y), affine(drifts, element, 1, y), affine(drifts, element, 2, y)
    return time * u[0], time * u[1], time * u[2]


@kernel
def advance(
    states: LaneArray,  # [path, word]: the lanes are streams of one path
    all_positions: Array,  # [path, particle, axis]
    all_elements: Array,  # [path, particle]
    geometry: Geometry,
    motion: Motion,
    scratch: Scratch,
    variance: float,  # of the whole free motion along one axis
    time: float,
    kicks: int,  # moves along the drift, one in the middle of each of as many equal times
    normals: LaneArray,  # room for five for each particle of a block, and a pair of rows more
    z: Array,  # the same memory, flat
    work: Array,  # [particle of a block, COLUMNS]
    lists: Array,  # [2, particle of a block]; the first row counts from zero
    walkers: Array,  # [particle of a block, 2]: one that must walk, and its element
) -> int:
    """Returns the number of steps that were not taken."""
    failed, least = 0, 1e-12 * variance  # so that the steps use the variance up
    for path in range(len(states)):
        for first in range(0, all_positions.shape[1], len(work)):
            positions = all_positions[path, first : first + len(work)]
            elements = all_elements[path, first : first + len(work)]
            everyone, active = lists[0, : len(positions)], lists[1]
            settle(geometry, scratch, positions, elements)
            for leg in range(kicks + 1):
                if leg:
                    locate(geometry, scratch, positions, elements)
                share = (0.5 if leg in (0, kicks) else 1.0) / kicks if kicks else 1.0
                for p in everyone:
                    if leg:
                        x, row = point(positions, p), np.uint32(elements[p])
                        store(work, p, flow(motion.drifts, row, x, time / kicks))
                    else:  # a move of no length fills the other columns
                        store(work, p, (0.0, 0.0, 0.0))
                        work[p, CLEARANCE] = 0.0
                    work[p, REMAINING], active[p] = share * variance, p
                count = len(everyone)
                while count:
                    which, count = active[:count], 0
                    failed += move(
                        geometry, motion, scratch, positions, elements, work, which, walkers
                    )
                    for p in which:
                        active[np.uint64(count)] = p
                        count += work[p, REMAINING] > 0
                    which = active[:count]
                    choose_steps(states[path], normals, z, work, which, motion.dimension, least)
            settle(geometry, scratch, positions, elements)
    return failed
