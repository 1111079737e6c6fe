"""The raw moments of one particle as functions of its start, by nested flows.

With P the flow exp(t(DΔ + u·∇)) and T_a ≤ T_b, one particle from x has
E φ_a(X_(T_a))^j φ_b(X_(T_b))^k = P_(T_a)[φ_a^j P_(T_b − T_a)[φ_b^k]](x), and so on for more.
A drift takes `galerkin` for P, and free particles `rank1_lattice`, which is better at jumps. Free
particles between walls try the quick levels of `galerkin` first, since mirroring makes kinks.
A meshed region takes `region_elements`.
"""

import math
from functools import lru_cache
from itertools import groupby, pairwise, starmap, takewhile
from typing import NamedTuple

import numpy as np

from dkengine.dynamics import Dynamics
from dkengine.errors import InputError
from dkengine.exact import galerkin
from dkengine.exact.cumulants import FLAT
from dkengine.exact.cut_cells import cut_cells
from dkengine.exact.drift_spectrum import holds_barriers, missed_shares
from dkengine.exact.galerkin import Galerkin
from dkengine.exact.power_series import Powers
from dkengine.exact.rank1_lattice import DECAY, MULTIPLIERS, Lattice
from dkengine.exact.region_elements import RegionElements
from dkengine.exact.region_levels import level_seconds, on_coarsest_mesh, region_level
from dkengine.exact.sites import Sites
from dkengine.experiment import Experiment
from dkengine.formulas import Formula
from dkengine.formulas.tree import in_order
from dkengine.grid import Array, Function

# Refining stops when the moments change by less than a tolerance. Finer levels cost more, so they
# have a looser one: for lattices by level, and for Galerkin's method by the next level's seconds.
LATTICE_TOLERANCES = {
    9: 1e-10,
    10: 1e-10,
    11: 1e-10,
    12: 1e-10,
    14: 1e-10,
    16: 1e-7,
    18: 3e-5,
    20: 3e-4,
    22: np.inf,
}
GALERKIN_TOLERANCES = {0.02: 1e-8, 0.5: 1e-6, 3: 1e-5, np.inf: 1e-3}
REGION_TOLERANCES = {0.5: 1e-9, 1: 1e-7, 5: 1e-4, np.inf: 1e-3}
MOST_GALERKIN_SECONDS = 20  # for one level
MOST_MISSED = 0.05  # a level that misses more of the drift is not tried
QUICK_SECONDS, QUICK_TOLERANCE = 0.5, 1e-7
ROUGH_SECONDS = 0.1
MOST_VALUES = 2**26  # points times powers on one lattice
CACHED_VALUES = 2**19
# A formula with heat(…) costs this many times a plain one at scattered points, by dimension.
HEAT_COST = {1: 1, 2: 32, 3: 256}


class Level(NamedTuple):
    """Galerkin's method with `size` modes an axis, or a lattice of 2^size points.

    In a region it is Galerkin's method on elements, and `size` is the number of a `region_level`.
    """

    galerkin: bool
    size: int


Basis = Lattice | Galerkin | RegionElements


class Flows(NamedTuple):
    """The spectra of E ∏ ((φ_m − centre_m)/unit_m)^(j_m), as functions of the starting point."""

    basis: Basis
    spectra: Array
    centres: Array
    units: Array
    missed: float  # the relative error from detail that the basis does not hold


def _times(experiment: Experiment) -> tuple[float, ...]:
    return tuple(step * experiment.dt for step in experiment.observation_steps)


def _galerkin_seconds(experiment: Experiment, rows: int) -> dict[int, float]:
    times = sorted(set(_times(experiment)))
    if experiment.geometry.region:
        return level_seconds(on_coarsest_mesh(experiment).dynamics, rows, len(times))
    modes = galerkin.MODES[experiment.dimension]
    return {n: galerkin.seconds(experiment.dynamics, n, rows, times) for n in modes}


def _lattice_levels(experiment: Experiment, rows: int) -> dict[Level, float]:
    every = sorted(MULTIPLIERS[experiment.dimension])
    trees = [f.tree for f in experiment.test_functions if isinstance(f, Formula)]
    smoothed = any(part.operation == "heat" for tree in trees for part in in_order(tree))
    cost = max(rows, HEAT_COST[experiment.dimension] if smoothed else 1)
    count = max(2, sum(cost * 2**size <= MOST_VALUES for size in every))
    return {Level(False, size): LATTICE_TOLERANCES[size] for size in every[:count]}


