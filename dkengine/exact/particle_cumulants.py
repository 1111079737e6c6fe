"""The cumulants of Brownian particles, by nested heat flows on ever finer lattices.

With P the heat flow and T_a ≤ T_b, one particle from x has
E φ_a(B_(T_a))^j φ_b(B_(T_b))^k = P_(T_a)[φ_a^j P_(T_b − T_a)[φ_b^k]](x), and so on for more.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from dkengine import grid
from dkengine.discretisation import discretise
from dkengine.errors import InputError
from dkengine.exact.cumulants import FLAT, Cumulants
from dkengine.exact.power_series import Expansion, Powers, alone, expansion_of
from dkengine.exact.rank1_lattice import DECAY, MULTIPLIERS, Lattice
from dkengine.experiment import Experiment, Source, as_experiment
from dkengine.formulas import Formula
from dkengine.formulas.tree import in_order
from dkengine.grid import Array, Function

# Refining stops when the moments change by less than this, by level. Finer lattices cost more, so
# they stop at a looser tolerance.
ENOUGH = {11: 1e-10, 12: 1e-10, 14: 1e-10, 16: 1e-7, 18: 3e-5, 20: 3e-4, 22: np.inf}
ENOUGH_FOR_MEANS = 1e-7  # a shift of the mean this small is far below any sampling error
BEYOND_CHANCE = 1e-8  # lattices that agree this well have converged
MOST_VALUES = 2**26  # points times powers on one lattice
CACHED_VALUES = 2**19
# A formula with heat(…) costs this many times a plain one at scattered points, by dimension.
HEAT_COST = {1: 1, 2: 32, 3: 256}


class Flows(NamedTuple):
    """The spectra of E ∏ ((φ_m − centre_m)/unit_m)^(j_m), as functions of the starting point."""

    lattice: Lattice
    spectra: Array
    centres: Array
    units: Array


def _standardised(function: Function, points: list[Array], m: int) -> tuple[Array, float, float]:
    values = function(*points)
    if not np.isfinite(values).all():
        where = ", ".join(f"{x[~np.isfinite(values)][0]:.6g}" for x in points)
        raise InputError(
            f"observe[{m + 1}].function", f"is not finite at {where}; make it finite everywhere"
        )
    centre = float(values.mean())
    unit = float(abs(values - centre).max())
    if unit <= FLAT * abs(centre):
        return np.zeros_like(values), centre, 1.0
    return (values - centre) / unit, centre, unit


def _shortest_gap(times: tuple[float, ...]) -> float:
    return float(np.diff(sorted({0.0, *times})).min(initial=np.inf))


def _flows(
    functions: tuple[Function, ...],
    times: tuple[float, ...],
    powers: tuple[Powers, ...],
    dimension: int,
    level: int,
) -> Flows:
    lattice = Lattice(dimension, level, _shortest_gap(times))
    points = lattice.points()
    phi, centres, units = {}, np.zeros(len(times)), np.ones(len(times))
    for m in np.flatnonzero(np.any(powers, axis=0) & (np.array(times) > 0)).tolist():
        phi[m], centres[m], units[m] = _standardised(functions[m], points, m)

    def split(j: Powers) -> tuple[float, Powers]:
        """The earliest time in j, and the part of j that comes after it."""
        now = min(time for time, power in zip(times, j, strict=True) if power)
        return now, tuple(power * (time > now) for time, power in zip(times, j, strict=True))

    spectra = np.zeros((len(powers), len(lattice.frequencies)), complex)
    row = {j: r for r, j in enumerate(powers)}
    for (now, later), group in groupby(sorted(powers, key=split, reverse=True), key=split):
        if now == 0:  # nothing fluctuates at the start
            break
        inner = np.ones(lattice.size)
        if any(later):
            inner = lattice.values(lattice.flow(spectra[row[later]], split(later)[0] - now))
        for j in group:
            factors = (phi[m] for m in phi for _ in range(j[m] - later[m]))
            spectra[row[j]] = lattice.spectrum(math.prod(factors, start=inner))
    for j, r in row.items():
        spectra[r] = lattice.flow(spectra[r], split(j)[0])
    return Flows(lattice, spectra, centres, units)


_cached_flows = lru_cache(maxsize=48)(_flows)


def levels(experiment: Experiment, powers: int) -> list[int]:
    """The lattices that are affordable for this many powers: two at least."""
    every = sorted(MULTIPLIERS[experiment.dimension])
    trees = [f.tree for f in experiment.test_functions if isinstance(f, Formula)]
    smoothed = any(part.operation == "heat" for tree in trees for part in in_order(tree))
    cost = max(powers, HEAT_COST[experiment.dimension] if smoothed else 1)
    return every[: max(2, sum(cost * 2**level <= MOST_VALUES for level in every))]


def _flows_of(experiment: Experiment, powers: tuple[Powers, ...], level: int) -> Flows:
    times = tuple(step * experiment.dt for step in experiment.observation_steps)
    modes = (8 * DECAY / _shortest_gap(times)) ** (experiment.dimension / 2) / 2
    # The spectra depend on neither the grid nor N, so sweeps and sliders reuse them.
    small = len(powers) * min(modes, 2**level) <= CACHED_VALUES
    return (_cached_flows if small else _flows)(
        experiment.test_functions, times, powers, experiment.dimension, level
    )


def _refinements(
    experiment: Experiment, powers: tuple[Powers, ...]
) -> Iterator[tuple[int, Array, Flows]]:
    """Each level, with the raw moments of one particle as [power, starting node]."""
    points = discretise(experiment).operators.shape[0]
    for level in levels(experiment, len(powers)):
        flows = _flows_of(experiment, powers, level)
        yield level, flows.lattice.on_nodes(flows.spectra, points), flows


def marginal_cumulants(experiment: Experiment, m: int, points: int, order: int = 4) -> Array:
    """Cumulants 2 to `order` of one particle's φ_m, scaled to size one, as [order, starting node].

    The grid has `points` nodes per axis. One fixed lattice serves, so these are rough at jumps.
    """
    expansion = expansion_of((alone(m, order, len(experiment.observe)),))
    level = min(levels(experiment, order)[-1], 14 if experiment.dimension == 1 else 16)
    flows = _flows_of(experiment, expansion.powers, level)
    raw, factorials = flows.lattice.on_nodes(flows.spectra, points), expansion.factorials[:, None]
    return (expansion.log(raw / factorials) * factorials)[1:]


def particle_cumulants(
    experiment: Experiment, expansion: Expansion, change: Callable[[Cumulants, Cumulants], float]
) -> tuple[Cumulants, Cumulants]:
    """The finest cumulants, and rougher ones whose `change` from them estimates their error."""
    found: list[Cumulants] = []
    for level, raw, flows in _refinements(experiment, expansion.powers):
        at_nodes = expansion.log(raw / expansion.factorials[:, None])
        found = [fine := Cumulants(expansion, at_nodes, flows.units), *found[:2]]
        if len(found) == 1:
            continue
        rough = found[1]
        if len(found) == 3 and change(fine, rough) > BEYOND_CHANCE:
            # Across a jump two lattices may agree by chance, so a third is compared too.
            rough = max(rough, fine.towards(found[2], 1 / 16), key=partial(change, fine))
        if change(fine, rough) <= ENOUGH[level]:
            break
    return fine, rough


def particle_means(experiment: Source) -> Array:
    """E X_m of the particles, for each observation."""
    return _means(as_experiment(experiment))


@lru_cache(maxsize=64)
@np.errstate(under="ignore")
def _means(experiment: Experiment) -> Array:
    discretisation, count = discretise(experiment), len(experiment.observe)
    shares = discretisation.counts / experiment.particles
    means = np.full(count, np.inf)
    for _, raw, flows in _refinements(experiment, tuple(alone(m, 1, count) for m in range(count))):
        before, means = means, flows.centres + flows.units * (raw @ shares)
        if (abs(means - before) <= ENOUGH_FOR_MEANS * flows.units).all():
            break
    points = discretisation.operators.shape[0]
    for m, function in enumerate(experiment.test_functions):
        if experiment.observation_steps[m] == 0:
            means[m] = grid.on_grid(function, points, experiment.dimension).ravel() @ shares
    means.flags.writeable = False
    return means
