"""Observations of N particles. Free ones move exactly from one observation time to the next."""

import numpy as np

from dkengine.discretisation import discretise
from dkengine.exact import particle_means
from dkengine.experiment import Experiment
from dkengine.grid import Array, Function
from dkengine.kernels import brownian, langevin
from dkengine.kernels.brownian import BLOCK
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.normals import Purpose, fill, streams
from dkengine.resources.cache import cached_by_size
from dkengine.sampling import lookup
from dkengine.sampling.drifting import mover_for
from dkengine.sampling.equations import WIDE
from dkengine.sampling.interacting import ParticleSystem, paths_per_system
from dkengine.sampling.walking import walk_start, walker_for

BLOCKS_AT_ONCE = 32  # where the formulas are evaluated by NumPy
WALKED_AT_ONCE = 2**14  # particles in a region


class Particles:
    """Free particles read smooth test functions from tables in a kernel. Otherwise NumPy does."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        shared = discretise(experiment)
        occupied = np.flatnonzero(shared.start.counts)
        self.ends = np.cumsum(shared.start.counts[occupied])
        self.starts = shared.start.points[occupied]
        # An observation at time zero is its own mean, and stays out.
        steps = np.array(experiment.observation_steps)
        self.order = [m for m in np.argsort(steps, kind="stable").tolist() if steps[m] > 0]
        times = steps[self.order] * experiment.dt
        self.durations, dynamics = np.diff(times, prepend=0.0), experiment.dynamics
        self.spreads = np.sqrt(dynamics.variance(1) * self.durations)
        self.functions: list[Function] = [experiment.test_functions[m] for m in self.order]
        self.tables = None
        if dynamics.is_free and experiment.geometry.region is None:
            self.tables = lookup.tables(tuple(self.functions), tuple(times.tolist()), dynamics)
        means = shared.means if dynamics.interacts else particle_means(experiment)
        self.means = means[self.order]

    def observe(self, seed: int, first: int, count: int) -> Array:
        """X − E X, or with an interaction X less the mean field's, as [path, observation]."""
        observations = np.zeros((count, len(self.experiment.observe)))
        if not (count and self.order):
            return observations
        width = paths_together(self.experiment)
        groups = range(first - first % width, first + count, width)
        if self.experiment.dynamics.interacts:
            averages = np.hstack([self.with_interaction(seed, start, width) for start in groups])
        elif self.experiment.geometry.region is not None:
            averages = self.in_region(seed, groups)
        elif self.tables is None:
            method = self.by_formula if self.experiment.dynamics.is_free else self.with_drift
            averages = np.hstack([method(seed, start) for start in groups])
        else:
            averages = self.by_table(seed, groups, self.tables)
        observations[:, self.order] = averages.T[first % width :][:count] - self.means
        return observations

    def by_table(self, seed: int, groups: range, tables: lookup.Tables) -> Array:
        """X for the groups of paths that start at `groups`, as [observation by time, path]."""
        domain = self.experiment.geometry
        entries = tables.side / np.array(domain.periods)  # for each unit of length
        plan = brownian.Plan(
            np.ascontiguousarray(((self.starts - domain.lower) * entries).round(9), np.float32),
            self.ends,
            np.outer(self.spreads, entries).astype(np.float32),
            tables.values,
            tables.side,
        )
        states = streams(seed, Purpose.PARTICLES, groups.start, len(groups), WIDE)
        work = LaneArray((2, self.experiment.dimension, BLOCK), WIDE)
        sums = np.zeros((len(self.order), len(groups), WIDE))
        brownian.observe(
            states, work, work.values, LaneArray((BLOCK,), WIDE, np.uint32), plan, sums
        )
        return sums.reshape(len(sums), -1) / self.experiment.particles + tables.means

    def by_formula(self, seed: int, start: int) -> Array:
        """The same for one group, from the same normals and with no table."""
        particles, dimension = self.experiment.particles, self.experiment.dimension
        states = streams(seed, Purpose.PARTICLES, start, 1, WIDE)
        sums = np.zeros((len(self.order), WIDE))
        first = 0
        while first < particles:
            size = min(BLOCK, particles - first)
            blocks = min(BLOCKS_AT_ONCE, (particles - first) // size)
            shape = (blocks, len(self.order), dimension, size + size % 2)
            z = LaneArray((1, int(np.prod(shape))), WIDE)
            fill(states, z)
            node = np.searchsorted(self.ends, first + np.arange(blocks * size), side="right")
            positions = self.starts[node].T.reshape(dimension, blocks, size, 1)
            moves = z.values.reshape(*shape, WIDE)[:, :, :, :size].transpose(1, 2, 0, 3, 4)
            for m, function in enumerate(self.functions):
                positions = positions + self.spreads[m] * moves[m]
                values = np.broadcast_to(function(*positions), positions.shape[1:])
                sums[m] += values.sum(axis=(0, 1))
            first += blocks * size
        return sums / particles

    def with_drift(self, seed: int, start: int) -> Array:
        """X for one group of paths, as [observation by time, path]."""
        particles, mover = self.experiment.particles, mover_for(self.experiment)
        states = streams(seed, Purpose.PARTICLES, start, 1, WIDE)
        sums = np.zeros((len(self.order), WIDE))
        for first in range(0, particles, BLOCKS_AT_ONCE * BLOCK):
            count = min(BLOCKS_AT_ONCE * BLOCK, particles - first)
            padded = np.arange(count + -count % langevin.BLOCK).clip(max=count - 1)
            starts = self.starts[np.searchsorted(self.ends, first + padded, side="right")]
            blocks = starts.reshape(-1, langevin.BLOCK, starts.shape[1], 1).swapaxes(1, 2)
            positions = mover.positions(blocks, WIDE)
            for m, function in enumerate(self.functions):
                mover.advance(states, positions, self.durations[m])
                points = [x.reshape(-1, WIDE)[:count] for x in mover.coordinates(positions)]
                sums[m] += np.broadcast_to(function(*points), (count, WIDE)).sum(axis=0)
        return sums / particles

    def in_region(self, seed: int, paths: range) -> Array:
        """The same, for any paths. Each has streams of its own, as with an interaction."""
        particles, walker = self.experiment.particles, walker_for(self.experiment)
        sums, size = np.zeros((len(self.order), len(paths))), max(1, WALKED_AT_ONCE // particles)
        for row in range(0, len(paths), size):
            some = paths[row : row + size]
            states = streams(seed, Purpose.PARTICLES, some.start * WIDE, len(some), WIDE)
            for first in range(0, particles, WALKED_AT_ONCE):
                numbers = np.arange(first, min(first + WALKED_AT_ONCE, particles))
                points = np.tile(np.searchsorted(self.ends, numbers, side="right"), (len(some), 1))
                positions, elements = (x[points] for x in walk_start(self.experiment))
                for m, function in enumerate(self.functions):
                    walker.advance(states, positions, elements, self.durations[m])
                    values = np.broadcast_to(function(*walker.coordinates(positions)), points.shape)
                    sums[m, row : row + size] += values.sum(axis=1)
        return sums / particles

    def with_interaction(self, seed: int, start: int, width: int) -> Array:
        """The same, for `width` paths."""
        system = ParticleSystem(self.experiment, seed, Purpose.PARTICLES, start, width)
        averages = np.empty((len(self.order), width))
        for m, function in enumerate(self.functions):
            system.advance(self.durations[m])
            points = np.stack([system.coordinates(path) for path in range(width)], axis=1)
            averages[m] = np.broadcast_to(function(*points), points.shape[1:]).mean(axis=1)
        return averages


def paths_together(experiment: Experiment) -> int:
    """The paths of the particles that are always computed as one group."""
    if experiment.geometry.region is not None:
        return 1
    return paths_per_system(experiment) if experiment.dynamics.interacts else WIDE


@cached_by_size(
    lambda made: 4 * made.starts.nbytes + (made.tables.values.nbytes if made.tables else 0)
)
def particles_for(experiment: Experiment) -> Particles:
    return Particles(experiment)
