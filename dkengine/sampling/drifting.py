"""Moves particles that feel a drift: the drift's tables, and the length of their time step."""

import math
from functools import lru_cache, partial

import numpy as np

from dkengine.domain import on_axes
from dkengine.dynamics import Dynamics
from dkengine.experiment import Experiment
from dkengine.grid import Array, Function
from dkengine.kernels import langevin
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.resources.cache import cached_by_size
from dkengine.sampling.pair_spectrum import pair_spectrum
from dkengine.sampling.walking import walk_cost

SIDES = {1: (2**12, 2**14), 2: (2**8, 2**10), 3: (2**6, 2**7)}  # of the tables, to try
CURVATURE = 1e-3  # of the drift's size: the largest second difference of a table that will do
SURVEY_POINTS = {1: (256, 1024, 4096, 16384), 2: (64, 128, 256, 512), 3: (24, 72)}  # to try
MOST_CHANGE = 0.25  # of the drift between two of those points, times their distance over D
# The step times the drift's fastest rate. Heun's bias is its square and the sampling error falls
# as 1/√N, so it is scaled by N^(−1/4) from this reference.
STEP, REFERENCE_PARTICLES, LONGEST_STEP = 0.01, 20_000, 0.05
WALL_DISTANCES = 10  # a step's spread fits this often between walls, so it never meets both


def _drift(dynamics: Dynamics, axes: list[Array]) -> Array:
    return np.array([on_axes(partial(dynamics.drift, a), axes) for a in range(len(axes))])


