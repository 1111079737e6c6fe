"""What a time series observes of each density: a mode's order, clusters, the structure factor."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from dkengine.discretisation import discretise
from dkengine.discretisation.operators import apply
from dkengine.discretisation.uniform_state import fastest_mode, structure_factor
from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.grid import AXES, Array
from dkengine.sampling import clusters
from dkengine.sampling.clusters import ClusterRule
from dkengine.sampling.waves import Shells, Waves
from dkengine.validation.values import real_number, shown, whole_number

THRESHOLD = 2.0
HIGHEST_MODE = {1: 64, 2: 16, 3: 8}  # by dimension; each mode costs a sum over the particles
# The edges of the bins of cluster masses. The first and the last bin also take what lies beyond.
MASS_EDGES = 2.0 ** np.arange(-14, 0.1, 0.5)

# Each quantity, with its description and any dimension that it has beside the model and the time.
QUANTITIES: dict[str, tuple[str, tuple[str, ...]]] = {
    "order": ("order parameter r", ()),
    "order_squared": ("squared order parameter r²", ()),
    "clusters": ("number of clusters", ()),
    "largest_cluster": ("mass of the largest cluster", ()),
    "clustered_mass": ("mass in clusters", ()),
    "cluster_sizes": ("clusters in each bin of mass", ("mass",)),
    "structure_factor": ("structure factor S(k)", ("k",)),
}
MESH_QUANTITIES = ("order", "order_squared")
NEEDS_A_GRID = "Clusters and the structure factor need a regular grid, so a mesh has none."

Observed = dict[str, Array]  # by quantity, as [field] or [field, bin]


@dataclass(frozen=True)
class Observer:
    """Make one with `observer_for`."""

    experiment: Experiment
    mode: tuple[int, ...]
    rule: ClusterRule | None  # None on a mesh
    highest_mode: tuple[int, ...]  # of the structure factor, along each axis

    def __getstate__(self) -> dict[str, Any]:
        """The fields alone, so that a task for a cluster stays small."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def quantities(self) -> tuple[str, ...]:
        return tuple(QUANTITIES) if self.rule else MESH_QUANTITIES

    @cached_property
    def shells(self) -> Shells:
        return Shells(self.experiment.geometry, self.highest_mode)

    @cached_property
    def equilibrium_structure(self) -> Array:
        """S(k) of the particles in a stable uniform state, for large N. NaN if there is none."""
        return self.shells.mean(structure_factor(self.experiment, self.shells.waves.modes))

    @cached_property
    def _wave(self) -> Waves:
        return Waves(self.experiment.geometry, [range(m, m + 1) for m in self.mode])

    @np.errstate(all="ignore")
    def of_fields(self, densities: Array) -> Observed:
        """Of an equation's densities as [field, node]. One that has overflowed gives NaN."""
        finite = np.isfinite(densities).all(axis=1)
        masses = apply(discretise(self.experiment).operators.mass, densities)
        if self.rule is None:
            found = _order(self._wave.of_points(self.experiment.node_set.points, masses))
        else:
            grid = self.experiment.grid
            masses = masses.reshape(-1, *grid.shape)
            amplitudes = (w.of_masses(grid.axes, masses) for w in (self._wave, self.shells.waves))
            found = self._of_amplitudes(*amplitudes) | self._clusters(densities, self.rule)
        for values in found.values():
            values[~finite] = np.nan
        return found

    def of_particles(self, histograms: Array, coordinates: Sequence[Array]) -> Observed:
        """From densities as [path, node], and each axis' coordinates as [path, particle].

        A histogram would damp the waves, so it serves for the clusters alone.
        """
        if self.rule is None:
            return _order(self._wave.of_particles(coordinates))
        amplitudes = (w.of_particles(coordinates) for w in (self._wave, self.shells.waves))
        return self._of_amplitudes(*amplitudes) | self._clusters(histograms, self.rule)

    def _of_amplitudes(self, chosen: Array, all_modes: Array) -> Observed:
        structure = self.shells.structure_factor(all_modes, self.experiment.particles)
        return _order(chosen) | {"structure_factor": structure}

    def _clusters(self, densities: Array, rule: ClusterRule) -> Observed:
        grid, count, bins = self.experiment.grid, len(densities), len(MASS_EDGES) - 1
        owners, masses = clusters.find_clusters(densities.reshape(-1, *grid.shape), grid, rule)
        largest = np.zeros(count)
        np.maximum.at(largest, owners, masses)
        places = owners * bins + np.searchsorted(MASS_EDGES[1:-1], masses, side="right")
        sizes = np.bincount(places, minlength=count * bins).reshape(count, bins)
        return {
            "clusters": np.bincount(owners, minlength=count).astype(float),
            "largest_cluster": largest,
            "clustered_mass": np.bincount(owners, masses, count).astype(float),
            "cluster_sizes": sizes.astype(float),
        }


