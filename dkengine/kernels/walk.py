"""Straight steps on a mesh: from element to element, and mirrored at its walls.

Points always have three coordinates, and elements four facets, so one compiled kernel serves every
dimension. Lengths are in units of the bounding box's longest side, from its lower corner. An affine
function is a row (a, b, c, d) for a x + b y + c z + d.

A particle only passes from an element to its neighbour, and a step ends only in an element that
holds its end. Where a grid of cells shows that the boundary is far, a step skips the elements, and
its own is found when it is needed.
"""

import math
from typing import NamedTuple

import numpy as np

from dkengine.grid import Array
from dkengine.kernels.compiler import compiled, inlined, kernel
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.lanes import Lanes, maximum

Point = tuple[float, float, float]

WALL = UNKNOWN = -1  # in place of an element
FAILED = -2
FAR = 7  # in place of a row of `shifts`: the neighbour is far from the boundary
ON_FACET = 1e-14  # a point this far beyond a facet still lies in the element
MOST_CROSSINGS = 2**20  # of facets in one step. A step that needs more is not taken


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
    """One step from x: the element at its end, UNKNOWN or FAILED, and that end.

    Of `cells`, column 0 is the clearance and column 3 the jump, as in `region_diffusion.Motion`.
    """
    shift = FAR if element == UNKNOWN else 0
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