def _with_tolerances(seconds: dict[int, float], by_cost: dict[float, float]) -> dict[Level, float]:
    if len(seconds) < 2:
        return {}
    following = [*list(seconds.values())[1:], np.inf]
    return {
        Level(True, n): min(t for most, t in by_cost.items() if cost <= most)
        for n, cost in zip(seconds, following, strict=True)
    }


def has_heat_kernel(experiment: Experiment) -> bool:
    """Whether the flow is known in closed form, as for free particles in a box."""
    return experiment.dynamics.is_free and experiment.geometry.region is None


def levels(experiment: Experiment, rows: int) -> dict[Level, float]:
    """The affordable levels for this many powers, with their tolerances.

    There are two at least, or none if the particles' exact values would cost too much, or
    do not exist because the particles interact.
    """
    if experiment.dynamics.interacts:
        return {}
    if experiment.dynamics.is_free_on_torus:
        return _lattice_levels(experiment, rows)
    seconds = _galerkin_seconds(experiment, rows)
    if experiment.geometry.region:
        return _with_tolerances(seconds, REGION_TOLERANCES)
    if experiment.dynamics.is_free:
        quick = [n for n in seconds if seconds[n] <= QUICK_SECONDS][:4]
        return {Level(True, n): QUICK_TOLERANCE for n in quick} | _lattice_levels(experiment, rows)
    modes = list(takewhile(lambda n: seconds[n] <= MOST_GALERKIN_SECONDS, seconds))
    if len(modes) < 3:
        return {}
    dynamics, last = experiment.dynamics, max(_times(experiment))
    modes = [n for n in modes if missed_shares(dynamics)[n] <= MOST_MISSED]
    modes = [n for n in modes if holds_barriers(dynamics, n, last)]
    return _with_tolerances({n: seconds[n] for n in modes}, GALERKIN_TOLERANCES)


def flow_seconds(experiment: Experiment, rows: int) -> float:
    """Roughly what the particles' values cost with a drift or in a region: three levels."""
    if has_heat_kernel(experiment) or experiment.dynamics.interacts:
        return 0.0
    seconds = _galerkin_seconds(experiment, rows)
    return sum(seconds[level.size] for level in list(levels(experiment, rows))[:3])


def rough_level(experiment: Experiment, rows: int) -> Level | None:
    """A level that is quick and good to a few per cent, if one is affordable."""
    if experiment.dynamics.interacts:
        return None
    if has_heat_kernel(experiment):
        usual = Level(False, 14 if experiment.dimension == 1 else 16)
        return min(usual, max(_lattice_levels(experiment, rows)))
    affordable, seconds = list(levels(experiment, rows)), _galerkin_seconds(experiment, rows)
    quick = [level for level in affordable[:5] if seconds[level.size] <= ROUGH_SECONDS]
    return max([*affordable[: 1 if experiment.geometry.region else 2], *quick], default=None)


def _standardised(function: Function, points: list[Array], m: int) -> tuple[Array, float, float]:
    values, *coordinates = np.broadcast_arrays(function(*points), *points)
    if not np.isfinite(values).all():
        where = ", ".join(f"{x[~np.isfinite(values)][0]:.6g}" for x in coordinates)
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


def _smoothing_time(m: int, times: tuple[float, ...], powers: tuple[Powers, ...]) -> float:
    """How long φ_m flows before it meets the start, or an earlier function of the same moment."""
    joined = (time for j in powers if j[m] for time, power in zip(times, j, strict=True) if power)
    return times[m] - max(time for time in (0.0, *joined) if time < times[m])


def basis_for(
    dynamics: Dynamics, level: Level, times: tuple[float, ...], functions: tuple[Function, ...]
) -> Basis:
    if dynamics.domain.region:
        chosen = region_level(dynamics.domain.dimension, level.size)
        return RegionElements(dynamics, chosen, functions, max(times))
    if level.galerkin:
        return Galerkin(dynamics, level.size)
    return Lattice(dynamics, level.size, _shortest_gap(times))