def _order(amplitudes: Array) -> Observed:
    order = np.abs(amplitudes[:, 0])
    return {"order": order, "order_squared": order**2}


def observer_for(
    experiment: Experiment,
    *,
    mode: Any = None,
    threshold: Any = THRESHOLD,
    smoothing: Any = None,
    least_mass: Any = None,
    highest_mode: Any = None,
) -> Observer:
    """Checks the options of `time_series` that have these names, and fills in their defaults."""
    chosen = _default_mode(experiment) if mode is None else _mode(experiment, mode)
    if experiment.mesh is not None:
        options = {"smoothing": smoothing, "least_mass": least_mass, "highest_mode": highest_mode}
        given = [name for name, value in options.items() if value is not None]
        if given := given + ["threshold"] * (real_number(threshold, "threshold") != THRESHOLD):
            problem = "is for clusters or the structure factor, which need a regular grid"
            raise InputError(given[0], f"{problem}; leave it out, or give cells in place of a mesh")
        return Observer(experiment, chosen, None, ())
    if highest_mode is None:
        units = experiment.geometry.wavenumbers
        lowest = np.linalg.norm(chosen * units) / units.min()
        highest = max(HIGHEST_MODE[experiment.dimension], int(1.5 * lowest))
    else:
        highest = whole_number(highest_mode, "highest_mode", 1, max(_finest_modes(experiment)))
    each = tuple(min(highest, finest) for finest in _finest_modes(experiment))
    return Observer(experiment, chosen, _rule(experiment, threshold, smoothing, least_mass), each)


def _finest_modes(experiment: Experiment) -> list[int]:
    """The highest number along each axis whose wave the cells can hold."""
    counts = experiment.cells and experiment.grid.cells
    counts = counts or tuple(max(2, round(side)) for side in experiment.mesh_nodes.sides)
    pairs = zip(counts, experiment.geometry.periodic, strict=True)
    return [cells // 2 if periodic else cells - 1 for cells, periodic in pairs]


def _default_mode(experiment: Experiment) -> tuple[int, ...]:
    """The fastest to grow, or the longest without an interaction, as far as the cells hold it."""
    if experiment.mesh is not None:
        longest = experiment.geometry.wavenumbers.argmin()
        return tuple(int(axis == longest) for axis in range(experiment.dimension))
    finest = np.array(_finest_modes(experiment))
    return tuple(np.clip(fastest_mode(experiment), -finest, finest).tolist())


def _mode(experiment: Experiment, mode: Any) -> tuple[int, ...]:
    """From a number for each axis, in a list or in text with commas. One alone is along x."""
    given = mode.strip("()[] ,").split(",") if isinstance(mode, str) else mode
    numbers = list(given) if np.iterable(given) else [given]
    if len(numbers) == 1:
        numbers += [0] * (experiment.dimension - 1)
    if len(numbers) != experiment.dimension:
        example = ",".join("100"[: experiment.dimension])
        raise InputError(
            "mode", f"needs one whole number for each axis, as in {example}, not {shown(mode)}"
        )
    chosen = tuple(whole_number(n, "mode", -(10**9), 10**9) for n in numbers)
    if not any(chosen):
        raise InputError("mode", "0 is the whole mass, which never changes; give 1 or more")
    for axis, n, finest in zip(AXES, chosen, _finest_modes(experiment), strict=False):
        if abs(n) > finest:
            problem = f"{n} along {axis} is too short a wave for these cells"
            raise InputError("mode", f"{problem}; give at most {finest}, or use more cells")
    return chosen


def _rule(experiment: Experiment, threshold: Any, smoothing: Any, least_mass: Any) -> ClusterRule:
    grid, level = experiment.grid, real_number(threshold, "threshold")
    if level <= 1:
        problem = (
            f"is a multiple of the uniform density, and must be above 1, not {shown(threshold)}"
        )
        raise InputError("threshold", f"{problem}; try 2")
    if smoothing is None:
        smoothing = clusters.default_smoothing(grid, experiment.particles, level)
    length, longest = real_number(smoothing, "smoothing"), max(grid.domain.lengths)
    if not 0 <= length <= longest:
        problem = f"must be a length from 0 to that of the box, {longest:.6g}"
        raise InputError("smoothing", f"{problem}, not {shown(smoothing)}")
    if least_mass is None:
        least_mass = clusters.default_least_mass(grid, length)
    if not 0 <= (share := real_number(least_mass, "least_mass")) <= 1:
        problem = f"must be a share of the whole mass from 0 to 1, not {shown(least_mass)}"
        raise InputError("least_mass", f"{problem}; divide a number of particles by N")
    return ClusterRule(level, length, share)
