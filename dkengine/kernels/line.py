"""The fast path for `fd2` in one dimension, where the implicit solve is two recursions.

The state is u = √N (ρ − ρ̄), which starts at zero. With c_m = u_m + η_m/h, a step is

    (1 − a δ²) u_(m+1) = c_m + (u_m − c_(m−1))/3,     a = dt/3h², and dt/4h² in the first step,

and 1 − a δ² = (1 − r S)(1 − r S⁻¹)/(1 − r)², with S the shift by one node and a = r/(1 − r)².
"""

import math
from typing import NamedTuple

import numpy as np

from dkengine.grid import Array
from dkengine.kernels.compiler import kernel, piece
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.lanes import Lanes, maximum, sqrt, zeros_like
from dkengine.kernels.negativity import negative_part
from dkengine.kernels.normals import draw

FIELDS = 2  # u and c


class Solver(NamedTuple):
    ratio: np.float32  # r
    wrap: Array  # the weights with which a recursion remembers the nodes before its first


def solver(a: float, nodes: int) -> Solver:
    ratio = np.float32(2 * a / (1 + 2 * a + math.sqrt(1 + 4 * a)))
    weights = float(ratio) ** np.arange(nodes)
    weights = weights[weights > 1e-9 * (1 - ratio)]
    return Solver(ratio, (weights / weights.sum()).astype(np.float32))


@piece
def smooth(value: Lanes, previous: Lanes, ratio: float) -> Lanes:
    """(1 − r)·value + r·previous, in a form that keeps a constant however r was rounded."""
    return ratio * previous + (value - ratio * value)


@piece
def solve(u: LaneArray, solver: Solver) -> None:
    """u ← (1 − a δ²)⁻¹ u, by a recursion forwards and one backwards."""
    ratio, wrap = solver
    last = len(u) - 1
    running = zeros_like(u[0])
    for k in range(len(wrap)):
        running += wrap[k] * u[last - k]
    for i in range(len(u)):
        running = u[i] = smooth(u[i], running, ratio)
    running = zeros_like(running)
    for k in range(len(wrap)):
        running += wrap[k] * u[k]
    for i in range(last, -1, -1):
        running = u[i] = smooth(u[i], running, ratio)


@piece
def noisy_flux(u: LaneArray, mean: Array, coupling: float, z: LaneArray, flux: LaneArray) -> Lanes:
    """flux[i + 1] = √ρ⁺ Z at node i, with ρ = ρ̄ + coupling·u. Returns Σ (ρ⁻)²."""
    negative = zeros_like(u[0])
    for i in range(len(u)):
        density = mean[i] + coupling * u[i]
        positive = maximum(density, 0.0)
        negative += (density - positive) * (density - positive)
        flux[i + 1] = sqrt(positive) * z[i]
    return negative


@piece
def linear_flux(root: Array, z: LaneArray, flux: LaneArray) -> None:
    """flux[i + 1] = √ρ̄⁺ Z at node i."""
    for i in range(len(root)):
        flux[i + 1] = root[i] * z[i]


@piece
def right_side(u: LaneArray, carry: LaneArray, flux: LaneArray, gain: float) -> None:
    """Replace u by the right side of the step, and c_(m−1) by c_m."""
    flux[0], flux[len(u) + 1] = flux[len(u)], flux[1]
    for i in range(len(u)):
        before = u[i]
        kicked = before + gain * (flux[i] - flux[i + 2])
        u[i] = kicked + (before - carry[i]) * (1 / 3)
        carry[i] = kicked


@kernel
def advance(
    states: LaneArray,  # [group, word]
    fields: LaneArray,  # [group, equation, u or c, node]
    worst: LaneArray,  # [group, equation]: the greatest Σ (ρ⁻)² so far
    scratch: LaneArray,  # [2, node + 2]
    couplings: Array,  # [equation]: N^(−1/2), or 0 for the linearised equation
    means: Array,  # [step, node]: ρ̄ before each step, and after the last
    roots: Array,  # √ρ̄⁺ likewise
    gain: float,  # √(dt/h) / 2h
    solver: Solver,
) -> None:
    z, flux = scratch[0], scratch[1]
    for group in range(len(states)):
        record = worst[group]
        for step in range(len(means) - 1):
            draw(states[group], z, means.shape[1])
            for equation, coupling in enumerate(couplings):
                u, carry = fields[group][equation][0], fields[group][equation][1]
                if coupling:
                    negative = noisy_flux(u, means[step], coupling, z, flux)
                    record[equation] = maximum(record[equation], negative)
                else:
                    linear_flux(roots[step], z, flux)
                right_side(u, carry, flux, gain)
                solve(u, solver)
        for equation, coupling in enumerate(couplings):
            negative = negative_part(fields[group][equation][0], means[-1], coupling)
            record[equation] = maximum(record[equation], negative)
