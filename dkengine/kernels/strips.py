"""One path on a large grid, whose lanes are eight strips of it along the first axis.

A row is all the nodes with the same first coordinate. Row j of a field holds row j of every strip,
and a halo of rows on both sides repeats those of the neighbouring strips. The state is ρ in
float64, so no mean field is needed. With e_m = ρ_m + η_m + 2dt F_m, and all over a node's volume,

    (1 + cK) ρ_(m+1) = ρ_m + η_m + 4dt F_m/3 + (ρ_m − e_(m−1))/3,
    (1 + cK) (ρ_1 + ρ_0) = 2ρ_0 + η_0 + dt F_0.

W∗ρ and the solve each take three stages: rows are transformed, columns filtered, and rows
transformed back. Within a stage, threads share out the rows or columns, and none writes what
another reads. Each computes for itself the fluxes that reach its rows from outside, so no number
depends on how many they are.
"""

from typing import NamedTuple

from dkengine.grid import Array
from dkengine.kernels import strip_fluxes as fluxes
from dkengine.kernels.compiler import compiled, inlined, kernel, merged
from dkengine.kernels.jumps import jump
from dkengine.kernels.lane_arrays import LaneArray, numbers, window
from dkengine.kernels.lanes import Lanes, maximum, zeros_like
from dkengine.kernels.normals import draw
from dkengine.kernels.strip_filters import (
    STRIPS,
    Filter,
    analyse,
    clear_margin,
    filter_columns,
    synthesise,
)
from dkengine.kernels.strip_fitting import fitted_fluxes, linearised_fluxes
from dkengine.kernels.strip_fluxes import FLUX, UNDER_ROOT, Motion, P, Q, Span, Stencil, Sums

NODES_AT_ONCE = 64  # even, since normals come in pairs
# The kinds of field. A mean field that stays uniform is not stepped. The linearised one follows it.
NOISY, MEAN, UNIFORM, LINEAR = range(4)
DENSITIES, PAIR_COLUMNS, POTENTIALS, RIGHT_SIDES, COLUMNS, SOLUTIONS = range(6)
STAGES = 6


class Problem(NamedTuple):
    """Rows are counted from the first of the halo."""

    stencil: Stencil
    halo: int
    images: Array  # [pair]: a row and a strip of the halo, and the row and strip that it repeats
    signs: LaneArray  # [row]: of the noise along the first axis: −1 in a mirror image, 0 on a wall
    peclet: LaneArray  # [row, axis, node]: that of V and f. It is empty without them
    drifts: bool
    interacts: bool
    leap: Array  # the jump of a stream from the end of a row to its start in the next step


class Fields(NamedTuple):
    """Each is [field, row, node or place]."""

    kinds: Array
    rho: LaneArray  # with the halo
    potential: LaneArray  # W∗ρ/D, with the halo
    earlier: LaneArray  # e_(m−1)
    spectra: LaneArray  # the rows' transforms
    negative: LaneArray  # [step, row]: Σ (ρ⁻)² of the noisy field


class Workspace(NamedTuple):
    """What one of `parts` threads has to itself."""

    part: int
    parts: int
    streams: LaneArray  # [row, word]
    normals: LaneArray
    roots: LaneArray  # [field, node], in float32 as the normals are
    kept: LaneArray  # [field, quantity, node]
    zeros: LaneArray
    sums: LaneArray  # [field, η or dt F, slot, node]: of the rows that fluxes are still added to
    slots: Array  # [row]: its slot. The rows of other threads share one that is never read
    column: LaneArray
    spare: LaneArray  # room for one butterfly of the FFT


@inlined
def share(count: int, own: Workspace) -> tuple[int, int]:
    return count * own.part // own.parts, count * (own.part + 1) // own.parts


@merged
def drift_fluxes(n: int, span: Span, fields: Fields, problem: Problem, own: Workspace) -> None:
    """kept[FLUX] of field n."""
    stencil, rho, kept = problem.stencil, fields.rho[n], own.kept[n]
    linear = fields.kinds[n] == LINEAR
    mean = n - 1 if linear else n
    external = own.zeros
    if len(problem.peclet) and not linear:
        external = window(problem.peclet[span.row][span.axis], span.first, span.length)
    motion, flux = Motion(external, fields.potential[n], problem.interacts), kept[FLUX]
    if stencil.fitted and linear:
        linearised_fluxes(flux, rho, motion, fields.rho[mean], own.kept[mean], stencil, span)
    elif stencil.fitted:
        fitted_fluxes(kept, rho, motion, stencil, span)
    else:
        p = fluxes.peclet_numbers(kept[P], motion, stencil, span)
        q = fluxes.densities(kept[Q], rho, stencil, span)
        mean_p, mean_q = own.kept[mean][P], own.kept[mean][Q]
        for i in range(span.length):
            kept[P][i], kept[Q][i] = p[i], q[i]
            flux[i] = mean_p[i] * q[i] + mean_q[i] * p[i] if linear else p[i] * q[i]


