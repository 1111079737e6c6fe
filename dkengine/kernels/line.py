"""The fast path for `fd2` on a circle with no drift, where the implicit solve is two recursions.

The state is u = √N (ρ − ρ̄), which starts at zero. With c_m = u_m + η_m/h, a step is

    (1 − a δ²) u_(m+1) = c_m + (u_m − c_(m−1))/3,     a = 2D dt/3h², and D dt/2h² at first,

and 1 − a δ² = (1 − r S)(1 − r S⁻¹)/(1 − r)², with S the shift by one node and a = r/(1 − r)².
"""

import math
from typing import NamedTuple

import numpy as np

from dkengine.grid import Array
from dkengine.kernels.compiler import inlined, kernel
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.lanes import Lanes, convert_like, maximum, sqrt, zeros_like
from dkengine.kernels.normals import transform, two_words

FIELDS = 2  # u and c


class Solver(NamedTuple):
    ratio: np.floating  # r
    wrap: Array  # the weights of the periodic correction: r^k, normalised


def solver(a: float, nodes: int, dtype: type) -> Solver:
    ratio = dtype(2 * a / (1 + 2 * a + math.sqrt(1 + 4 * a)))
    weights = float(ratio) ** np.arange(nodes)
    weights = weights[weights > 1e-9 * (1 - ratio)]
    return Solver(ratio, (weights / weights.sum()).astype(dtype))


@inlined
def smooth(value: Lanes, previous: Lanes, ratio: float) -> Lanes:
    """(1 − r)·value + r·previous, in a form that keeps a constant however r was rounded."""
    return ratio * previous + (value - ratio * value)


@inlined
def right_side(u: LaneArray, carry: LaneArray, i: int, kick: Lanes) -> Lanes:
    """The step's right side at node i, for kick = η_m/h. Replaces c_(m−1) by c_m."""
    kicked, change = u[i] + kick, u[i] - carry[i]
    carry[i] = kicked
    return kicked + change * (1 / 3)


@inlined
def flux(root: Lanes, z: LaneArray, i: int, u: LaneArray) -> Lanes:
    """√ρ⁺ Z at node i, in the precision of u."""
    return root[i] * convert_like(z[i], u[0])


@inlined
def forwards(fields: LaneArray, root: Lanes, z: LaneArray, gain: float, solver: Solver) -> None:
    """Replace u by the first recursion over the right side. `root` is √ρ⁺."""
    u, carry = fields[0], fields[1]
    last = len(u) - 1
    first = flux(root, z, 0, u)
    behind, here, running = flux(root, z, last, u), first, zeros_like(u[0])
    for i in range(last):
        ahead = flux(root, z, i + 1, u)
        running = smooth(right_side(u, carry, i, gain * (behind - ahead)), running, solver.ratio)
        u[i], behind, here = running, here, ahead
    running = smooth(right_side(u, carry, last, gain * (behind - first)), running, solver.ratio)
    u[last] = running
    # The recursion started from zero. Add the periodic correction, which depends on its last value.
    correction = running * (solver.ratio / (1 - solver.ratio))
    for k in range(len(solver.wrap)):
        u[k] += solver.wrap[k] * correction


@inlined
def backwards(u: LaneArray, solver: Solver) -> None:
    """The second recursion, started from its periodic value."""
    running = zeros_like(u[0])
    for k in range(len(solver.wrap)):
        running += solver.wrap[k] * u[k]
    for i in range(len(u) - 1, -1, -1):
        running = u[i] = smooth(u[i], running, solver.ratio)


@inlined
def take_root(root: LaneArray, i: int, u: LaneArray, mean: Array, coupling: float) -> Lanes:
    """root[i] = √ρ⁺. Returns (ρ⁻)²."""
    density = mean[i] + coupling * u[i]
    positive = maximum(density, 0.0)
    root[i] = sqrt(positive)
    return (density - positive) * (density - positive)


@inlined
def draw_with_roots(
    stream: LaneArray, z: LaneArray, root: LaneArray, u: LaneArray, mean: Array, coupling: float
) -> Lanes:
    """A step's normals and √ρ⁺. Returns Σ (ρ⁻)².

    The processor takes square roots in a separate unit, so here they overlap with the generator.
    """
    negative, last = zeros_like(u[0]), len(u) - 1
    state = stream[0], stream[1], stream[2], stream[3]
    for i in range(0, last, 2):
        negative += take_root(root, i, u, mean, coupling)
        negative += take_root(root, i + 1, u, mean, coupling)
        state = two_words(state, z, i)
    if len(u) % 2:
        negative += take_root(root, last, u, mean, coupling)
        state = two_words(state, z, last)
    stream[0], stream[1], stream[2], stream[3] = state
    transform(z, len(u))
    return negative


@kernel
def advance(
    states: LaneArray,  # [group, word]
    fields: LaneArray,  # [group, equation, u or c, node]
    worst: LaneArray,  # [group, equation]: the greatest Σ (ρ⁻)² so far
    z: LaneArray,  # [node + 1]: room for the normals
    root: LaneArray,  # [node]: room for √ρ⁺
    couplings: Array,  # [equation]: N^(−1/2), or 0 for the linearised equation, which is last
    means: Array,  # [step, node]: ρ̄ before each step, and after the last
    mean_roots: Array,  # √ρ̄⁺ likewise
    gain: float,  # √(2D dt/h) / 2h
    solver: Solver,
) -> None:
    coupling = couplings[0]
    for group in range(len(states)):
        own, record = fields[group], worst[group]
        for step in range(len(means) - 1):
            negative = draw_with_roots(states[group], z, root, own[0][0], means[step], coupling)
            record[0] = maximum(record[0], negative)
            forwards(own[0], root, z, gain, solver)
            backwards(own[0][0], solver)
            if len(own) == 2:
                forwards(own[1], mean_roots[step], z, gain, solver)
                backwards(own[1][0], solver)
        negative = zeros_like(record[0])
        for i in range(means.shape[1]):
            negative += take_root(root, i, own[0][0], means[-1], coupling)
        record[0] = maximum(record[0], negative)
