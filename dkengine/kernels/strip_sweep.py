"""The explicit part of a step of `strips`: one sweep over the rows, from fluxes to right sides."""

from dkengine.grid import Array
from dkengine.kernels import strip_fluxes as fluxes
from dkengine.kernels.compiler import inlined, merged
from dkengine.kernels.jumps import jump
from dkengine.kernels.lane_arrays import LaneArray, window
from dkengine.kernels.lanes import zeros_like
from dkengine.kernels.strip_arrays import (
    LINEAR,
    MEAN,
    NODES_AT_ONCE,
    NOISY,
    UNIFORM,
    Fields,
    Fluxes,
    Problem,
    Workspace,
    fill_halo,
)
from dkengine.kernels.strip_filters import Filter, analyse_row
from dkengine.kernels.strip_fitting import fitted_fluxes, linearised_fluxes
from dkengine.kernels.strip_fluxes import UNDER_ROOT, Motion, P, Q, Span
from dkengine.kernels.strip_noise import draw_normals, noise_fluxes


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


@inlined
def chunk_fluxes(
    row: int, first: int, count: int, fields: Fields, problem: Problem, own: Workspace
) -> None:
    """Those of the drift and of the noise, along every axis."""
    stencil, z, held = problem.stencil, own.normals, own.fluxes
    for axis in range(len(stencil.shifts)):
        span, slot = Span(row, first, count, axis), held.slots[row, axis]
        sign = problem.signs[row] if axis == 0 else zeros_like(z[0]) + 1.0
        for n, kind in enumerate(fields.kinds):
            if problem.drifts:
                drift_fluxes(
                    window(held.drift[n][slot], first, count), n, span, fields, problem, own
                )
            if kind in (NOISY, LINEAR):
                about = n - (kind == LINEAR)
                density = own.kept[about][UNDER_ROOT]
                if not stencil.fitted:
                    density = fluxes.densities(density, fields.rho[about], stencil, span)
                flux = window(held.noise[n][slot], first, count)
                noise_fluxes(flux, sign, density, own.roots[n], z, stencil, span)


@merged
def copy_edge(row: int, kinds: Array, held: Fluxes, drifts: bool) -> None:
    """Copy its fluxes along the first axis into the halo."""
    slot, nodes = held.slots[row, 0], len(held.noise[0][0])
    for n, kind in enumerate(kinds):
        if kind in (NOISY, LINEAR):
            fill_halo(held.noise[n], slot, nodes, held.images)
        if drifts:
            fill_halo(held.drift[n], slot, nodes, held.images)


@inlined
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
    if fields.kinds[n] == UNIFORM:
        return
    stencil, how, held, out = problem.stencil, problem.divergence, own.fluxes, own.rows[n]
    first = chunk * NODES_AT_ONCE
    rho = window(fields.rho[n][row], first, len(places))
    earlier = window(fields.earlier[n][row - problem.halo], first, len(places))
    with_noise, drift = rho, own.sums[1]
    if fields.kinds[n] != MEAN:
        with_noise = own.sums[0]
        noise = held.noise[n]
        fluxes.add_divergence(with_noise, rho, noise, held.slots, stencil.kicks, row, chunk, how)
    if problem.drifts:
        pushed, gains = held.drift[n], stencil.pushes
        fluxes.add_divergence(drift, own.zeros, pushed, held.slots, gains, row, chunk, how)
    weight, drift_weight = (1.0, -1.0) if first_step else (1 / 3, -2 / 3)
    for i in range(len(places)):
        kicked, change = with_noise[i], weight * (rho[i] - earlier[i])
        if problem.drifts:
            change += drift_weight * drift[i]
            kicked += 2.0 * drift[i]
        out[places[i]], earlier[i] = kicked + change, kicked


@merged
def sweep_rows(
    part: int,
    at_edges: bool,
    first_step: bool,
    fields: Fields,
    problem: Problem,
    own: Workspace,
    solver: Filter,
) -> None:
    """The fluxes of the edges. Or those of the other rows, and just behind them the right sides."""
    start, stop = own.bounds[part], own.bounds[part + 1]
    held, kinds, places, halo = own.fluxes, fields.kinds, solver.row.places, problem.halo
    noisy, dimension = kinds[0] == NOISY or kinds[-1] == LINEAR, len(problem.stencil.shifts)
    spectra = fields.spectra if first_step else fields.rho  # no later flux reads a finished row
    for row in range(halo + start, halo + stop + halo):
        fresh = row < halo + stop and held.edges[row] == at_edges
        j = row - 2 * halo  # all fluxes that reach the row j + halo are there after this pass
        ready = j >= start and not at_edges
        for chunk, first in enumerate(range(0, len(places) * (fresh or ready), NODES_AT_ONCE)):
            at = places[first : first + NODES_AT_ONCE]
            if fresh and noisy:
                soon = (
                    window(fields.rho[0][row], first, len(at)),
                    window(fields.earlier[0][max(j, start)], first, len(at)),
                )
                draw_normals(held.streams[row], own.normals, len(at) * dimension // 2, soon)
            if fresh:
                chunk_fluxes(row, first, len(at), fields, problem, own)
            for n in range(len(kinds) * ready):
                right_side(n, j + halo, chunk, first_step, at, fields, problem, own)
        if fresh and noisy:
            jump(held.streams[row], problem.leap)
        if fresh and at_edges:
            copy_edge(row, kinds, held, problem.drifts)
        for n, kind in enumerate(kinds):
            if ready and kind != UNIFORM:
                analyse_row(spectra[n][j + halo], own.rows[n], solver, own.spare)
