"""The noise and the drift of a difference scheme, for some nodes of one row of all strips.

Along each axis, Δ = h G is a weighted sum of differences of two nodes, and q = Qρ is ρ itself or
the mean of two. With g = Δρ/2, the Péclet number p = u h/2D, and c = p coth p for `sg` and else 1,

    dt F = (2D dt/h²) Δᵀ(p q − (c − 1) g),        η = (√(2D dt/N v)/h) Δᵀ(√(c q − p g)⁺ Z),

both over a node's volume v. Only `sg` has p g under the root. The linearised equation holds
δ = ρ − ρ̄, and its flux is p̄ δq − (c̄ − 1) δg + (q̄ − c′(p̄) ḡ) δp.
"""

from typing import NamedTuple

from dkengine.grid import Array
from dkengine.kernels.compiler import inlined
from dkengine.kernels.lane_arrays import LaneArray, window
from dkengine.kernels.lanes import Lanes, convert_like

# What is kept for each field and node. The linearised equation reads that of the mean field.
Q, P, R, C, UNDER_ROOT, LARGEST = range(6)
KEPT = 6


class Stencil(NamedTuple):
    """Difference t along an axis joins the ends 2t and 2t + 1 with the weight `weights[t]`.

    The longest comes first.
    """

    weights: Array
    shifts: Array  # [axis, end]: the rows from a node to that end
    ends: Array  # [axis, end, node]: its number within its row
    normals: Array  # [axis, node of a span]: the place of its normal
    staggered: bool  # whether fluxes lie on faces, between the ends of the one difference
    fitted: bool
    volume: float  # V, the box's. Roots are taken of V ρ, which is within the range of float32
    kicks: Array  # [axis]: √(2D dt/N v V)/h
    pushes: Array  # [axis]: 2D dt/h²


class Span(NamedTuple):
    """`length` nodes from `first` on in one row, and an axis."""

    row: int
    first: int
    length: int
    axis: int


class Divergence(NamedTuple):
    """Δᵀ for one row, as pieces: each adds two weighted runs of fluxes to a run of nodes.

    The nodes are taken some at a time. The first piece of each such chunk covers all of it.
    """

    starts: Array  # [chunk]: its first piece
    # [piece]: the axis, the first node within the chunk, and the length. Then for each of the two
    # runs, the rows from the nodes to their fluxes, and the first flux within that row.
    pieces: Array
    weights: Array  # [piece, run]


class Motion(NamedTuple):
    """What the drift of one field depends on, beside its density."""

    external: LaneArray  # [node of the span]: the Péclet number of V and f
    potential: LaneArray  # [row, node]: W∗ρ/D
    interacts: bool


@inlined
def end_of(stencil: Stencil, span: Span, end: int) -> tuple[int, Array]:
    """The row that holds this end for all the nodes, and its numbers there."""
    return span.row + stencil.shifts[span.axis, end], stencil.ends[span.axis, end][span.first :]


@inlined
def on_face(field: LaneArray, span: Span, i: int, row: int, ups: Array) -> tuple[Lanes, Lanes]:
    """The mean of the two nodes beside a face, and half their difference."""
    half, up = 0.5 * field[span.row][span.first + i], field[row][ups[i]]
    return 0.5 * up + half, 0.5 * up - half


@inlined
def densities(room: LaneArray, rho: LaneArray, stencil: Stencil, span: Span) -> LaneArray:
    """q, for which `room` may be used."""
    if not stencil.staggered:
        return window(rho[span.row], span.first, span.length)
    row, ups = end_of(stencil, span, 0)
    for i in range(span.length):
        room[i] = on_face(rho, span, i, row, ups)[0]
    return room


@inlined
def peclet_numbers(p: LaneArray, motion: Motion, stencil: Stencil, span: Span) -> LaneArray:
    """Those of the whole drift, for which `p` may be used."""
    so_far = motion.external
    for t in range(len(stencil.weights) * motion.interacts):
        (up_row, ups), (down_row, downs) = (
            end_of(stencil, span, 2 * t),
            end_of(stencil, span, 2 * t + 1),
        )
        up, down, weight = (
            motion.potential[up_row],
            motion.potential[down_row],
            stencil.weights[t] / 2,
        )
        for i in range(span.length):
            p[i] = so_far[i] - weight * (up[ups[i]] - down[downs[i]])
        so_far = p
    return so_far


@inlined
def add_divergence(
    out: LaneArray,
    base: LaneArray,
    fluxes: LaneArray,
    slots: Array,
    gains: Array,
    row: int,
    chunk: int,
    how: Divergence,
) -> None:
    """out = base + Σ gains[axis] Δᵀ fluxes, on one chunk of the row's nodes."""
    pieces = how.pieces
    for p in range(how.starts[chunk], how.starts[chunk + 1]):
        axis, first, length = pieces[p, 0], pieces[p, 1], pieces[p, 2]
        one = window(fluxes[slots[row + pieces[p, 3], axis]], pieces[p, 4], length)
        other = window(fluxes[slots[row + pieces[p, 5], axis]], pieces[p, 6], length)
        a = convert_like(gains[axis] * how.weights[p, 0], out[0])
        b = convert_like(gains[axis] * how.weights[p, 1], out[0])
        for i in range(length):
            out[first + i] = base[first + i] + a * one[i] + b * other[i]
        base = out
