"""The exact error of both equations against the particles, over a sweep of experiments."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from dkengine.discretisation import FEW_PARTICLES, discretise
from dkengine.errors import InputError
from dkengine.exact import exact_seconds
from dkengine.exact.cost import check_cost
from dkengine.exact.cumulants import Cumulants
from dkengine.exact.equation_cumulants import equation_cumulants
from dkengine.exact.flows import flow_seconds
from dkengine.exact.moments import label
from dkengine.exact.power_series import expansion_of
from dkengine.exact.solution import refined_particles
from dkengine.exact.spread import gaussian_spreads
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.meshes.coarsening import coarsest
from dkengine.models import EQUATIONS
from dkengine.schemes import SCHEMES, NodeSet
from dkengine.studies.sweep_axes import cell_widths, size_of
from dkengine.studies.time_budget import TimeBudget, describe
from dkengine.validation import limits

Axes = Mapping[str, Sequence[Any]]  # values by the experiment's field
Index = tuple[int, ...]

ZERO = 1e-8  # of a moment's expected size
ROUNDING = 1e-12  # of a moment's expected size
SCATTERED_ROUNDING = 1e-11  # the same on meshes and for high orders
MARGIN = 3  # times the particles' numerical error
CACHED_VALUES = 2**17


class Comparison(NamedTuple):
    """Arrays over the moments. `values` and `errors` have a row for each equation."""

    reference: Array
    values: Array
    errors: Array  # signed; 0 if zero by symmetry, NaN if below the accuracy of the reference
    vanishes: Array
    spread: Array  # the standard deviation of one linearised path's product


def with_max_particles(experiment: Experiment) -> Experiment:
    """The experiment with so many particles that rounding them to whole numbers does not show."""
    return experiment.replace(particles=limits.PARTICLES)


def _starts(experiment: Experiment, factor: float = 1.0) -> list[Array]:
    """What each of `cumulants_for` is summed with: the equations' load, or the counts."""
    start = discretise(experiment).start
    return [factor * start.load] * 2 + [factor * start.counts] * 2


def _cumulants(experiment: Experiment, limit: bool) -> tuple[Cumulants, ...]:
    expansion = expansion_of(experiment.moments)
    check_cost(experiment, expansion, equations=True, limit=limit)
    equation = equation_cumulants(experiment, expansion, limit)
    return equation, equation.gaussian(), *refined_particles(experiment, expansion)


_cached_cumulants = lru_cache(maxsize=96)(_cumulants)


def cumulants_for(experiment: Experiment, limit: bool) -> tuple[Cumulants, ...]:
    """Both equations', the particles', and the particles' from a coarser quadrature, for any N."""
    small = (
        len(expansion_of(experiment.moments)) * len(discretise(experiment).start.weights)
        <= CACHED_VALUES
    )
    return (_cached_cumulants if small else _cumulants)(with_max_particles(experiment), limit)


def compare(experiment: Experiment, cumulants: tuple[Cumulants, ...]) -> Comparison:
    powers, starts = experiment.moments, _starts(experiment)
    *values, reference, coarser = (
        c.moments(powers, n) for c, n in zip(cumulants, starts, strict=True)
    )
    sizes = cumulants[2].sizes(powers, starts[2])
    rounding = ROUNDING if discretise(experiment).start.on_nodes else SCATTERED_ROUNDING
    noise = MARGIN * abs(reference - coarser) + rounding * np.maximum(sizes, abs(reference))
    # Whole particles break a symmetry a little, so look for it in the start before rounding.
    unrounded = _starts(with_max_particles(experiment), experiment.particles / limits.PARTICLES)
    *zero, zero_reference = (
        abs(c.moments(powers, n)) <= ZERO * sizes + noise
        for c, n in zip(cumulants[:3], unrounded, strict=False)
    )
    errors = np.array(values) - reference
    errors = np.where(zero_reference & zero, 0.0, np.where(abs(errors) > noise, errors, np.nan))
    spread = gaussian_spreads(cumulants[0].covariance(starts[0]), powers)
    return Comparison(reference, np.array(values), errors, zero_reference & zero[0], spread)