def at_sites(basis: Basis, spectra: Array, sites: Sites) -> Array:
    """Each function of `spectra`, as [function, site]."""
    if isinstance(sites, np.ndarray):
        return basis.at_points(spectra, sites)
    assert not isinstance(basis, RegionElements)
    return basis.on_nodes(spectra, sites)


def _flows(
    dynamics: Dynamics,
    functions: tuple[Function, ...],
    times: tuple[float, ...],
    powers: tuple[Powers, ...],
    level: Level,
) -> Flows:
    basis = basis_for(dynamics, level, times, functions)
    points = basis.points()
    one = np.ones(np.broadcast_shapes(*(x.shape for x in points)))
    phi, centres, units = {}, np.zeros(len(times)), np.ones(len(times))
    for m in np.flatnonzero(np.any(powers, axis=0) & (np.array(times) > 0)).tolist():
        phi[m], centres[m], units[m] = _standardised(functions[m], points, m)
    cut, missed = None, basis.quadrature_error if isinstance(basis, RegionElements) else 0.0
    if isinstance(basis, Galerkin):
        cut = cut_cells(phi.values(), basis.edges(), dynamics.domain.periodic)
        squared = np.max(powers, axis=0) > 1
        checked = (
            (phi[m] ** k, _smoothing_time(m, times, powers))
            for m in phi
            for k in (1, 2)[: 1 + squared[m]]
        )
        missed = max(starmap(basis.missed_share, checked), default=0.0)
        missed += 0.0 if dynamics.is_free else missed_shares(dynamics)[level.size]
    within = {  # a function that counts as constant stays zero
        m: (functions[m](*cut[1]) - centres[m]) / units[m] * phi[m].any() for m in phi if cut
    }

    def product(j: Powers, inner: Array) -> Array:
        """∏ φ_m^(j_m) times `inner` at the points, averaged over each cell that a jump cuts."""
        factors = [m for m in phi for _ in range(j[m])]
        values = math.prod((phi[m] for m in factors), start=inner)
        if cut:
            values[cut[0]] = inner[cut[0]] * np.mean(math.prod(within[m] for m in factors), axis=1)
        return values

    def split(j: Powers) -> tuple[float, Powers]:
        """The earliest time in j, and the part of j that comes after it."""
        now = min(time for time, power in zip(times, j, strict=True) if power)
        return now, tuple(power * (time > now) for time, power in zip(times, j, strict=True))

    zero, row = 0 * basis.spectrum(one), {j: r for r, j in enumerate(powers)}
    spectra = np.zeros((len(powers), *zero.shape), zero.dtype)
    begun: list[int] = []  # the rows whose earliest time has been reached, going backwards
    ends = sorted({0.0, *(split(j)[0] for j in powers)}, reverse=True)
    for now, earlier in pairwise(ends):  # nothing fluctuates at the start, so those rows stay zero
        starting = sorted((j for j in powers if split(j)[0] == now), key=split)
        for (_, later), group in groupby(starting, key=split):
            inner = basis.values(spectra[row[later]]) if any(later) else one
            for j in group:
                own = tuple(power - rest for power, rest in zip(j, later, strict=True))
                spectra[row[j]] = basis.spectrum(product(own, inner))
        begun += [row[j] for j in starting]
        spectra[begun] = basis.flow(spectra[begun], now - earlier)
    basis.release()
    return Flows(basis, spectra, centres, units, missed)


_cached_flows = lru_cache(maxsize=48)(_flows)


def flows_of(experiment: Experiment, powers: tuple[Powers, ...], level: Level) -> Flows:
    """The spectra depend on neither the grid nor N, so sweeps and sliders reuse the small ones."""
    experiment = on_coarsest_mesh(experiment)
    dynamics, times, d = experiment.dynamics, _times(experiment), experiment.dimension
    modes = float(level.size**d)
    if dynamics.domain.region:
        modes = region_level(d, level.size).nodes(dynamics.domain)
    elif not level.galerkin:
        modes = min(
            (8 * DECAY / dynamics.relaxation(_shortest_gap(times))) ** (d / 2) / 2, 2**level.size
        )
    compute = _cached_flows if len(powers) * modes <= CACHED_VALUES else _flows
    return compute(dynamics, experiment.test_functions, times, powers, level)
