"""The particles' cumulants and means, from `flows` on ever finer levels."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from dkengine.discretisation import discretise
from dkengine.errors import InputError
from dkengine.exact.cumulants import Cumulants
from dkengine.exact.flows import (
    Flows,
    Level,
    at_sites,
    flows_of,
    has_heat_kernel,
    levels,
    rough_level,
)
from dkengine.exact.galerkin import MODES, survey
from dkengine.exact.power_series import Expansion, Powers, alone, expansion_of
from dkengine.exact.region_elements import FlowTooLongError
from dkengine.exact.region_levels import why_not_in_region
from dkengine.exact.sites import Sites, start_sites, values_at
from dkengine.experiment import Experiment, Source, as_experiment
from dkengine.grid import Array

ENOUGH_FOR_MEANS = 1e-7  # a shift of the mean this small is far below any sampling error
ENOUGH_IN_REGIONS = 2e-5
BEYOND_CHANCE = 1e-8  # levels that agree this well have converged
DIVERGED = 10  # the true raw moments are at most one
# Without a heat kernel, values that are less accurate than this at the finest level are left out.
WORST_MOMENTS, WORST_MEANS = 0.1, 3e-3


class TooCostlyError(InputError):
    """The particles' exact values are out of reach. The equations' may not be."""


class Refinement(NamedTuple):
    tolerance: float
    flows: Flows
    raw: Array  # the moments of one particle, as [power, starting node]


class Means(NamedTuple):
    values: Array
    errors: Array  # estimated


def why_out_of_reach(experiment: Experiment) -> str:
    """The likeliest cause. The modes must resolve the distance that a particle diffuses."""
    if experiment.geometry.region:
        return why_not_in_region(experiment)[0]
    first = min((step for step in experiment.observation_steps if step), default=1)
    distance = np.sqrt(experiment.dynamics.variance(first * experiment.dt))
    widths = max(experiment.geometry.lengths) / distance
    if widths > MODES[experiment.dimension][-1] / 2:
        return (
            f"the box is {widths:,.0f} times as long as the distance √(2DT) that a particle "
            "diffuses by the first observation"
        )
    if not survey(experiment.dynamics)[0]:
        return "the drift couples the axes, and is too strong or too detailed for so long a time"
    return "the drift is too strong, or has too fine detail, for a box of this size"


def how_to_reach(experiment: Experiment) -> str:
    """What to change, where the particles' exact values are out of reach."""
    if experiment.geometry.region:
        return why_not_in_region(experiment)[1]
    return "use a smaller domain or a weaker drift"


def _out_of_reach(experiment: Experiment) -> TooCostlyError:
    if experiment.dynamics.interacts:
        return TooCostlyError(
            "interaction", "interacting particles have no exact values; sample them with dk.run"
        )
    return TooCostlyError(
        "force"
        if experiment.dynamics.force
        else "potential"
        if experiment.dynamics.potential
        else "mesh",
        f"the particles' exact values would take too long, since {why_out_of_reach(experiment)}; "
        + how_to_reach(experiment),
    )


def _raw_moments(
    experiment: Experiment, powers: tuple[Powers, ...], level: Level, sites: Sites
) -> tuple[Flows, Array] | None:
    """None if the level diverges, as too few modes do under a strong drift."""
    with np.errstate(all="ignore"):
        flows = flows_of(experiment, powers, level)
        raw = at_sites(flows.basis, flows.spectra, sites)
    return (flows, raw) if has_heat_kernel(experiment) or abs(raw).max() < DIVERGED else None


def _refinements(experiment: Experiment, powers: tuple[Powers, ...]) -> Iterator[Refinement]:
    sites = start_sites(experiment)
    for level, tolerance in levels(experiment, len(powers)).items():
        try:
            found = _raw_moments(experiment, powers, level, sites)
        except FlowTooLongError:
            return
        if found:
            yield Refinement(tolerance, *found)


