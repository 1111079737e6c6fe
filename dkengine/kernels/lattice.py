"""Every scheme in every box: sparse G, Q, K and drift F, and a solve by FFT or by sparse factors.

The state is u = √N (ρ − ρ̄), which starts at zero. With the forecast v_m = u_m + (u_m − u_(m−1))/3,

    u_(m+1) = v_m + (M + c K)⁻¹ (η_m − η_(m−1)/3 + 2dt (2F_m − F_(m−1))/3 − c K v_m),

where c = 2D dt/3, and D dt/2 in the first step.

Only the small correction passes through the solve, so its rounding does not pile up in u.
"""

from typing import NamedTuple

from dkengine.grid import Array
from dkengine.kernels.compiler import compiled, inlined, kernel, merged
from dkengine.kernels.fft import Plan, convolve
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.lanes import Lanes, maximum, sqrt, zeros_like
from dkengine.kernels.normals import draw
from dkengine.kernels.triangular import Factors, Sparse, substitute

FIELDS = 3  # u, v and η_(m−1) + 2dt F_(m−1)
POINTS_AT_ONCE = 64  # even, since normals come in pairs


class Lattice(NamedTuple):
    density: Sparse  # Q
    kicks: Sparse  # √(2D dt w) G, with places in the buffer as its columns
    directions: int  # rows of G for each row of Q
    couplings: Sparse  # 2D dt K/3 without its diagonal
    drift: Sparse  # 4dt F/3
    slots: Array  # each node's place in the buffer
    copies: Array  # [pair]: a place of the buffer's margin, and the place that it repeats
    shares: Array  # each node's weight in ‖ρ⁻‖²


@inlined
def density_at(point: int, q: Sparse, u: LaneArray, mean: Array, coupling: float) -> Lanes:
    """Q(ρ̄ + coupling·u) at one noise point."""
    total = zeros_like(u[0])
    for entry in range(q.starts[point], q.starts[point + 1]):
        node = q.columns[entry]
        total += q.values[entry] * (mean[node] + coupling * u[node])
    return total


@compiled
def add_noise(
    buffer: LaneArray,
    points: tuple[int, int],
    z: LaneArray,
    u: LaneArray,
    mean: Array,
    coupling: float,
    lattice: Lattice,
) -> None:
    """buffer += Gᵀ(√(w Qρ⁺ dt) Z), for the noise points in the range `points`."""
    starts, places, values = lattice.kicks
    first_row = points[0] * lattice.directions
    for point in range(*points):
        root = sqrt(maximum(density_at(point, lattice.density, u, mean, coupling), 0.0))
        for row in range(point * lattice.directions, (point + 1) * lattice.directions):
            flux = root * z[row - first_row]
            for entry in range(starts[row], starts[row + 1]):
                buffer[places[entry]] += values[entry] * flux


@compiled
def right_side(buffer: LaneArray, fields: LaneArray, lattice: Lattice) -> None:
    """Turn η_m in the buffer into the right side, but for F_m. In the first step v is zero."""
    forecast, last_noise = fields[1], fields[2]
    starts, columns, values = lattice.couplings
    for node, slot in enumerate(lattice.slots):
        noise, here = buffer[slot], forecast[node]
        total = noise - last_noise[node] * (1 / 3)
        # The rows of K sum to zero. Differences keep that exact.
        for entry in range(starts[node], starts[node + 1]):
            total += values[entry] * (here - forecast[columns[entry]])
        buffer[slot], last_noise[node] = total, noise


@compiled
def add_drift(buffer: LaneArray, fields: LaneArray, lattice: Lattice) -> None:
    """Add F_m to this step's right side, and to what the next one subtracts."""
    u, last_noise = fields[0], fields[2]
    starts, columns, values = lattice.drift
    for node, slot in enumerate(lattice.slots):
        total = zeros_like(u[0])
        for entry in range(starts[node], starts[node + 1]):
            total += values[entry] * u[columns[entry]]
        buffer[slot] += total
        last_noise[node] += 1.5 * total


@merged
def solve(buffer: LaneArray, copies: Array, plan: Plan, factors: Factors, spare: LaneArray) -> None:
    if len(factors.scales):
        substitute(buffer, factors)
        return
    for pair in range(len(copies)):
        buffer[copies[pair, 0]] = buffer[copies[pair, 1]]
    convolve(buffer, plan, spare)


@compiled
def correct(buffer: LaneArray, fields: LaneArray, slots: Array) -> None:
    """Add the correction to the forecast, forecast again, and clear the buffer for new noise."""
    u, forecast = fields[0], fields[1]
    for node, slot in enumerate(slots):
        new = forecast[node] + buffer[slot]
        forecast[node] = new + (new - u[node]) * (1 / 3)
        u[node], buffer[slot] = new, 0.0


@inlined
def negative_part(u: LaneArray, mean: Array, coupling: float, shares: Array) -> Lanes:
    """Σ shares·(ρ⁻)² over the nodes, for ρ = ρ̄ + coupling·u."""
    total = zeros_like(u[0])
    for i in range(len(u)):
        below = maximum(-mean[i] - coupling * u[i], 0.0)
        total += shares[i] * below * below
    return total


@kernel
def advance(
    states: LaneArray,  # [group, word]
    fields: LaneArray,  # [group, equation, u or v or η, node]
    worst: LaneArray,  # [group, equation]: the greatest Σ (ρ⁻)² so far
    buffers: LaneArray,  # [equation, place], zero wherever a node lies
    normals: LaneArray,  # room for the normals of POINTS_AT_ONCE points
    spare: LaneArray,  # room for one butterfly of the FFT
    couplings: Array,  # [equation]: N^(−1/2), or 0 for the linearised equation
    means: Array,  # [step, node]: ρ̄ before each step, and after the last
    lattice: Lattice,
    plan: Plan,
    factors: Factors,  # used in place of the plan, unless empty
) -> None:
    points = len(lattice.density.starts) - 1
    for group in range(len(states)):
        own, record = fields[group], worst[group]
        for step in range(len(means) - 1):
            for first in range(0, points, POINTS_AT_ONCE):
                some = first, min(first + POINTS_AT_ONCE, points)
                draw(states[group], normals, (some[1] - first) * lattice.directions)
                for equation, coupling in enumerate(couplings):
                    u = own[equation][0]
                    add_noise(buffers[equation], some, normals, u, means[step], coupling, lattice)
            for equation, coupling in enumerate(couplings):
                right_side(buffers[equation], own[equation], lattice)
                if len(lattice.drift.values):
                    add_drift(buffers[equation], own[equation], lattice)
                solve(buffers[equation], lattice.copies, plan, factors, spare)
                correct(buffers[equation], own[equation], lattice.slots)
                if coupling:
                    negative = negative_part(
                        own[equation][0], means[step + 1], coupling, lattice.shares
                    )
                    record[equation] = maximum(record[equation], negative)
