"""The step of `lattice` with a pair potential, whose convolution is an FFT across the lanes.

The state is δ = (ρ − ρ̄)/ε, with ε = N^(−1/2). At each row of G, let u be the velocity, q = Qρ,
g = Gρ and c = p coth p, with a bar for the mean field's. The flux J = u q − D (c − 1) g changes by

    δJ = ū δq + q δu − D ((c − 1) δg + ḡ δc),        δu = −G(W∗δ),

where δc = (c − c̄)/ε. Nothing is left out, and no two close numbers are subtracted, so single
precision serves any N. With ε = 0 this is the first-order expansion: the linearised equation.
"""

import math
from typing import NamedTuple

from numpy import uint64

from dkengine.grid import Array
from dkengine.kernels.compiler import compiled, inlined, kernel
from dkengine.kernels.fft import Plan, convolve
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.lanes import Lanes, maximum, sqrt, zeros_like
from dkengine.kernels.lattice import (
    POINTS_AT_ONCE,
    Lattice,
    correct,
    negative_part,
    right_side,
    solve,
)
from dkengine.kernels.normals import draw
from dkengine.kernels.triangular import Factors, Sparse

# sinh(p)/p as a polynomial in p², highest power first. It gives c to 1e-8 for every p.
SINH = tuple(1 / math.factorial(2 * k + 1) for k in range(7, -1, -1))


class Pairs(NamedTuple):
    """Velocities are Péclet numbers p = u h/2D here, and slopes are h g/2."""

    mass: Sparse  # M over a node's volume. It is empty where that is the identity
    places: Array  # each node's place in the convolution's buffer
    plan: Plan  # from masses to W∗ρ/D
    slopes: Sparse  # h G/2, with the pattern of `Lattice.kicks` and nodes as columns
    peclet: Array  # [row]: that of V and f
    gains: Array  # [row]: from δJ h/2D to the multiple of the row of kicks that is 4dt δF/3
    fitted: bool


class Row(NamedTuple):
    """At one row of G: the mean field's values, and the state's."""

    mean_q: float
    mean_p: float
    mean_g: float
    q: Lanes
    p: Lanes
    g: Lanes


@compiled
def sum_pairs(potential: LaneArray, u: LaneArray, pairs: Pairs, spare: LaneArray) -> None:
    """potential[place] = W∗u/D."""
    if len(potential) > len(u):
        for place in range(len(potential)):
            potential[place] = 0.0
    starts, columns, values = pairs.mass
    if len(values):
        for node, place in enumerate(pairs.places):
            total = zeros_like(u[0])
            for entry in range(starts[node], starts[node + 1]):
                total += values[entry] * u[columns[entry]]
            potential[place] = total
    else:
        for node, place in enumerate(pairs.places):
            potential[place] = u[node]
    convolve(potential, pairs.plan, spare)


@inlined
def mean_factor(p: float) -> tuple[float, float]:
    """r = p/sinh p, and c = √(p² + r²)."""
    square, total = float(p) * float(p), 0.0
    for coefficient in SINH:
        total = total * square + coefficient
    r = 1 / total
    return r, math.sqrt(square + r * r)


@inlined
def fitted_flux(row: Row, coupling: float) -> tuple[Lanes, Lanes]:
    """Scharfetter and Gummel's δJ h/2D, and the density under the noise's root."""
    mean_r, mean_c = mean_factor(row.mean_p)
    p, q = row.mean_p + coupling * row.p, row.mean_q + coupling * row.q
    square, mean_square = p * p, row.mean_p * row.mean_p
    # Horner's rule for the polynomial at p², and for its difference quotient from p̄².
    total, quotient = zeros_like(p) + SINH[0], zeros_like(p)
    for coefficient in SINH[1:]:
        total, quotient = total * square + coefficient, quotient * mean_square + total
    r = 1.0 / total
    c = sqrt(square + r * r)
    change = row.p * (p + row.mean_p) * (1.0 - quotient * r * mean_r * (r + mean_r)) / (c + mean_c)
    flux = row.mean_p * row.q + q * row.p - (c - 1.0) * row.g - row.mean_g * change
    return flux, c * q - p * (row.mean_g + coupling * row.g)


class Equation(NamedTuple):
    """The arrays of one equation, and its ε."""

    u: LaneArray
    potential: LaneArray
    noise: LaneArray
    drift: LaneArray
    coupling: float


