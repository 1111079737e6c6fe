"""Three-point schemes on a circle with no drift, where the implicit solve is two recursions.

The state is u = √N (ρ − ρ̄), which starts at zero. Let s = 2D dt/3h², and D dt/2h² at first. `fd2`
has its noise's fluxes on the nodes, and with c_m = u_m + η_m/h its step is

    (1 − a δ²) u_(m+1) = c_m + (u_m − c_(m−1))/3,     a = s.

The others are staggered: fluxes lie between nodes. Their M/h is 1 + b δ², with b = 1/6 for `fe1`.
Rounding would swamp a small s beside b, so they solve for a correction, as `lattice` does:

    (1 − a δ²)(u_(m+1) − v_m) = (η_m − η_(m−1)/3)/h + s δ² v_m,     a = s − b.

In both, 1 − a δ² = (1 − r S)(1 − r S⁻¹)/(1 − r)², with S the shift by one node and a = r/(1 − r)².
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from dkengine.grid import Array
from dkengine.kernels.compiler import compiled, inlined, kernel, merged
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.lanes import Lanes, as_bits, convert_like, maximum, sqrt, zeros_like
from dkengine.kernels.normals import State, minus_two_log, polar, split_uniform, two_words

Room = tuple[LaneArray, LaneArray, LaneArray]  # z, exponents and root: see `advance`
# `fd2` has only the first two fields, and solves in u.
U, CARRY, FORECAST, CORRECTION = range(4)  # u, c_(m−1) or η_(m−1)/h, v, and room for the solve


class Scheme(NamedTuple):
    gain: np.floating  # η/h is this times the difference of two fluxes
    staggered: bool  # if so, their roots are those of the sum of two densities
    stiffness: np.floating  # s


class Solver(NamedTuple):
    ratio: np.floating  # r
    wrap: Array  # the weights of the periodic correction: r^k, normalised


class Trail(NamedTuple):
    """Some numbers of the fields, which are copied out before each step and after the last."""

    fields: Array  # the same memory, flat
    places: Array  # [number]; empty for an ensemble
    copies: Array  # [step, number]


def no_trail(dtype: type) -> Trail:
    return Trail(np.empty(0, dtype), np.empty(0, np.int64), np.empty((0, 0), dtype))


def solver(a: float, nodes: int, dtype: type) -> Solver:
    ratio = dtype(2 * a / (1 + 2 * a + math.sqrt(1 + 4 * a)))
    weights = float(ratio) ** np.arange(nodes)
    weights = weights[np.abs(weights) > 1e-9 * (1 - ratio)]
    return Solver(ratio, (weights / weights.sum()).astype(dtype))


@inlined
def smooth(value: Lanes, previous: Lanes, ratio: float) -> Lanes:
    """(1 − r)·value + r·previous, in a form that keeps a constant however r was rounded."""
    return ratio * previous + (value - ratio * value)


@inlined
def right_side(u: LaneArray, carry: LaneArray, i: int, kick: Lanes) -> Lanes:
    """That of `fd2` at node i, for kick = η_m/h. Replaces c_(m−1) by c_m."""
    kicked, change = u[i] + kick, u[i] - carry[i]
    carry[i] = kicked
    return kicked + change * (1 / 3)


@inlined
def flux(root: Lanes, z: LaneArray, i: int, u: LaneArray) -> Lanes:
    """√ρ⁺ Z at node i, in the precision of u."""
    return root[i] * convert_like(z[i], u[0])


@inlined
def forwards(
    fields: LaneArray, root: Lanes, z: LaneArray, scheme: Scheme, solver: Solver, staggered: bool
) -> None:
    """The first recursion over the right side. `root` is √ρ⁺."""
    x, carry, gain, ratio = (
        fields[CORRECTION if staggered else U],
        fields[CARRY],
        scheme.gain,
        solver.ratio,
    )
    last, running = len(x) - 1, zeros_like(x[0])
    behind = flux(root, z, last, x)
    if staggered:
        v = fields[FORECAST]
        slope = v[0] - v[last]
        for i in range(len(x)):
            here, next_slope = flux(root, z, i, x), v[i + 1 if i < last else 0] - v[i]
            kick = gain * (behind - here)
            load = kick - carry[i] * (1 / 3) + scheme.stiffness * (next_slope - slope)
            running = x[i] = smooth(load, running, ratio)
            carry[i], behind, slope = kick, here, next_slope
    else:
        first = here = flux(root, z, 0, x)
        for i in range(last):
            ahead = flux(root, z, i + 1, x)
            running = smooth(right_side(x, carry, i, gain * (behind - ahead)), running, ratio)
            x[i], behind, here = running, here, ahead
        running = smooth(right_side(x, carry, last, gain * (behind - first)), running, ratio)
        x[last] = running
    # The recursion started from zero. Add the periodic correction, which depends on its last value.
    correction = running * (ratio / (1 - ratio))
    for k in range(len(solver.wrap)):
        x[k] += solver.wrap[k] * correction


@inlined
def backward_node(
    fields: LaneArray, i: int, running: Lanes, ratio: float, staggered: bool
) -> Lanes:
    u = fields[U]
    if staggered:
        running = smooth(fields[CORRECTION][i], running, ratio)
        new = fields[FORECAST][i] + running
        u[i], fields[FORECAST][i] = new, new + (new - u[i]) * (1 / 3)
    else:
        running = u[i] = smooth(u[i], running, ratio)
    return running


@inlined
def backwards(
    fields: LaneArray, solver: Solver, staggered: bool, state: State, z: LaneArray, drawing: bool
) -> State:
    """The second recursion, started from its periodic value.

    Each node waits on the last, so meanwhile the next step's words can be drawn into z.
    """
    x = fields[CORRECTION if staggered else U]
    running, last = zeros_like(x[0]), len(x) - 1
    for k in range(len(solver.wrap)):
        running += solver.wrap[k] * x[k]
    for k in range(0, last, 2):
        running = backward_node(fields, last - k, running, solver.ratio, staggered)
        running = backward_node(fields, last - k - 1, running, solver.ratio, staggered)
        state = two_words(state, z, k) if drawing else state
    if len(x) % 2:
        backward_node(fields, 0, running, solver.ratio, staggered)
        state = two_words(state, z, last) if drawing else state
    return state


class Density(NamedTuple):
    """ρ = mean + coupling·u."""

    u: LaneArray
    mean: Array
    coupling: float


@inlined
def take_root(root: LaneArray, i: int, rho: Density, staggered: bool) -> Lanes:
    """Sets root[i], and returns ρ⁻ at node i, but for its sign."""
    u, mean, coupling = rho
    density = mean[uint64(i)] + coupling * u[i]
    positive = maximum(density, 0.0)
    if staggered:
        j = i + 1 if i + 1 < len(u) else 0
        root[i] = sqrt(maximum(density + (mean[uint64(j)] + coupling * u[j]), 0.0))
    else:
        root[i] = sqrt(positive)
    return density - positive


@inlined
def transform_and_roots(room: Room, rho: Density, staggered: bool) -> Lanes:
    """The processor takes square roots in a separate unit, so each of the loops takes some."""
    z, exponents, root = room
    negative, last = zeros_like(root[0]), len(root) - 1
    for i in range(0, len(root), 2):
        z[i], exponents[i] = split_uniform(as_bits(z[i]), as_bits(z[i + 1]))
        below = take_root(root, i, rho, staggered)
        negative += below * below
    for i in range(0, last, 2):
        z[i] = minus_two_log(z[i], exponents[i])
        below = take_root(root, i + 1, rho, staggered)
        negative += below * below
    if len(root) % 2:
        z[last] = minus_two_log(z[last], exponents[last])
    for i in range(0, len(root), 2):
        z[i], z[i + 1] = polar(z[i], as_bits(z[i + 1]))
    return negative


@compiled
def normals_with_roots(room: Room, rho: Density, staggered: bool) -> Lanes:
    """Turns the words into normals, and takes √ρ⁺. Returns Σ (ρ⁻)².

    Inlined, it would lose the registers that hold its constants.
    """
    if staggered:
        return transform_and_roots(room, rho, True)
    return transform_and_roots(room, rho, False)


@merged
def advance_group(
    stream: LaneArray,
    own: LaneArray,
    record: LaneArray,
    room: Room,
    coupling: float,
    mean_field: tuple[Array, Array],
    scheme: Scheme,
    solver: Solver,
    trail: Trail,
    staggered: bool,
) -> None:
    (z, _, root), (means, mean_roots) = room, mean_field
    state = stream[0], stream[1], stream[2], stream[3]
    for i in range(0, len(root), 2):
        state = two_words(state, z, i)
    for step in range(len(means)):
        negative = normals_with_roots(room, Density(own[0][U], means[step], coupling), staggered)
        record[0] = maximum(record[0], negative)
        for k, place in enumerate(trail.places):
            trail.copies[step, k] = trail.fields[place]
        if step == len(means) - 1:  # these words are drawn again when the path goes on
            break
        stream[0], stream[1], stream[2], stream[3] = state
        forwards(own[0], root, z, scheme, solver, staggered)
        if len(own) == 2:
            forwards(own[1], mean_roots[step], z, scheme, solver, staggered)
            backwards(own[1], solver, staggered, state, z, False)
        state = backwards(
            own[0], solver, staggered, (stream[0], stream[1], stream[2], stream[3]), z, True
        )


@kernel
def advance(
    states: LaneArray,  # [group, word]
    fields: LaneArray,  # [group, equation, field, node]
    worst: LaneArray,  # [group, equation]: the greatest Σ (ρ⁻)² so far
    z: LaneArray,  # [node + 1]: room for the normals
    exponents: LaneArray,  # [node]: room for those of their uniform numbers
    root: LaneArray,  # [node]: room for √ρ⁺
    couplings: Array,  # [equation]: N^(−1/2), or 0 for the linearised equation, which is last
    means: Array,  # [step, node]: ρ̄ before each step, and after the last
    mean_roots: Array,  # its roots likewise
    scheme: Scheme,
    solver: Solver,
    trail: Trail,
) -> None:
    for group in range(len(states)):
        stream, own, record, c = states[group], fields[group], worst[group], couplings[0]
        room, mean_field = (z, exponents, root), (means, mean_roots)
        if scheme.staggered:  # with a constant, the compiler drops the tests from the loops
            advance_group(stream, own, record, room, c, mean_field, scheme, solver, trail, True)
        else:
            advance_group(stream, own, record, room, c, mean_field, scheme, solver, trail, False)
