"""Particles on a mesh: straight steps from element to element, mirrored at its walls.

Points always have three coordinates, and elements four facets, so one compiled kernel serves every
dimension. Lengths are in units of the bounding box's longest side, from its lower corner. An affine
function is a row (a, b, c, d) for a x + b y + c z + d.

A particle only passes from an element to its neighbour, and a step ends only in an element that
holds its end. Where a grid of cells shows that the boundary is far, a step skips the elements, and
its own is found when it is needed.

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
from dkengine.kernels.lanes import Lanes, maximum
from dkengine.kernels.normals import draw

Point = tuple[float, float, float]

WALL = UNKNOWN = -1  # in place of an element
FAILED = -2
FAR = 7  # in place of a row of `shifts`: the neighbour is far from the boundary
ON_FACET = 1e-14  # a point this far beyond a facet still lies in the element
MOST_CROSSINGS = 2**20  # of facets in one step. A step that needs more is not taken
SPREADS_TO_BEND = 3.5  # a Gaussian step's spread fits this often into the distance from a bend
NEAR_BEND = 2.5  # within this many of a bend's own spreads, every step is Gaussian
# The columns of the working array. The first three hold the next move. Then come the clearance, the
# spread at the nearest bend and the distance from it, and the variance that is yet to be gained.
CLEARANCE, SPREAD, RADIUS, REMAINING, COLUMNS = range(3, 8)


class Geometry(NamedTuple):
    planes: LaneArray  # [element, 4], a facet to a lane: the distance from it, positive inside
    plane_values: Array  # the same memory
    beyond: Array  # [element, facet, 2]: the neighbour or WALL, and the row of `shifts` or FAR
    shifts: Array  # [7, axis]: none, and those across each periodic face
    centres: Array  # [element, axis]
    margin: float  # reported points lie this far inside their element
    # A regular grid of cells over the bounding box:
    counts: tuple[int, ...]  # three
    densities: tuple[float, ...]  # cells for each unit of length
    elements: Array  # [cell]: the one at its centre


class Motion(NamedTuple):
    # [cell, 4]: the clearance, a distance from all of the cell to the boundary, or −2 if they may
    # meet; SPREAD and RADIUS; how far a step may go on from here without its elements, or 0
    cells: Array
    bends: Array  # [element, 2, 4]: SPREAD and RADIUS as affine functions
    drifts: Array  # [element, axis, 4]; empty for free particles
    dimension: int


class Scratch(NamedTuple):
    shares: LaneArray  # [2], a facet to a lane
    share_values: Array  # the same memory


@inlined
def affine(rows: Array, element: int, row: int, x: Point) -> float:
    a, b = rows[element, row, 0] * x[0], rows[element, row, 1] * x[1]
    return (a + b) + (rows[element, row, 2] * x[2] + rows[element, row, 3])


@inlined
def point(rows: Array, row: int) -> Point:
    return rows[row, 0], rows[row, 1], rows[row, 2]


@inlined
def store(rows: Array, row: int, x: Point) -> None:
    rows[row, 0], rows[row, 1], rows[row, 2] = x


@inlined
def plus(x: Point, factor: float, y: Point) -> Point:
    return x[0] + factor * y[0], x[1] + factor * y[1], x[2] + factor * y[2]


@inlined
def dot(x: Point, y: Point) -> float:
    return x[0] * y[0] + x[1] * y[1] + x[2] * y[2]


@inlined
def index_along(geometry: Geometry, axis: int, x: float) -> int:
    return max(0, min(int(x * geometry.densities[axis]), geometry.counts[axis] - 1))


@inlined
def cell_of(geometry: Geometry, x: Point) -> np.uint64:
    row = index_along(geometry, 0, x[0]) * geometry.counts[1] + index_along(geometry, 1, x[1])
    return np.uint64(row * geometry.counts[2] + index_along(geometry, 2, x[2]))


@inlined
def distances(geometry: Geometry, element: int, x: Point) -> Lanes:
    rows = geometry.planes[element]
    return rows[0] * x[0] + (rows[1] * x[1] + (rows[2] * x[2] + rows[3]))


@inlined
def cross(
    geometry: Geometry, scratch: Scratch, element: int, x: Point, end: Point
) -> tuple[int, Point, Point, int]:
    """Go from x towards `end`, through or off the first facet on the way.

    Returns the element, x and `end` after that, and the facet's shift, or −1 if there is no facet.
    """
    row = np.uint32(element)
    before = maximum(distances(geometry, row, x), 1e-200)
    after = distances(geometry, row, end) + ON_FACET
    scratch.shares[0] = before / maximum(before - after, 1e-200)
    a, b, c = point(scratch.share_values, 0)
    d = scratch.share_values[0, 3]
    share = min(min(a, b), min(c, d))
    if not share < 1:
        return element, end, end, -1
    x = plus(x, share, plus(end, -1.0, x))
    facet = np.uint32((a > share) * (1 + (b > share) * (1 + (c > share))))
    neighbour, shift = geometry.beyond[row, facet, 0], geometry.beyond[row, facet, 1]
    if neighbour == WALL:
        planes = geometry.plane_values
        normal = planes[row, 0, facet], planes[row, 1, facet], planes[row, 2, facet]
        return element, x, plus(end, -2 * (dot(normal, end) + planes[row, 3, facet]), normal), 0
    if 0 < shift < FAR:
        across = point(geometry.shifts, shift)
        x, end = plus(x, 1.0, across), plus(end, 1.0, across)
    return neighbour, x, end, shift


@inlined
def find(geometry: Geometry, scratch: Scratch, x: Point) -> tuple[int, Point]:
    """The element of a point that its cell's centre sees, and the point; or else that centre."""
    start, densities = int(geometry.elements[cell_of(geometry, x)]), geometry.densities
    centre = (
        (index_along(geometry, 0, x[0]) + 0.5) / densities[0],
        (index_along(geometry, 1, x[1]) + 0.5) / densities[1],
        (index_along(geometry, 2, x[2]) + 0.5) / densities[2],
    )
    element, reached = start, centre
    for _ in range(MOST_CROSSINGS):
        element, reached, x, shift = cross(geometry, scratch, element, reached, x)
        if shift < 0:
            return element, x
    return start, centre