@compiled
def add_fluxes(row: int, axes: int, fields: Fields, problem: Problem, own: Workspace) -> None:
    """Add the fluxes of one row along the first `axes` axes to the sums of η and dt F."""
    stencil, kinds, z = problem.stencil, fields.kinds, own.normals
    dimension, _, nodes = stencil.ends.shape
    noisy = kinds[0] == NOISY or kinds[-1] == LINEAR
    for first in range(0, nodes, NODES_AT_ONCE):
        count = min(NODES_AT_ONCE, nodes - first)
        if noisy:
            draw(own.streams[row], z, count * dimension)
        for axis in range(axes):
            span = Span(row, first, count, axis)
            sign = problem.signs[row] if axis == 0 else own.zeros[0] + 1.0
            for n, kind in enumerate(kinds):
                kept, about = own.kept[n], n - (kind == LINEAR)
                if problem.drifts:
                    drift_fluxes(n, span, fields, problem, own)
                    if kind != UNIFORM:
                        fluxes.add_drift(Sums(own.sums[n][1], own.slots), kept[FLUX], stencil, span)
                if kind in (NOISY, LINEAR):
                    density = own.kept[about][UNDER_ROOT]
                    if not stencil.fitted:
                        density = fluxes.densities(density, fields.rho[about], stencil, span)
                    sums = Sums(own.sums[n][0], own.slots)
                    fluxes.add_noise(sums, sign, density, own.roots[n], z, stencil, span)
    if noisy:
        jump(own.streams[row], problem.leap)


@merged
def right_side(
    n: int,
    row: int,
    first_step: bool,
    fields: Fields,
    problem: Problem,
    own: Workspace,
    how: Filter,
) -> None:
    """Turn the row's finished sums into the transform of its right side."""
    j, slot = row - problem.halo, own.slots[row]
    rho, earlier, out = fields.rho[n][row], fields.earlier[n][j], fields.spectra[n][j]
    noise, drift, places = own.sums[n][0][slot], own.sums[n][1][slot], how.row.places
    weight = 1.0 if first_step else 1 / 3
    for i in range(len(places)):
        kicked, change = rho[i] + noise[i], weight * (rho[i] - earlier[i])
        if problem.drifts:
            change += (-1.0 if first_step else -2 / 3) * drift[i]
            kicked += 2.0 * drift[i]
        out[places[i]], earlier[i] = kicked + change, kicked
    analyse(out, how.row, own.spare)


@merged
def right_sides(
    first_step: bool, fields: Fields, problem: Problem, own: Workspace, solver: Filter
) -> None:
    start, stop = share(len(solver.reads), own)
    start, stop, shifts = start + problem.halo, stop + problem.halo, problem.stencil.shifts
    ahead, behind = shifts[0, 0], -shifts[0, 1]  # how far a flux reaches
    for row in range(start - ahead, stop + behind):
        add_fluxes(row, len(shifts) if start <= row < stop else 1, fields, problem, own)
        for n, kind in enumerate(fields.kinds):
            if row - behind >= start and kind != UNIFORM:
                right_side(n, row - behind, first_step, fields, problem, own, solver)


@compiled
def fill_halo(field: LaneArray, row: int, images: Array) -> None:
    """Copy one row to wherever the halo repeats it."""
    nodes, source = len(field[row]), numbers(field[row])
    for first in range(0, nodes, NODES_AT_ONCE):
        for pair in range(len(images)):
            if images[pair, 2] == row:
                target, to, since = (
                    numbers(field[images[pair, 0]]),
                    images[pair, 1],
                    images[pair, 3],
                )
                for i in range(first, min(first + NODES_AT_ONCE, nodes)):
                    target[STRIPS * i + to] = source[STRIPS * i + since]


@merged
def analyse_density(out: LaneArray, rho: LaneArray, pairs: Filter, spare: LaneArray) -> None:
    places = pairs.row.places
    clear_margin(out, pairs.row)
    for i in range(len(places)):
        out[places[i]] = rho[i]
    analyse(out, pairs.row, spare)


@merged
def collect(out: LaneArray, x: LaneArray, less_out: bool, how: Filter, spare: LaneArray) -> Lanes:
    """Transform the row x back, into `out`. Returns Σ (out⁻)²."""
    synthesise(x, how.row, spare)
    places, negative = how.row.places, zeros_like(x[0])
    for i in range(len(places)):
        value = out[i] = x[places[i]] - out[i] if less_out else x[places[i]]
        below = maximum(0.0 - value, 0.0)
        negative += below * below
    return negative


@kernel
def advance(
    start: int,  # the stages of all steps are numbered on: stage s of step m is m·STAGES + s
    stop: int,
    fields: Fields,
    problem: Problem,
    own: Workspace,
    solver: Filter,  # (1 + cK)⁻¹, for the c of these steps
    pairs: Filter,  # from ρ to W∗ρ/D
) -> None:
    for number in range(start, stop):
        step, stage = divmod(number, STAGES)
        if stage == RIGHT_SIDES:
            right_sides(step == 0, fields, problem, own, solver)
            continue
        solving = stage > RIGHT_SIDES
        how, results = (solver, fields.rho) if solving else (pairs, fields.potential)
        for n in range(len(fields.kinds) if solving or problem.interacts else 0):
            kind, spectra = fields.kinds[n], fields.spectra[n]
            if kind == UNIFORM:
                continue
            if stage in (PAIR_COLUMNS, COLUMNS):
                filter_columns(spectra, share(len(how.factors), own), how, own.column, own.spare)
                continue
            for j in range(*share(len(spectra), own)):
                row, less_out = problem.halo + j, solving and step == 0
                if stage == DENSITIES:
                    analyse_density(spectra[j], fields.rho[n][row], pairs, own.spare)
                    continue
                negative = collect(results[n][row], spectra[j], less_out, how, own.spare)
                fill_halo(results[n], row, problem.images)
                if solving and kind == NOISY:
                    fields.negative[step % len(fields.negative)][j] = negative
