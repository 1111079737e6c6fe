"""Particles with a drift, by Heun's method. Positions are in spacings of the drift's table.

At a wall the step is Lépingle's. Given its two ends, the extreme of a Brownian path has a known
law, and the particle is pushed back by as much as that passes the wall. For a constant drift this
is exact, where mirroring the end alone would be of first order.
"""

from typing import NamedTuple

from dkengine.grid import Array
from dkengine.kernels.brownian import across, along, through
from dkengine.kernels.compiler import compiled, inlined, kernel
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.lanes import Lanes, floor, maximum, sqrt, to_integer
from dkengine.kernels.normals import draw, draw_squared_radii

BLOCK = 32  # particles moved at a time
# The rows of the working array, each [axis, BLOCK].
NOISE, RADII, FRACTIONS, DRIFT, LATER_DRIFT, PREDICTED = range(6)
ROWS = 6


class Motion(NamedTuple):
    tables: Array  # [axis, entry]: the drift times the step, at side + 1 points along every axis
    side: int
    periodic: Array  # [axis]
    spreads: Array  # [axis]: √(2D step)


@inlined
def clip(x: Lanes, highest: float) -> Lanes:
    return 0.0 - maximum(0.0 - maximum(x, 0.0), -highest)


@compiled
def look_up(
    out: LaneArray, x: LaneArray, fractions: LaneArray, entries: LaneArray, motion: Motion
) -> None:
    """out[axis] = the drift at x[axis], by multilinear interpolation."""
    row, count = motion.side + 1, len(entries)
    for axis in range(len(x)):
        position, fraction = x[axis], fractions[axis]
        for p in range(count):
            below = floor(clip(position[p], motion.side - 0.5))
            fraction[p] = position[p] - below
            entries[p] = entries[p] * row + to_integer(below) if axis else to_integer(below)
    first = fractions[0]
    for axis in range(len(x)):
        table, drift = motion.tables[axis], out[axis]
        if len(x) == 1:
            for p in range(count):
                drift[p] = along(table, entries[p], first[p])
        elif len(x) == 2:
            for p in range(count):
                drift[p] = across(table, entries[p], row, first[p], fractions[1][p])
        else:
            for p in range(count):
                y, z = fractions[1][p], fractions[2][p]
                drift[p] = through(table, entries[p], row, first[p], y, z)


@compiled
def displace(out: LaneArray, x: LaneArray, work: LaneArray, later: int, motion: Motion) -> None:
    """out = x, moved by the noise and by the mean of the drifts in the rows DRIFT and `later`."""
    side, count = motion.side, len(x[0])
    for axis in range(len(x)):
        start, end, spread = x[axis], out[axis], motion.spreads[axis]
        z, radii = work[NOISE][axis], work[RADII][axis]
        drift, later_drift = work[DRIFT][axis], work[later][axis]
        for p in range(count):
            move = 0.5 * (drift[p] + later_drift[p]) + spread * z[p]
            free = start[p] + move
            if motion.periodic[axis]:
                end[p] = free - side * floor(free * (1 / side))
            else:
                middle = start[p] + 0.5 * move
                reach = 0.5 * sqrt(move * move + spread * spread * radii[p])
                push = maximum(reach - middle, 0.0) - maximum(middle + reach - side, 0.0)
                end[p] = clip(free + push, side)


@inlined
def draw_noise(stream: LaneArray, work: LaneArray, motion: Motion) -> None:
    for axis in range(len(motion.periodic)):
        draw(stream, work[NOISE][axis], len(work[NOISE][axis]))
        if not motion.periodic[axis]:
            draw_squared_radii(stream, work[RADII][axis])


@kernel
def advance(
    states: LaneArray,  # [1, word]
    positions: LaneArray,  # [block, axis, BLOCK]
    work: LaneArray,  # [ROWS, axis, BLOCK]
    entries: LaneArray,  # [BLOCK]
    motion: Motion,
    steps: int,
) -> None:
    for block in range(len(positions)):
        x = positions[block]
        for _ in range(steps):
            draw_noise(states[0], work, motion)
            look_up(work[DRIFT], x, work[FRACTIONS], entries, motion)
            displace(work[PREDICTED], x, work, DRIFT, motion)
            look_up(work[LATER_DRIFT], work[PREDICTED], work[FRACTIONS], entries, motion)
            displace(x, x, work, LATER_DRIFT, motion)
