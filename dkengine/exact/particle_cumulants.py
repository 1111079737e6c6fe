"""The particles' cumulants and means, from `flows` on ever finer levels."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial

import numpy as np

from dkengine.discretisation import discretise
from dkengine.domain import on_axes
from dkengine.errors import InputError
from dkengine.exact.cumulants import Cumulants
from dkengine.exact.flows import Flows, flows_of, levels, rough_level
from dkengine.exact.power_series import Expansion, Powers, alone, expansion_of
from dkengine.experiment import Experiment, Source, as_experiment
from dkengine.grid import Array

ENOUGH_FOR_MEANS = 1e-7  # a shift of the mean this small is far below any sampling error
BEYOND_CHANCE = 1e-8  # levels that agree this well have converged


class TooCostlyError(InputError):
    """The particles' exact values are out of reach. The equations' may not be."""


def _refinements(
    experiment: Experiment, powers: tuple[Powers, ...]
) -> Iterator[tuple[float, Array, Flows]]:
    """Each level's tolerance, with the raw moments of one particle as [power, starting node]."""
    if not (affordable := levels(experiment, len(powers))):
        raise TooCostlyError(
            "force" if experiment.dynamics.force else "potential",
            "the particles' exact values would take too long, since this drift is strong and does "
            "not separate into one function of each coordinate; use an earlier time",
        )
    for level, tolerance in affordable.items():
        flows = flows_of(experiment, powers, level)
        yield tolerance, flows.basis.on_nodes(flows.spectra, experiment.grid.axes), flows


def marginal_cumulants(
    experiment: Experiment, m: int, axes: Sequence[Array], order: int = 4
) -> Array | None:
    """Cumulants 2 to `order` of one particle's φ_m, scaled to size one, as [order, starting node].

    The nodes have the coordinates `axes`. One level serves, so these are rough at jumps. They are
    None where they would cost too much.
    """
    expansion = expansion_of((alone(m, order, len(experiment.observe)),))
    if (level := rough_level(experiment, 4)) is None:
        return None
    flows = flows_of(experiment, expansion.powers, level)
    raw, factorials = flows.basis.on_nodes(flows.spectra, axes), expansion.factorials[:, None]
    return (expansion.log(raw / factorials) * factorials)[1:]


def particle_cumulants(
    experiment: Experiment, expansion: Expansion, change: Callable[[Cumulants, Cumulants], float]
) -> tuple[Cumulants, Cumulants]:
    """The finest cumulants, and rougher ones whose `change` from them estimates their error."""
    found: list[Cumulants] = []
    for tolerance, raw, flows in _refinements(experiment, expansion.powers):
        at_nodes = expansion.log(raw / expansion.factorials[:, None])
        found = [fine := Cumulants(expansion, at_nodes, flows.units), *found[:2]]
        if len(found) == 1:
            continue
        rough = found[1]
        if len(found) == 3 and change(fine, rough) > BEYOND_CHANCE:
            # Across a jump two levels may agree by chance, so a third is compared too.
            rough = max(rough, fine.towards(found[2], 1 / 16), key=partial(change, fine))
        if change(fine, rough) <= tolerance:
            break
    return fine, rough


def means_are_affordable(experiment: Experiment) -> bool:
    return bool(levels(experiment, len(experiment.observe)))


def particle_means(experiment: Source) -> Array:
    """E X_m of the particles, for each observation."""
    return _means(as_experiment(experiment))


@lru_cache(maxsize=64)
@np.errstate(under="ignore")
def _means(experiment: Experiment) -> Array:
    count, shares = len(experiment.observe), discretise(experiment).counts / experiment.particles
    means, powers = np.full(count, np.inf), tuple(alone(m, 1, count) for m in range(count))
    for tolerance, raw, flows in _refinements(experiment, powers):
        before, means = means, flows.centres + flows.units * (raw @ shares)
        # Where refining is costly it may stop sooner, but far below the sampling error.
        enough = ENOUGH_FOR_MEANS if experiment.dynamics.is_free else tolerance
        if (
            abs(means - before)
            <= min(enough, 1e-3 / np.sqrt(experiment.particles) + ENOUGH_FOR_MEANS) * flows.units
        ).all():
            break
    for m, function in enumerate(experiment.test_functions):
        if experiment.observation_steps[m] == 0:
            means[m] = on_axes(function, experiment.grid.axes).ravel() @ shares
    means.flags.writeable = False
    return means
