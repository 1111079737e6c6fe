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
from dkengine.kernels.lanes import Lanes, maximum, sqrt, to_single

# What is kept for each field and node. The linearised equation reads that of the mean field.
Q, P, R, C, FLUX, UNDER_ROOT, LARGEST = range(7)
KEPT = 7


class Stencil(NamedTuple):
    """Difference t along an axis joins the ends 2t and 2t + 1 with the weight `weights[t]`.

    The longest comes first.
    """

    weights: Array
    shifts: Array  # [axis, end]: the rows from a node to that end
    ends: Array  # [axis, end, node]: its number within its row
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


class Sums(NamedTuple):
    """values[slots[j]] is the sum for row j."""

    values: LaneArray
    slots: Array


class Motion(NamedTuple):
    """What the drift of one field depends on, beside its density."""

    external: LaneArray  # [node of the span]: the Péclet number of V and f
    potential: LaneArray  # [row, node]: W∗ρ/D
    interacts: bool


@inlined
def end_of(stencil: Stencil, span: Span, end: int) -> tuple[int, Array]:
    """The row that holds this end for all the nodes, and its numbers there."""
    return span.row + stencil.shifts[span.axis, end], stencil.ends[span.axis, end][span.first :]


class Targets(NamedTuple):
    """The sums at both ends of a difference: their rows, and their numbers there."""

    up: LaneArray
    ups: Array
    down: LaneArray
    downs: Array
    new: bool  # whether nothing has been added to the row `up` yet, so that it holds old values


@inlined
def targets(sums: Sums, stencil: Stencil, span: Span, t: int) -> Targets:
    (up, ups), (down, downs) = end_of(stencil, span, 2 * t), end_of(stencil, span, 2 * t + 1)
    new = span.axis == 0 and t == 0
    return Targets(sums.values[sums.slots[up]], ups, sums.values[sums.slots[down]], downs, new)


@inlined
def spread(term: Lanes, i: int, to: Targets) -> None:
    above, below = to.ups[i], to.downs[i]
    to.up[above] = term if to.new else to.up[above] + term
    to.down[below] -= term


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
def add_drift(sums: Sums, flux: LaneArray, stencil: Stencil, span: Span) -> None:
    for t, weight in enumerate(stencil.weights):
        to, gain = targets(sums, stencil, span, t), stencil.pushes[span.axis] * weight
        for i in range(span.length):
            spread(gain * flux[i], i, to)


@inlined
def add_noise(
    sums: Sums,
    sign: Lanes,
    density: LaneArray,
    roots: LaneArray,
    z: LaneArray,
    stencil: Stencil,
    span: Span,
) -> None:
    """Unless fluxes lie on faces, the `roots` of the first axis serve the others too."""
    dimension = len(stencil.kicks)
    if stencil.staggered or span.axis == 0:
        for i in range(span.length):
            roots[i] = sqrt(maximum(to_single(stencil.volume * density[i]), 0.0))
    for t, weight in enumerate(stencil.weights):
        to, gain = targets(sums, stencil, span, t), stencil.kicks[span.axis] * weight * sign
        for i in range(span.length):
            spread(gain * (roots[i] * z[i * dimension + span.axis]), i, to)
