"""Free Brownian particles. Positions are measured in spacings of a periodic table or histogram."""

from typing import NamedTuple

from dkengine.grid import Array
from dkengine.kernels.compiler import compiled, inlined, kernel
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.lanes import Lanes, floor, maximum, neighbours, to_integer, zeros_like
from dkengine.kernels.normals import draw

BLOCK = 64  # particles moved at a time


class Plan(NamedTuple):
    nodes: Array  # [node, axis]: where particles start
    ends: Array  # [node]: how many start there or on an earlier node
    spreads: Array  # [observation, axis]: of the move since the one before, in order of time
    tables: Array  # [observation, entry]; each row of a table ends with its first entry again
    side: int  # entries along an axis, without that repeat: a power of two


@inlined
def along(table: Array, index: Lanes, fraction: Lanes) -> Lanes:
    low, high = neighbours(table, index)
    return low + fraction * (high - low)


@inlined
def across(table: Array, index: Lanes, row: int, outer: Lanes, inner: Lanes) -> Lanes:
    low = along(table, index, inner)
    return low + outer * (along(table, index + row, inner) - low)


@inlined
def through(table: Array, index: Lanes, row: int, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    low = across(table, index, row, y, z)
    return low + x * (across(table, index + row * row, row, y, z) - low)


@compiled
def total(table: Array, row: int, entries: LaneArray, fractions: LaneArray, count: int) -> Lanes:
    """The sum over `count` particles of the table's multilinear interpolant."""
    x, result = fractions[0], zeros_like(fractions[0][0])
    if len(fractions) == 1:
        for p in range(count):
            result += along(table, entries[p], x[p])
    elif len(fractions) == 2:
        for p in range(count):
            result += across(table, entries[p], row, x[p], fractions[1][p])
    else:
        for p in range(count):
            result += through(table, entries[p], row, x[p], fractions[1][p], fractions[2][p])
    return result


@inlined
def move(
    stream: LaneArray, work: LaneArray, entries: LaneArray, count: int, spreads: Array, side: int
) -> None:
    """Move the particles, and find each one's entry in the table and its fractions of a spacing."""
    for axis in range(len(work[0])):
        position, fraction, spread = work[0][axis], work[1][axis], spreads[axis]
        draw(stream, fraction, count)
        for p in range(count):
            x = position[p] = position[p] + spread * fraction[p]
            fraction[p], entry = x - floor(x), to_integer(floor(x)) & side - 1
            entries[p] = entries[p] * (side + 1) + entry if axis else entry


@inlined
def place(positions: LaneArray, first: int, count: int, plan: Plan, node: int) -> int:
    """Start `count` particles from number `first` on their nodes. Returns the node reached."""
    for p in range(count):
        while plan.ends[node] <= first + p:
            node += 1
        for axis in range(len(positions)):
            positions[axis][p] = plan.nodes[node, axis]
    return node


@kernel
def observe(
    states: LaneArray,  # [group, word]
    work: LaneArray,  # [positions or fractions, axis, BLOCK]
    work_values: Array,  # the same memory
    entries: LaneArray,  # [BLOCK]
    plan: Plan,
    sums: Array,  # [observation, group, lane]: Σ φ over the particles is added here, in float64
) -> None:
    for group in range(len(states)):
        node = 0
        for first in range(0, plan.ends[-1], BLOCK):
            count = min(BLOCK, plan.ends[-1] - first)
            node = place(work[0], first, count, plan, node)
            for m in range(len(plan.spreads)):
                move(states[group], work, entries, count, plan.spreads[m], plan.side)
                work[1][0][0] = total(plan.tables[m], plan.side + 1, entries, work[1], count)
                for lane in range(sums.shape[2]):
                    sums[m, group, lane] += work_values[1, 0, 0, lane]


@kernel
def spread_out(
    states: LaneArray,  # [1, word]: here the lanes hold particles of one path
    positions: LaneArray,  # [block, axis, BLOCK], in [0, side)
    z: LaneArray,  # [BLOCK]
    bins: LaneArray,  # [BLOCK]
    bin_values: Array,  # the same memory, flat
    particles: int,
    spreads: Array,  # [move, axis]
    sides: Array,  # [axis]
    histograms: Array,  # [move, bin]: counts are added here
) -> None:
    """Move all particles of one path, and after each move count them in the bins [i, i + 1)."""
    for m in range(len(spreads)):
        for block in range(len(positions)):
            for axis in range(len(positions[block])):
                position, spread, side = positions[block][axis], spreads[m, axis], sides[axis]
                draw(states[0], z, BLOCK)
                for p in range(BLOCK):
                    x = position[p] + spread * z[p]
                    x = position[p] = maximum(x - side * floor(x * (1 / side)), 0.0)
                    # Rounding may leave x at `side` itself, just past the last bin.
                    inside = to_integer(0.0 - maximum(0.0 - x, 0.5 - side))
                    bins[p] = bins[p] * side + inside if axis else inside
            for k in range(min(len(bin_values), particles - block * len(bin_values))):
                histograms[m, bin_values[k]] += 1
