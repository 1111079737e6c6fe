"""One path on a large grid, whose lanes are eight strips of it along the first axis.

A row is all the nodes with the same first coordinate. Row j of a field holds row j of every strip,
and a halo of rows on both sides repeats those of the neighbouring strips. The state is ρ in
float64, so no mean field is needed. With e_m = ρ_m + η_m + 2dt F_m, and all over a node's volume,

    (1 + cK) ρ_(m+1) = ρ_m + η_m + 4dt F_m/3 + (ρ_m − e_(m−1))/3,
    (1 + cK) (ρ_1 + ρ_0) = 2ρ_0 + η_0 + dt F_0.

W∗ρ and the solve each take three stages: rows are transformed, columns filtered, and rows
transformed back. The solve's first stage also computes the fluxes. Those that cross into another
strip or part have a stage before it. Each stage is cut into parts of the rows or columns, of which
none writes what another reads. Threads share them out, and no number depends on how.
"""

from dkengine.grid import Array
from dkengine.kernels.compiler import kernel, merged
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.lanes import Lanes, maximum, zeros_like
from dkengine.kernels.strip_arrays import (
    NOISY,
    UNIFORM,
    Fields,
    Problem,
    Workspace,
    fill_halo,
    share,
)
from dkengine.kernels.strip_filters import (
    Filter,
    analyse_row,
    clear_margin,
    filter_columns,
    synthesise_row,
)
from dkengine.kernels.strip_sweep import sweep_rows
from dkengine.kernels.tickets import FINISHED, NO_TICKET, TAKEN, count, have_finished

DENSITIES, PAIR_COLUMNS, POTENTIALS, EDGES, RIGHT_SIDES, COLUMNS, SOLUTIONS = range(7)
STAGES = 7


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
    """Transform a row back into `out`, which may be the same. Returns Σ (out⁻)²."""
    x, places = own.rows[0], how.row.places
    synthesise_row(x, spectrum, how, own.spare)
    one = other = zeros_like(x[0])  # two sums take turns, so that neither waits for its last term
    for i in range(len(places)):
        value = out[i] = x[places[i]] - out[i] if less_out else x[places[i]]
        below = maximum(value, 0.0) - value
        one, other = other, one + below * below
    return one + other


@merged
def run_part(
    number: int,
    part: int,
    fields: Fields,
    problem: Problem,
    own: Workspace,
    solver: Filter,
    pairs: Filter,
) -> None:
    step, stage = divmod(number, STAGES)
    if stage in (EDGES, RIGHT_SIDES):
        sweep_rows(part, stage == EDGES, step == 0, fields, problem, own, solver)
        return
    solving = stage > RIGHT_SIDES
    how, results = (solver, fields.rho) if solving else (pairs, fields.potential)
    for n in range(len(fields.kinds) if solving or problem.interacts else 0):
        kind, spectra = fields.kinds[n], (fields.rho if solving and step else fields.spectra)[n]
        if kind == UNIFORM:
            continue
        if stage in (PAIR_COLUMNS, COLUMNS):
            blocks = share(len(how.factors), part, own.bounds)
            filter_columns(spectra, blocks, how, own.column, own.spare)
            continue
        for j in range(own.bounds[part], own.bounds[part + 1]):
            row, less_out = problem.halo + j, solving and step == 0
            if stage == DENSITIES:
                analyse_density(spectra[row], fields.rho[n][row], pairs, own)
                continue
            negative = collect(results[n][row], spectra[row], less_out, how, own)
            fill_halo(results[n], row, len(how.row.places), problem.images)
            if solving and kind == NOISY:
                fields.negative[step % len(fields.negative)][j] = negative


@kernel
def advance(
    stop: int,  # the stages of all steps are numbered on: stage s of step m is m·STAGES + s
    counters: Array,  # see `tickets`, also for the last argument and the result
    fields: Fields,
    problem: Problem,
    own: Workspace,
    solver: Filter,  # (1 + cK)⁻¹, for the c of these steps
    pairs: Filter,  # from ρ to W∗ρ/D
    ticket: int,
) -> int:
    parts = len(own.bounds) - 1
    if ticket == NO_TICKET:
        ticket = count(counters, TAKEN)
    while ticket < stop * parts:
        number, part = divmod(ticket, parts)
        if not have_finished(counters, number * parts):
            return ticket
        run_part(number, part, fields, problem, own, solver, pairs)
        count(counters, FINISHED)
        ticket = count(counters, TAKEN)
    return NO_TICKET