@inlined
def walk(
    geometry: Geometry, cells: Array, scratch: Scratch, element: int, x: Point, end: Point
) -> tuple[int, Point]:
    """One step from x: the element at its end, UNKNOWN or FAILED, and that end."""
    shift = FAR
    for _ in range(MOST_CROSSINGS):
        if shift == FAR:
            jump = cells[cell_of(geometry, x), 3]
            if jump > 0:
                rest, element = plus(end, -1.0, x), UNKNOWN
                length = math.sqrt(dot(rest, rest))
                if length < jump + cells[cell_of(geometry, end), 0]:
                    return UNKNOWN, end
                if jump < length:
                    x = plus(x, jump / length, rest)
                    continue
                x = end
            if element == UNKNOWN:
                element, x = find(geometry, scratch, x)
        element, x, end, shift = cross(geometry, scratch, element, x, end)
        if shift < 0:
            return element, end
    return FAILED, x


@compiled
def locate(geometry: Geometry, scratch: Scratch, positions: Array, elements: Array) -> None:
    for p in range(len(positions)):
        if elements[p] == UNKNOWN:
            elements[p], x = find(geometry, scratch, point(positions, p))
            store(positions, p, x)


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
        elements[p] |= -np.int32(skips)  # UNKNOWN, with no branch
        work[p, CLEARANCE], work[p, SPREAD], work[p, RADIUS] = point(cells, cell)
        walkers[np.uint64(count)] = p
        count += not skips
    for p in walkers[:count]:
        x = point(positions, p)
        element, end = walk(
            geometry, cells, scratch, int(elements[p]), x, plus(x, 1.0, point(work, p))
        )
        if element == FAILED:
            element, end, failed = elements[p], x, failed + 1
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


@compiled
def settle(geometry: Geometry, scratch: Scratch, positions: Array, elements: Array) -> None:
    """Pull the points that lie within the margin of a facet towards their element's centre."""
    for p in range(len(positions)):
        element = elements[p]
        if element == UNKNOWN:
            continue
        x, centre = point(positions, p), point(geometry.centres, element)
        share = 0.0
        scratch.shares[0] = distances(geometry, element, x)
        scratch.shares[1] = distances(geometry, element, centre)
        for k in range(4):
            distance, depth = scratch.share_values[0, k], scratch.share_values[1, k]
            wanted = min(geometry.margin, depth / 2)
            if distance < wanted:
                share = max(share, (wanted - distance) / (depth - distance))
        store(positions, p, plus(x, share, plus(centre, -1.0, x)))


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
    lists: Array,  # [3, particle of a block]; the first row counts from zero
) -> int:
    """Returns the number of steps that were not taken."""
    failed, least = 0, 1e-12 * variance  # so that the steps use the variance up
    for path in range(len(states)):
        for first in range(0, all_positions.shape[1], len(work)):
            positions = all_positions[path, first : first + len(work)]
            elements = all_elements[path, first : first + len(work)]
            everyone, active, walkers = lists[0, : len(positions)], lists[1], lists[2]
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


@kernel
def deposit(
    geometry: Geometry,
    scratch: Scratch,
    positions: Array,  # [particle, axis]
    elements: Array,  # [particle]
    parents: Array,  # [element]: that of the nodes' mesh which holds it
    sums: Array,  # [parent, 3, 4]: running sums of the barycentric coordinates, times the order
    order: int,
    strides: Array,  # [3]: the name of a node is its running sums times these; zero past the axes
    basis: Array,  # [name]
    nodes: Array,  # [parent, basis function]
    counts: Array,  # [node]: the particles are added here
) -> None:
    """The compiled form of `MeshHistogram.count_in`."""
    locate(geometry, scratch, positions, elements)
    for p in range(len(positions)):
        x, parent = point(positions, p), np.uint32(parents[np.uint32(elements[p])])
        a = min(max(affine(sums, parent, 0, x), 0.0), order)
        b = min(max(affine(sums, parent, 1, x), a), order)
        c = min(max(affine(sums, parent, 2, x), b), order)
        name = int(a) * strides[0] + int(b) * strides[1] + int(c) * strides[2]
        a, b, c = a - int(a), b - int(b), c - int(c)
        high, low = max(a, b, c), min(a, b, c)
        middle = max(min(a, b), min(max(a, b), c))
        # The corners raise one more sum each, from that with the greatest fraction on.
        for level, above in ((high, 1.0), (middle, high), (low, middle), (0.0, low)):
            raised = (a > level) * strides[0] + (b > level) * strides[1] + (c > level) * strides[2]
            counts[nodes[parent, basis[name + raised]]] += above - level