@lru_cache(maxsize=32)
def _survey_points(dynamics: Dynamics) -> int:
    """The fewest points an axis that miss no well, barrier or ripple that a particle would feel."""
    domain, d = dynamics.domain, dynamics.domain.dimension
    *coarser, finest = SURVEY_POINTS[d]
    u = _drift(dynamics, domain.axes(finest, 0.5))
    for points in coarser:
        blocks = u.reshape(d, *[points, finest // points] * d)
        changes = np.ptp(blocks, axis=(2, 4, 6)[:d]).reshape(d, -1).max(axis=1)
        if (changes * domain.lengths).max() / points <= MOST_CHANGE * dynamics.diffusion:
            return points
    return finest


def _slope(values: Array, axis: int, spacing: float, periodic: bool) -> Array:
    if periodic:
        return (np.roll(values, -1, axis) - np.roll(values, 1, axis)) / (2 * spacing)
    return np.gradient(values, spacing, axis=axis)


@lru_cache(maxsize=32)
def _rates(dynamics: Dynamics, initial: Function) -> tuple[float, float]:
    """How fast the drift changes along a path: typically, and at most.

    The typical rate is a root mean square over the initial density and Boltzmann's, of each term
    in the error of Heun's step. Those hold up to three derivatives of the drift.
    """
    domain, diffusion = dynamics.domain, dynamics.diffusion
    points = _survey_points(dynamics)
    axes = domain.axes(points, 0.5)
    u, start = _drift(dynamics, axes), np.maximum(on_axes(initial, axes), 0.0)
    energy = on_axes(dynamics.potential or (lambda *_: np.zeros(1)), axes) / diffusion
    boltzmann = np.exp(energy.min() - energy)
    weights = start / (start.sum() or 1.0) + boltzmann / boltzmann.sum()
    squares = np.zeros((3, *weights.shape))
    for a, length in enumerate(domain.lengths):
        derivative = u
        for order in range(3):
            derivative = _slope(derivative, a + 1, length / points, domain.periodic[a])
            squares[order] += (derivative**2).sum(axis=0)
    speed, first, second, third = (
        math.sqrt(np.average(x, weights=weights)) for x in ((u**2).sum(axis=0), *squares)
    )
    typical = max(
        first,
        math.sqrt(speed * second),
        (diffusion * second**2) ** (1 / 3),
        math.sqrt(diffusion * third),
    )
    return typical, math.sqrt(squares[0].max())


def well_width(experiment: Experiment) -> float:
    """The standard deviation of particles in a well of the typical curvature of V and f."""
    if not experiment.dynamics.has_external_drift:
        return math.inf
    with np.errstate(under="ignore"):
        typical, _ = _rates(experiment.dynamics, experiment.initial_function)
    return math.sqrt(experiment.diffusion / typical) if typical else math.inf


def _start_density(experiment: Experiment) -> float:
    """∫ρ₀², the mean density around a particle at the start."""
    domain = experiment.geometry
    axes = domain.axes(SURVEY_POINTS[domain.dimension][1], 0.5)
    start = np.maximum(on_axes(experiment.initial_function, axes), 0.0)
    start = start / start.max() if start.any() else start + 1
    return float(np.mean(start**2) / start.mean() ** 2 / domain.volume)


@lru_cache(maxsize=32)
@np.errstate(under="ignore")
def _pair_step(experiment: Experiment) -> float:
    spectrum = pair_spectrum(experiment.dynamics)
    return spectrum.longest_step(
        experiment.particles, _start_density(experiment), well_width(experiment)
    )


def longest_step(experiment: Experiment) -> float:
    """The particles' time step. It does not depend on dt or the grid."""
    dynamics, domain = experiment.dynamics, experiment.geometry
    with np.errstate(under="ignore"):
        typical, most = _rates(dynamics, experiment.initial_function)
    share = min(STEP * (REFERENCE_PARTICLES / experiment.particles) ** 0.25, LONGEST_STEP)
    rates = [typical / share, 2 * most]
    if dynamics.interacts:
        rates.append(1 / _pair_step(experiment))
    for a in np.flatnonzero(np.logical_not(domain.periodic)).tolist():
        speed = np.abs(on_axes(partial(dynamics.drift, a), domain.axes(16, 0.5))).max()
        distance = domain.lengths[a] / WALL_DISTANCES
        rates += [dynamics.variance(1) / distance**2, speed / distance]
    return 1 / max(rates) if max(rates) else math.inf


def particle_steps(experiment: Experiment) -> int:
    """About a particle's steps up to the last observation. In a box, free ones take none."""
    if experiment.geometry.region is not None:
        return math.ceil(walk_cost(experiment)[0])
    if experiment.dynamics.is_free:
        return 0
    return math.ceil(experiment.steps * experiment.dt / longest_step(experiment))


@cached_by_size(lambda made: made[1].nbytes)
def _tables(dynamics: Dynamics) -> tuple[int, Array]:
    """The side, and the drift in spacings for each unit of time, as [axis, entry]."""
    domain = dynamics.domain
    for side in SIDES[domain.dimension]:
        u = _drift(
            dynamics, [domain.at(a, np.linspace(0, 1, side + 1)) for a in range(domain.dimension)]
        )
        bends = np.zeros_like(u)
        for a, periodic in enumerate(domain.periodic):
            along = np.moveaxis(u, a + 1, 0)
            inner = np.diff(along, 2, axis=0)
            seam = [along[1] - 2 * along[0] + along[-2]]
            ends = (seam, seam) if periodic else (inner[:1], inner[-1:])
            bends += np.moveaxis(np.concatenate([ends[0], inner, ends[1]]), 0, a + 1)
        if np.abs(bends).max() <= CURVATURE * np.abs(u).max():
            break
    # Linear interpolation adds a twelfth of the second difference to the mean.
    return side, (u - bends / 12).reshape(len(u), -1) * side / np.array(domain.lengths)[:, None]


class Mover:
    """Moves positions that are held as [block, axis, BLOCK] lanes, in spacings of the tables."""

    def __init__(self, experiment: Experiment) -> None:
        self._dynamics, self._step = experiment.dynamics, longest_step(experiment)
        self.side, self._tables = _tables(experiment.dynamics)
        domain = experiment.geometry
        self.lower, self.spacings = np.array(domain.lower), np.array(domain.lengths) / self.side
        self.motion = lru_cache(16)(self._new_motion)

    def _new_motion(self, step: float) -> langevin.Motion:
        spreads = math.sqrt(self._dynamics.variance(step)) / self.spacings
        tables = (self._tables * step).astype(np.float32)
        periodic = np.array(self._dynamics.domain.periodic)
        return langevin.Motion(tables, self.side, periodic, spreads.astype(np.float32))

    def positions(self, coordinates: Array, width: int) -> LaneArray:
        """From coordinates as [block, axis, BLOCK, lane or 1]."""
        positions = LaneArray(coordinates.shape[:3], width)
        positions.values[...] = (coordinates - self.lower[:, None, None]) / self.spacings[
            :, None, None
        ]
        return positions

    def coordinates(self, positions: LaneArray) -> list[Array]:
        """For each axis, as [block, BLOCK, lane]."""
        pairs = enumerate(zip(self.lower, self.spacings, strict=True))
        return [low + h * positions.values[:, a].astype(np.float64) for a, (low, h) in pairs]

    def steps(self, time: float) -> int:
        return max(1, math.ceil(time / self._step))

    def advance(self, states: LaneArray, positions: LaneArray, time: float) -> None:
        if time > 0:
            steps, width = self.steps(time), positions.values.shape[-1]
            work = LaneArray((langevin.ROWS, *positions.shape[1:]), width)
            entries = LaneArray((langevin.BLOCK,), width, np.uint32)
            langevin.advance(states, positions, work, entries, self.motion(time / steps), steps)


@cached_by_size(lambda mover: 4 * mover._tables.nbytes)
def mover_for(experiment: Experiment) -> Mover:
    return Mover(experiment)
