"""Brownian particles. Positions are measured in spacings of a periodic table or histogram."""

from dkengine.grid import Array
from dkengine.kernels.compiler import kernel, piece
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.lanes import Lanes, floor, gather, maximum, to_integer, zeros_like
from dkengine.kernels.normals import draw

BLOCK = 128  # particles moved at a time


@piece
def split(position: Lanes, side: int) -> tuple[Lanes, Lanes]:
    """The table's entry at or below `position`, and the fraction of the way to the next."""
    below = floor(position)
    return to_integer(below) & side - 1, position - below


@piece
def along(table: Array, index: Lanes, fraction: Lanes) -> Lanes:
    low = gather(table, index)
    return low + fraction * (gather(table, index + 1) - low)


@piece
def across(table: Array, index: Lanes, row: int, outer: Lanes, inner: Lanes) -> Lanes:
    low = along(table, index, inner)
    return low + outer * (along(table, index + row, inner) - low)


@piece
def interpolate(table: Array, side: int, positions: LaneArray, particle: int) -> Lanes:
    """Multilinear interpolation. `side` is a power of two, and rows repeat their first entry."""
    row = side + 1
    i, x = split(positions[0][particle], side)
    if len(positions) == 1:
        return along(table, i, x)
    j, y = split(positions[1][particle], side)
    if len(positions) == 2:
        return across(table, i * row + j, row, x, y)
    k, z = split(positions[2][particle], side)
    index = (i * row + j) * row + k
    low = across(table, index, row, y, z)
    return low + x * (across(table, index + row * row, row, y, z) - low)


@piece
def move(stream: LaneArray, coordinate: LaneArray, count: int, spread: float, z: LaneArray) -> None:
    draw(stream, z, count)
    for particle in range(count):
        coordinate[particle] += spread * z[particle]


@piece
def place(positions: LaneArray, count: int, nodes: Array, left: Array, node: int) -> int:
    """Start the next `count` particles on their nodes. Returns the node reached."""
    for particle in range(count):
        while left[node] == 0:
            node += 1
        left[node] -= 1
        for axis in range(len(positions)):
            positions[axis][particle] = nodes[node, axis]
    return node


@kernel
def observe(
    states: LaneArray,  # [1, word]: one group of paths
    positions: LaneArray,  # [axis, BLOCK]
    z: LaneArray,  # [BLOCK]
    partial: Array,  # the values of z
    nodes: Array,  # [node, axis]: where particles start
    left: Array,  # [node]: how many start there; counted down to zero
    spreads: Array,  # [observation]: √(time since the one before), in order of time
    tables: Array,  # [observation, entry]
    side: int,
    sums: Array,  # [observation, lane]: Σ φ over the particles is added here
) -> None:
    total, node = left.sum(), 0
    for first in range(0, total, BLOCK):
        count = min(BLOCK, total - first)
        node = place(positions, count, nodes, left, node)
        for observation, spread in enumerate(spreads):
            for axis in range(len(positions)):
                move(states[0], positions[axis], count, spread, z)
            table, block_sum = tables[observation], zeros_like(z[0])
            for particle in range(count):
                block_sum += interpolate(table, side, positions, particle)
            z[0] = block_sum
            for lane in range(sums.shape[1]):
                sums[observation, lane] += partial[0, lane]


@kernel
def spread_out(
    states: LaneArray,  # [1, word]: here the lanes hold particles of one path
    positions: LaneArray,  # [block, axis, BLOCK], in [0, side)
    z: LaneArray,  # [BLOCK]
    bins: LaneArray,  # [BLOCK]
    bin_values: Array,  # the values of bins, flat
    particles: int,
    spread: float,
    side: int,
    histogram: Array,  # [bin]: counts are added here
) -> None:
    """Move all particles of one path, and count them in the bins [i, i + 1)."""
    for block in range(len(positions)):
        for particle in range(BLOCK):
            bins[particle] = 0
        for axis in range(len(positions[block])):
            coordinate = positions[block][axis]
            move(states[0], coordinate, BLOCK, spread, z)
            for particle in range(BLOCK):
                x = coordinate[particle]
                x = coordinate[particle] = maximum(x - side * floor(x * (1 / side)), 0.0)
                # Rounding may leave x at `side` itself, a hair from the last bin.
                inside = 0.0 - maximum(0.0 - x, 0.5 - side)
                bins[particle] = bins[particle] * side + to_integer(inside)
        for k in range(min(len(bin_values), particles - block * len(bin_values))):
            histogram[bin_values[k]] += 1