@inlined
def add_fluxes(
    own: Equation,
    points: tuple[int, int],
    z: LaneArray,
    mean: Array,
    lattice: Lattice,
    pairs: Pairs,
    fitted: bool,
) -> None:
    """noise += η and drift += 4dt δF/3, for the noise points in the range `points`."""
    u, potential, noise, drift, coupling = own
    density, kicks, slopes = lattice.density, lattice.kicks, pairs.slopes
    rho, mean_potential, zero = mean[0], mean[1], zeros_like(u[0])
    # Unsigned indices spare Numba's test for negative ones.
    one, directions, nothing = uint64(1), uint64(lattice.directions), pairs.gains.dtype.type(0)
    first_row = uint64(points[0]) * directions
    for point in range(uint64(points[0]), uint64(points[1])):
        mean_q, q = nothing, zero
        for entry in range(density.starts[point], density.starts[point + one]):
            node, weight = density.columns[entry], density.values[entry]
            mean_q, q = mean_q + weight * rho[node], q + weight * u[node]
        whole = mean_q + coupling * q
        root = zero if fitted else sqrt(maximum(whole, 0.0))
        for row in range(point * directions, (point + one) * directions):
            mean_p, mean_g, p, g = pairs.peclet[row], nothing, zero, zero
            begin, end = slopes.starts[row], slopes.starts[row + one]
            for entry in range(begin, end):
                node, weight = slopes.columns[entry], slopes.values[entry]
                mean_p, mean_g = mean_p - weight * mean_potential[node], mean_g + weight * rho[node]
                p, g = p - weight * potential[pairs.places[node]], g + weight * u[node]
            if fitted:
                flux, under_root = fitted_flux(Row(mean_q, mean_p, mean_g, q, p, g), coupling)
                root = sqrt(maximum(under_root, 0.0))
            else:
                flux = mean_p * q + whole * p
            kick, push = root * z[row - first_row], pairs.gains[row] * flux
            for entry in range(begin, end):
                weight, place, node = (
                    kicks.values[entry],
                    kicks.columns[entry],
                    slopes.columns[entry],
                )
                noise[place] += weight * kick
                drift[node] += weight * push


@compiled
def add_fluxes_of_scheme(
    own: Equation,
    points: tuple[int, int],
    z: LaneArray,
    mean: Array,
    lattice: Lattice,
    pairs: Pairs,
) -> None:
    """With `fitted` a constant, the compiler drops what the scheme does not need."""
    if pairs.fitted:
        add_fluxes(own, points, z, mean, lattice, pairs, True)
    else:
        add_fluxes(own, points, z, mean, lattice, pairs, False)


@compiled
def move_drift(buffer: LaneArray, drift: LaneArray, last_noise: LaneArray, slots: Array) -> None:
    """Add δF_m to this step's right side and to what the next one subtracts, and clear it."""
    for node, slot in enumerate(slots):
        push, drift[node] = drift[node], 0.0
        buffer[slot] += push
        last_noise[node] += 1.5 * push


@kernel
def advance(
    states: LaneArray,  # these six as in `lattice.advance`
    fields: LaneArray,
    worst: LaneArray,
    buffers: LaneArray,
    normals: LaneArray,
    spare: LaneArray,
    drifts: LaneArray,  # [equation, node], zero
    potentials: LaneArray,  # [equation, place]: room for the convolution
    couplings: Array,  # [equation]: ε
    means: Array,  # [step, ρ̄ or W∗ρ̄/D, node]: before each step, and after the last
    lattice: Lattice,
    plan: Plan,
    factors: Factors,
    pairs: Pairs,
) -> None:
    points = len(lattice.density.starts) - 1
    for group in range(len(states)):
        own, record = fields[group], worst[group]
        for step in range(len(means) - 1):
            for equation in range(len(couplings)):
                sum_pairs(potentials[equation], own[equation][0], pairs, spare)
            for first in range(0, points, POINTS_AT_ONCE):
                some = first, min(first + POINTS_AT_ONCE, points)
                draw(states[group], normals, (some[1] - first) * lattice.directions)
                for equation, coupling in enumerate(couplings):
                    u, noise = own[equation][0], buffers[equation]
                    arrays = Equation(u, potentials[equation], noise, drifts[equation], coupling)
                    add_fluxes_of_scheme(arrays, some, normals, means[step], lattice, pairs)
            for equation, coupling in enumerate(couplings):
                right_side(buffers[equation], own[equation], lattice)
                move_drift(buffers[equation], drifts[equation], own[equation][2], lattice.slots)
                solve(buffers[equation], lattice.copies, plan, factors, spare)
                correct(buffers[equation], own[equation], lattice.slots)
                if coupling:
                    negative = negative_part(
                        own[equation][0], means[step + 1, 0], coupling, lattice.shares
                    )
                    record[equation] = maximum(record[equation], negative)