def marginal_cumulants(
    experiment: Experiment, m: int, sites: Sites, order: int = 4
) -> Array | None:
    """Cumulants 2 to `order` of one particle's φ_m, scaled to size one, as [order, site].

    One level serves, so these are rough at jumps. They are None where they are out of reach.
    """
    expansion = expansion_of((alone(m, order, len(experiment.observe)),))
    level, factorials = rough_level(experiment, 4), expansion.factorials[:, None]
    with suppress(FlowTooLongError):
        if level and (found := _raw_moments(experiment, expansion.powers, level, sites)):
            return (expansion.log(found[1] / factorials) * factorials)[1:]
    return None


def particle_cumulants(
    experiment: Experiment, expansion: Expansion, change: Callable[[Cumulants, Cumulants], float]
) -> tuple[Cumulants, Cumulants]:
    """The best cumulants, and rougher ones whose `change` from them estimates their error."""
    found: list[Cumulants] = []
    least, free = np.inf, has_heat_kernel(experiment)
    for tolerance, flows, raw in _refinements(experiment, expansion.powers):
        at_nodes = expansion.log(raw / expansion.factorials[:, None])
        found = [fine := Cumulants(expansion, at_nodes, flows.units), *found[:2]]
        if len(found) == 1:
            continue
        rougher = [found[1]]
        if len(found) == 3 and change(fine, found[1]) > BEYOND_CHANCE:
            # Across a jump two levels may agree by chance, so a third is compared too.
            rougher.append(fine.towards(found[2], 1 / 16))
        if flows.missed:
            # A covariance that the modes miss is zero, so it is moved by a share of a variance.
            second = expansion.orders == 2
            joint = second & (expansion.exponents.max(axis=1) == 1)
            variances = at_nodes[second & ~joint]
            varying = variances[variances.sum(axis=1) > 0]
            least_variance = varying.min(axis=0) if len(varying) else 0
            sizes = np.where(joint[:, None], least_variance, at_nodes)
            rougher.append(replace(fine, at_nodes=at_nodes + flows.missed * sizes))
        rough = max(rougher, key=partial(change, fine))
        # Rounding grows with the modes of a drift's levels, so their last need not be the best.
        if (error := change(fine, rough)) < least or free:
            least, best = error, (fine, rough)
        if error <= tolerance:
            break
    if least > WORST_MOMENTS and not free:
        raise _out_of_reach(experiment)
    return best


def has_means(experiment: Experiment, quick: bool = False) -> bool:
    """Whether the particles' exact means are within reach.

    With a drift or in a region this computes them. If `quick` it does not, and a yes may be wrong.
    """
    if quick or has_heat_kernel(experiment):
        return bool(levels(experiment, len(experiment.observe)))
    return means_with_errors(experiment) is not None


def particle_means(experiment: Source) -> Array:
    """E X_m of the particles, for each observation."""
    if (means := means_with_errors(experiment := as_experiment(experiment))) is None:
        raise _out_of_reach(experiment)
    return means.values


@lru_cache(maxsize=64)
@np.errstate(under="ignore")
def means_with_errors(experiment: Experiment) -> Means | None:
    """None where they are out of reach."""
    start, count = discretise(experiment).start, len(experiment.observe)
    shares = start.counts / experiment.particles
    powers, free = tuple(alone(m, 1, count) for m in range(count)), has_heat_kernel(experiment)
    means, errors = np.full((2, count), np.inf)  # the errors are relative to `flows.units`
    far_below_sampling_error = 1e-3 / np.sqrt(experiment.particles) + ENOUGH_FOR_MEANS
    if experiment.geometry.region:  # its samples are centred on their own mean
        far_below_sampling_error = max(far_below_sampling_error, ENOUGH_IN_REGIONS)
    for tolerance, flows, raw in _refinements(experiment, powers):
        before, means = means, flows.centres + flows.units * (raw @ shares)
        errors = np.maximum(abs(means - before) / flows.units, flows.missed)
        if errors.max() <= min(ENOUGH_FOR_MEANS if free else tolerance, far_below_sampling_error):
            break
    if errors.max() > WORST_MEANS and not free:
        return None
    for m, function in enumerate(experiment.test_functions):
        if experiment.observation_steps[m] == 0:
            means[m] = values_at(function, start_sites(experiment)) @ shares
    means.flags.writeable = False
    return Means(means, errors * flows.units)
