"""Rough pictures of the states that interacting particles pass through, found without stepping.

They are the start, and minima of the free energy D ∫ρ log ρ + ∫Vρ + ½ ∫ρ W∗ρ: one in the box, and
one on the lattice of the critical mode. They serve only to advise on dt and on N.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import SupportsIndex

import numpy as np
from scipy import fft
from scipy.special import rel_entr

from dkengine.discretisation.uniform_state import Spectrum, UniformState, at_modes
from dkengine.domain import on_axes
from dkengine.experiment import Experiment
from dkengine.grid import Array

MOST_POINTS = {1: 1024, 2: 64, 3: 20}  # per axis of the box, unless W needs more
CELL_POINTS = {1: 64, 2: 32, 3: 16}  # per axis of a lattice's cell
ITERATIONS = 25
SINGLE = 1.5  # a lattice with fewer clusters than this is one cluster


@dataclass(frozen=True)
class Mesh:
    """Points in a box or in a cell of a lattice, on which densities are multiples of the mean."""

    spectrum: Spectrum
    shape: tuple[int, ...]
    periodic: tuple[bool, ...]
    repeats: tuple[int, ...]  # how often its period fits into that of the box

    @cached_property
    def _padded(self) -> tuple[int, ...]:
        return tuple(n if p else 2 * n for n, p in zip(self.shape, self.periodic, strict=True))

    @cached_property
    def spacings(self) -> Array:
        return np.divide(self.spectrum.domain.periods, np.multiply(self.repeats, self._padded))

    @cached_property
    def _modes(self) -> Array:
        *first, last = self._padded
        numbers = [*(fft.fftfreq(n, 1 / n).round() for n in first), np.arange(last // 2 + 1)]
        return np.stack(np.meshgrid(*numbers, indexing="ij"), -1).astype(np.int64) * self.repeats

    @cached_property
    def _coupling(self) -> Array:
        return at_modes(self.spectrum.waves, self.spectrum.counts, self._modes, 0.0)

    def _filtered(self, density: Array, factors: Array) -> Array:
        whole = fft.irfftn(fft.rfftn(density, self._padded) * factors, self._padded)
        return whole[tuple(map(slice, self.shape))]

    def energy(self, density: Array) -> Array:
        """W∗ρ, up to a constant."""
        return self._filtered(density, self._coupling)

    def smoothed(self, density: Array, width: float) -> Array:
        squares = np.square(self._modes * self.spectrum.domain.wavenumbers * width).sum(axis=-1)
        return self._filtered(density, np.exp(-squares / 2))

    def slope(self, values: Array, axis: int) -> Array:
        """Towards the next point. At the upper wall the last slope is repeated."""
        if self.periodic[axis]:
            return (np.roll(values, -1, axis) - values) / self.spacings[axis]
        slopes = np.diff(values, axis=axis) / self.spacings[axis]
        return np.concatenate([slopes, slopes.take([-1], axis)], axis)


@dataclass(frozen=True)
class State:
    mesh: Mesh
    density: Array  # in multiples of its mean
    external: Sequence[Array]  # f − ∇V along each axis

    @cached_property
    def velocity(self) -> list[Array]:
        energy = self.mesh.energy(self.density)
        return [u - self.mesh.slope(energy, a) for a, u in enumerate(self.external)]

    @property
    def curvature(self) -> float:
        """The greatest rate at which the drift compresses or stretches along an axis."""
        return max(np.abs(self.mesh.slope(u, a)).max() for a, u in enumerate(self.velocity))


def _boltzmann(energy: Array, diffusion: float) -> Array:
    weights = np.exp(np.maximum((energy.min() - energy) / diffusion, -600))
    return weights / weights.mean()


def _settled(mesh: Mesh, density: Array, potential: Array | float, diffusion: float) -> Array:
    """Moves towards exp(−(V + W∗ρ)/D), each time by a share that must lower the free energy."""
    energy = mesh.energy(density)
    for _ in range(ITERATIONS):
        target = _boltzmann(potential + energy, diffusion)
        gain = diffusion * rel_entr(np.maximum(density, 0.0), target).mean()
        if gain < 1e-6 * diffusion:
            break
        change = mesh.energy(target) - energy
        cost = np.mean((target - density) * change)
        share = gain / cost if cost > gain else 1.0
        density, energy = density + share * (target - density), energy + share * change
    return density


def _points(shape: tuple[int, ...], *places: Iterable[SupportsIndex]) -> Array:
    density = np.zeros(shape)
    for place in places:
        density[tuple(map(int, place))] = 1.0
    return density / density.mean()


def _box_mesh(experiment: Experiment, uniform: UniformState) -> Mesh:
    grid, spectrum = experiment.grid, uniform.spectrum
    felt = np.abs(spectrum.coupling) >= 0.01 * np.abs(spectrum.coupling).max()
    needed = np.abs(spectrum.modes[felt]).max(axis=0) * np.where(grid.domain.periodic, 3, 1.5)
    counts = np.minimum(grid.shape, np.maximum(needed, MOST_POINTS[experiment.dimension]))
    shape = tuple(max(2, int(n)) for n in counts)
    return Mesh(spectrum, shape, grid.domain.periodic, (1,) * len(shape))


def _lattice_state(uniform: UniformState, external: Sequence[Array]) -> State:
    pattern, domain = uniform.pattern(uniform.critical), uniform.domain
    shape, repeats = [1] * domain.dimension, [1] * domain.dimension
    for a, side in zip(pattern.axes, pattern.sides, strict=True):
        shape[a] = CELL_POINTS[len(pattern.axes)]
        repeats[a] = max(1, round(domain.periods[a] / side))
    mesh = Mesh(uniform.spectrum, tuple(shape), (True,) * len(shape), tuple(repeats))
    centre = [n // 2 * (len(pattern.axes) > 1) for n in shape]
    density = _settled(mesh, _points(mesh.shape, [0] * len(shape), centre), 0.0, uniform.diffusion)
    return State(mesh, density, [np.abs(u).max() for u in external])


@lru_cache(maxsize=2)
@np.errstate(under="ignore")
def likely_states(experiment: Experiment) -> list[State]:
    """The start, and then any states in which the particles may settle."""
    uniform = UniformState(experiment)
    dynamics, mesh = experiment.dynamics, _box_mesh(experiment, uniform)
    axes = dynamics.domain.axes(mesh.shape, 0.5)
    points = np.meshgrid(*axes, indexing="ij", sparse=True)
    external = [dynamics.drift(a, *points) for a in range(len(axes))]
    states = [State(mesh, _start(experiment, mesh), external)]

    potential = on_axes(dynamics.potential or (lambda *_: np.zeros(())), axes)
    for a, force in enumerate(dynamics.force or ()):
        if not mesh.periodic[a]:  # a force gathers the particles at a wall, as a potential would
            potential -= on_axes(force, axes).cumsum(axis=a) * mesh.spacings[a]
    attracts = uniform.critical_diffusion > 0
    if attracts and uniform.pattern(uniform.critical).clusters >= SINGLE:
        states.append(_lattice_state(uniform, external))
        attracts = False
    if attracts:
        lowest = np.unravel_index(potential.argmin(), mesh.shape)
        start = _points(mesh.shape, lowest if np.ptp(potential) else np.floor_divide(mesh.shape, 2))
    elif uniform.is_steady:
        return states
    else:
        start = np.ones(mesh.shape)
    return [*states, State(mesh, _settled(mesh, start, potential, dynamics.diffusion), external)]


def _start(experiment: Experiment, mesh: Mesh) -> Array:
    """ρ₀ on the nodes, gathered on the mesh so that no narrow peak is missed."""
    grid = experiment.grid
    density = np.maximum(on_axes(experiment.initial_function, grid.axes), 0.0)
    density /= density.max()
    for a, (nodes, count) in enumerate(zip(grid.shape, mesh.shape, strict=True)):
        below = np.concatenate([0 * density.take([0], a), density.cumsum(axis=a)], a)
        whole, part = np.divmod(np.linspace(0, nodes, count + 1), 1)
        index, part = (
            whole.astype(int),
            np.expand_dims(part, [b for b in range(below.ndim) if b != a]),
        )
        at_edges = below.take(index, a) + part * density.take(np.minimum(index, nodes - 1), a)
        density = np.diff(at_edges, axis=a)
    return density / density.mean()
