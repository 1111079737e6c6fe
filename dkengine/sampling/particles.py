"""Observations of N Brownian particles, moved exactly from one observation time to the next."""

import numpy as np

from dkengine import grid
from dkengine.discretisation import discretise
from dkengine.exact import particle_means
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.kernels import brownian
from dkengine.kernels.brownian import BLOCK
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.normals import Purpose, fill, streams
from dkengine.resources.cache import cached_by_size
from dkengine.sampling import lookup
from dkengine.sampling.equations import WIDE

BLOCKS_AT_ONCE = 32  # where the formulas are evaluated by NumPy


class Particles:
    """Smooth test functions are read from tables in a kernel. Others are evaluated by NumPy."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        shared = discretise(experiment)
        occupied = np.flatnonzero(shared.counts)
        self.ends = np.cumsum(shared.counts[occupied])
        self.nodes = np.column_stack(np.unravel_index(occupied, shared.operators.shape))
        self.nodes_per_axis = shared.operators.shape[0]
        # An observation at time zero is its own mean, and stays out.
        steps = np.array(experiment.observation_steps)
        self.order = [m for m in np.argsort(steps, kind="stable").tolist() if steps[m] > 0]
        times = steps[self.order] * experiment.dt
        self.spreads = np.sqrt(np.diff(times, prepend=0.0))
        self.functions: list[grid.Function] = [experiment.test_functions[m] for m in self.order]
        self.tables = lookup.tables(self.functions, times.tolist(), experiment.dimension)
        self.means = particle_means(experiment)[self.order]

    def observe(self, seed: int, first: int, count: int) -> Array:
        """X − E X, as [path, observation]."""
        observations = np.zeros((count, len(self.experiment.observe)))
        if not (count and self.order):
            return observations
        groups = range(first - first % WIDE, first + count, WIDE)
        if self.tables is None:
            averages = np.hstack([self.by_formula(seed, start) for start in groups])
        else:
            averages = self.by_table(seed, groups, self.tables)
        observations[:, self.order] = averages.T[first % WIDE :][:count] - self.means
        return observations

    def by_table(self, seed: int, groups: range, tables: lookup.Tables) -> Array:
        """X for the groups of paths that start at `groups`, as [observation by time, path]."""
        plan = brownian.Plan(
            np.ascontiguousarray(self.nodes * (tables.side / self.nodes_per_axis), np.float32),
            self.ends,
            (self.spreads * tables.side / grid.PERIOD).astype(np.float32),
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
        axis = grid.axis(self.nodes_per_axis)
        sums = np.zeros((len(self.order), WIDE))
        first = 0
        while first < particles:
            size = min(BLOCK, particles - first)
            blocks = min(BLOCKS_AT_ONCE, (particles - first) // size)
            shape = (blocks, len(self.order), dimension, size + size % 2)
            z = LaneArray((1, int(np.prod(shape))), WIDE)
            fill(states, z)
            node = np.searchsorted(self.ends, first + np.arange(blocks * size), side="right")
            positions = axis[self.nodes[node].T].reshape(dimension, blocks, size, 1)
            moves = z.values.reshape(*shape, WIDE)[:, :, :, :size].transpose(1, 2, 0, 3, 4)
            for m, function in enumerate(self.functions):
                positions = positions + self.spreads[m] * moves[m]
                values = np.broadcast_to(function(*positions), positions.shape[1:])
                sums[m] += values.sum(axis=(0, 1))
            first += blocks * size
        return sums / particles


@cached_by_size(
    lambda made: 4 * made.nodes.nbytes + (made.tables.values.nbytes if made.tables else 0)
)
def particles_for(experiment: Experiment) -> Particles:
    return Particles(experiment)