def points(axes: Axes) -> Iterator[tuple[Index, dict[str, Any]]]:
    """Each index of the sweep with its changes to the experiment, the coarsest grids first."""
    found = [
        (index, {name: axes[name][i] for name, i in zip(axes, index, strict=True)})
        for index in np.ndindex(*map(len, axes.values()))
    ]
    return iter(sorted(found, key=lambda point: point[1].get("cells", 0)))


def _comparisons(
    experiment: Experiment, budget: TimeBudget, axes: Axes, limit: bool
) -> Iterator[tuple[Index, Experiment, Comparison]]:
    known: dict[tuple[str, NodeSet], tuple[Cumulants, ...]] = {}

    def nodes(point: tuple[Index, dict[str, Any]]) -> int:
        scheme = SCHEMES[point[1].get("scheme", experiment.scheme)]
        return point[1].get("cells", 0) * scheme.refinement**experiment.dimension

    for index, changes in sorted(points(axes), key=nodes) if experiment.mesh else points(axes):
        if (point := budget.vary(experiment, **changes)) is None:
            continue
        if (grid := (point.scheme, point.node_set)) not in known:
            seconds = exact_seconds(point, limit)
            if region := point.geometry.region:  # its refinements share the particles' flows
                flows = flow_seconds(point, len(expansion_of(point.moments)))
                seconds -= flows * (coarsest(region)[0] in budget.paid_for)
            what = describe(scheme=point.scheme, **size_of(point))
            if point.mesh:  # the two sweeps may stop far apart
                what += " as dt → 0" if limit else f" at dt = {point.dt:g}"
            if not budget.try_spend(seconds, what):
                continue
            if region:
                budget.paid_for.add(coarsest(region)[0])
            try:
                known = {grid: cumulants_for(point, limit)}
            except InputError as error:
                budget.note(f"The sweep is cut short: {error.problem}.")
                continue
        yield index, point, compare(point, known[grid])


def _explain(data: xr.Dataset, budget: TimeBudget) -> None:
    for moment in data.moment.values[data.vanishes.values]:
        budget.note(f"The moment {moment} is zero by symmetry, so it has no error and no slope.")
    if (data.error.isnull() & data.reference.notnull()).any():
        budget.note("Errors below the accuracy of the particles' exact moments are left out.")
    if (data.particles_per_cell < FEW_PARTICLES).any():
        budget.note(
            f"Some points have under {FEW_PARTICLES} particles in the emptiest cell. There ρ "
            "goes negative, which the exact curves leave out and the sampled points include."
        )


def error_sweep(
    experiment: Experiment, budget: TimeBudget, axes: Axes, limit: bool = False
) -> xr.Dataset:
    """The variables that the studies of errors share, as [model, *axes, moment]."""
    shape = (*map(len, axes.values()), len(experiment.moments))
    values, errors = np.full((2, len(EQUATIONS), *shape), np.nan)
    reference, spread = np.full((2, *shape), np.nan)
    per_cell = np.full(shape[:-1], np.nan)
    vanishes = []
    for index, point, found in _comparisons(experiment, budget, axes, limit):
        values[:, *index], errors[:, *index] = found.values, found.errors
        reference[index], per_cell[index] = found.reference, discretise(point).particles_per_cell
        spread[index] = found.spread
        vanishes.append(found.vanishes)
    dims = ("model", *axes, "moment")
    with np.errstate(divide="ignore", invalid="ignore"):
        relative = np.where(errors == 0, 0.0, abs(errors / reference))
    data = xr.Dataset(
        {
            "value": (dims, values),
            "reference": (dims[1:], reference),
            "error": (dims, abs(errors)),
            "relative_error": (dims, np.where(np.isfinite(relative), relative, np.nan)),
            "spread": (dims[1:], spread),
            "particles_per_cell": (dims[1:-1], per_cell),
            "vanishes": ("moment", np.all(vanishes or [np.zeros(shape[-1], bool)], axis=0)),
        },
        {
            **{name: list(axis) for name, axis in axes.items()},
            "model": list(EQUATIONS),
            "moment": [label(j) for j in experiment.moments],
            "total_power": ("moment", [sum(j) for j in experiment.moments]),
        },
    )
    _explain(data, budget)
    return data.assign_coords(h=cell_widths(experiment, axes["cells"])) if "cells" in axes else data
