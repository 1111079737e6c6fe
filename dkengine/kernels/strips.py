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

from dkengine.grid import Array
from dkengine.kernels import strip_fluxes as fluxes
from dkengine.kernels.compiler import compiled, inlined, kernel, merged
from dkengine.kernels.jumps import jump
from dkengine.kernels.lane_arrays import LaneArray, numbers, window
from dkengine.kernels.lanes import Lanes, maximum, zeros_like
from dkengine.kernels.strip_arrays import (
    LINEAR,
    MEAN,
    NODES_AT_ONCE,
    NOISY,
    UNIFORM,
    Fields,
    Problem,
    Workspace,
)
from dkengine.kernels.strip_filters import (
    STRIPS,
    Filter,
    analyse_row,
    clear_margin,
    filter_columns,
    synthesise_row,
)
from dkengine.kernels.strip_fitting import fitted_fluxes, linearised_fluxes
from dkengine.kernels.strip_fluxes import UNDER_ROOT, Motion, P, Q, Span
from dkengine.kernels.strip_noise import draw_normals, noise_fluxes

DENSITIES, PAIR_COLUMNS, POTENTIALS, RIGHT_SIDES, COLUMNS, SOLUTIONS = range(6)
STAGES = 6


@inlined
def share(count: int, own: Workspace) -> tuple[int, int]:
    return count * own.part // own.parts, count * (own.part + 1) // own.parts


@merged
def drift_fluxes(
    flux: LaneArray, n: int, span: Span, fields: Fields, problem: Problem, own: Workspace
) -> None:
    stencil, rho, kept = problem.stencil, fields.rho[n], own.kept[n]
    linear = fields.kinds[n] == LINEAR
    mean = n - 1 if linear else n
    external = own.zeros
    if len(problem.peclet) and not linear:
        external = window(problem.peclet[span.row][span.axis], span.first, span.length)
    motion = Motion(external, fields.potential[n], problem.interacts)
    if stencil.fitted and linear:
        linearised_fluxes(flux, rho, motion, fields.rho[mean], own.kept[mean], stencil, span)
    elif stencil.fitted:
        fitted_fluxes(flux, kept, rho, motion, stencil, span)
    else:
        p = fluxes.peclet_numbers(kept[P], motion, stencil, span)
        q = fluxes.densities(kept[Q], rho, stencil, span)
        mean_p, mean_q = own.kept[mean][P], own.kept[mean][Q]
        for i in range(span.length):
            kept[P][i], kept[Q][i] = p[i], q[i]
            flux[i] = mean_p[i] * q[i] + mean_q[i] * p[i] if linear else p[i] * q[i]


@compiled
def chunk_fluxes(
    row: int, first: int, count: int, axes: int, fields: Fields, problem: Problem, own: Workspace
) -> None:
    """Those of the drift and of the noise, along the first `axes` axes."""
    stencil, z = problem.stencil, own.normals
    for axis in range(axes):
        span, slot = Span(row, first, count, axis), problem.divergence.slots[row, axis]
        sign = problem.signs[row] if axis == 0 else zeros_like(z[0]) + 1.0
        for n, kind in enumerate(fields.kinds):
            if problem.drifts:
                drift_fluxes(
                    window(own.drift[n][slot], first, count), n, span, fields, problem, own
                )
            if kind in (NOISY, LINEAR):
                about = n - (kind == LINEAR)
                density = own.kept[about][UNDER_ROOT]
                if not stencil.fitted:
                    density = fluxes.densities(density, fields.rho[about], stencil, span)
                flux = window(own.noise[n][slot], first, count)
                noise_fluxes(flux, sign, density, own.roots[n], z, stencil, span)


@compiled
def right_side(
    n: int,
    row: int,
    chunk: int,
    first_step: bool,
    places: Array,
    fields: Fields,
    problem: Problem,
    own: Workspace,
) -> None:
    """That of field n on one chunk of a row, whose nodes go to `places` in own.rows[n]."""
    stencil, how, out, first = (
        problem.stencil,
        problem.divergence,
        own.rows[n],
        chunk * NODES_AT_ONCE,
    )
    rho = window(fields.rho[n][row], first, len(places))
    earlier = window(fields.earlier[n][row - problem.halo], first, len(places))
    with_noise, drift = rho, own.sums[1]
    if fields.kinds[n] != MEAN:
        with_noise = own.sums[0]
        fluxes.add_divergence(with_noise, rho, own.noise[n], stencil.kicks, row, chunk, how)
    if problem.drifts:
        fluxes.add_divergence(drift, own.zeros, own.drift[n], stencil.pushes, row, chunk, how)
    weight, drift_weight = (1.0, -1.0) if first_step else (1 / 3, -2 / 3)
    for i in range(len(places)):
        kicked, change = with_noise[i], weight * (rho[i] - earlier[i])
        if problem.drifts:
            change += drift_weight * drift[i]
            kicked += 2.0 * drift[i]
        out[places[i]], earlier[i] = kicked + change, kicked


@merged
def right_sides(
    first_step: bool, fields: Fields, problem: Problem, own: Workspace, solver: Filter
) -> None:
    """Each pass computes the fluxes of one row, and the right side of the row `done` behind it."""
    start, stop = share(len(solver.reads), own)
    start, stop, shifts = start + problem.halo, stop + problem.halo, problem.stencil.shifts
    ahead, behind = shifts[0, 0], -shifts[0, 1]  # how far a flux reaches
    kinds, places = fields.kinds, solver.row.places
    for row in range(start - ahead, stop + ahead):
        axes = len(shifts) if start <= row < stop else int(row < stop + behind)
        noisy, done = axes and (kinds[0] == NOISY or kinds[-1] == LINEAR), row - ahead
        j = max(done, start) - problem.halo
        for chunk, first in enumerate(range(0, len(places), NODES_AT_ONCE)):
            at = places[first : first + NODES_AT_ONCE]
            if noisy:
                soon = (
                    window(fields.rho[0][row], first, len(at)),
                    window(fields.earlier[0][j], first, len(at)),
                    window(fields.spectra[0][j], first, len(at)),
                )
                draw_normals(own.streams[row], own.normals, len(at) * len(shifts) // 2, soon)
            chunk_fluxes(row, first, len(at), axes, fields, problem, own)
            for n, kind in enumerate(kinds):
                if done >= start and kind != UNIFORM:
                    right_side(n, done, chunk, first_step, at, fields, problem, own)
        if noisy:
            jump(own.streams[row], problem.leap)
        for n, kind in enumerate(kinds):
            if done >= start and kind != UNIFORM:
                analyse_row(fields.spectra[n][j], own.rows[n], solver, own.spare)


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
def analyse_density(out: LaneArray, rho: LaneArray, pairs: Filter, own: Workspace) -> None:
    x, places = own.rows[0], pairs.row.places
    clear_margin(x, pairs.row)
    for i in range(len(places)):
        x[places[i]] = rho[i]
    analyse_row(out, x, pairs, own.spare)


@merged
def collect(
    out: LaneArray, spectrum: LaneArray, less_out: bool, how: Filter, own: Workspace
) -> Lanes:
    """Transform a row back into `out`, in place there if it can. Returns Σ (out⁻)²."""
    x = out if how.row.in_order and not less_out else own.rows[0]
    synthesise_row(x, spectrum, how, own.spare)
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
                    analyse_density(spectra[j], fields.rho[n][row], pairs, own)
                    continue
                negative = collect(results[n][row], spectra[j], less_out, how, own)
                fill_halo(results[n], row, problem.images)
                if solving and kind == NOISY:
                    fields.negative[step % len(fields.negative)][j] = negative
