"""Particles that interact: the kernel's tables, and the state of a few paths."""

import math

import numpy as np

from dkengine.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.kernels import pair_langevin, particle_mesh
from dkengine.kernels.convolution import LARGEST_RADIX, no_plan, periodic_plan
from dkengine.kernels.fft import Plan
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.langevin import BLOCK
from dkengine.kernels.normals import Purpose, streams
from dkengine.kernels.pair_langevin import KINDS, POSITION, Modes, Sums
from dkengine.kernels.particle_mesh import Mesh
from dkengine.resources.cache import cached_by_size
from dkengine.sampling.drifting import mover_for, particle_steps
from dkengine.sampling.equations import WIDE
from dkengine.sampling.pair_method import influence, pair_method
from dkengine.sampling.pair_spectrum import pair_spectrum

MOST_GROUPED_PARTICLES = 2**14  # in a path; with more, paths are computed one at a time
# Nanoseconds in one step, by dimension.
PARTICLE_NANOSECONDS = {1: 2.0, 2: 5.0, 3: 8.0}
MESH_NANOSECONDS = {1: 5.0, 2: 12.0, 3: 35.0}  # more for each particle, on a mesh
MODE_NANOSECONDS, FFT_NANOSECONDS, NODE_NANOSECONDS = 1.0, 30.0, 4.0


def paths_per_system(experiment: Experiment) -> int:
    """Paths share the lanes of one FFT, unless their particles are many."""
    return particle_mesh.PATHS if experiment.particles <= MOST_GROUPED_PARTICLES else 1


def path_nanoseconds(experiment: Experiment, alone: bool = False) -> float:
    """Roughly, on one core. A path that is computed `alone` pays for the whole FFT."""
    sharing = 1 if alone else paths_per_system(experiment)
    method, d = pair_method(experiment), experiment.dimension
    each = MESH_NANOSECONDS[d] if method.mesh else MODE_NANOSECONDS * len(method.modes)
    step = (experiment.particles + 4 * WIDE) * (PARTICLE_NANOSECONDS[d] + each)
    step += method.nodes * (FFT_NANOSECONDS / sharing + d * NODE_NANOSECONDS)
    return step * particle_steps(experiment)


def system_bytes(experiment: Experiment) -> int:
    """What a thread holds: the kernel's values, and copies in float64 to start and observe them."""
    if not experiment.dynamics.interacts:
        return 0
    each = (4 * KINDS * paths_per_system(experiment) + 24) * experiment.dimension + 32
    return each * experiment.particles


class PairTables:
    """What all paths of an experiment share. Positions are in the spacings of its `Mover`."""

    def __init__(self, experiment: Experiment) -> None:
        self.mover, self._domain = mover_for(experiment), experiment.geometry
        self._spectrum, method = pair_spectrum(experiment.dynamics), pair_method(experiment)
        self.nodes = method.nodes
        self.modes = self._modes(np.array(method.modes, int).reshape(-1, experiment.dimension))
        self.mesh = self._mesh(method.mesh)
        self.plan = self._plan(method.mesh) if method.mesh else no_plan(np.float32)
        start = discretise(experiment).start
        self.starts, self.counts = np.ascontiguousarray(start.points.T), start.counts

    def _modes(self, numbers: Array) -> Modes:
        waves, spacings = numbers * self._domain.wavenumbers, self.mover.spacings
        amplitudes = 2 * self._spectrum.coefficients[tuple(numbers.T)][:, None] * waves / spacings
        return Modes((waves * spacings / (2 * np.pi)).astype(np.float32), amplitudes)

    def _mesh(self, counts: tuple[int, ...]) -> Mesh:
        if not counts:
            none = np.empty(0, np.uint32)
            return Mesh(
                np.empty(0, np.int64), np.empty(0), none, none.reshape(0, 0, 4), np.empty(0)
            )
        cells = np.where(self._domain.periodic, counts, np.array(counts) // 2)
        nodes = np.indices((cells + 1).tolist()).reshape(len(cells), -1)

        def places(shift: Array) -> Array:
            shifted = tuple(nodes + shift[:, None])
            return np.ravel_multi_index(shifted, counts, mode="wrap").astype(np.uint32)

        units = np.eye(len(cells), dtype=int)
        stencils = [np.column_stack([places(n * unit) for n in (-1, 1, -2, 2)]) for unit in units]
        scale = np.abs(self._spectrum.coefficients).max()
        factors = scale * cells / self._domain.lengths / self.mover.spacings
        return Mesh(cells, cells / self.mover.side, places(0 * cells), np.array(stencils), factors)

    def _plan(self, counts: tuple[int, ...]) -> Plan:
        """For W over its largest coefficient, so that any units fit float32."""
        symbol = influence(self._spectrum, counts)[0] / np.abs(self._spectrum.coefficients).max()
        return periodic_plan(symbol * symbol.size, np.float32)


@cached_by_size(lambda tables: 64 * tables.nodes + 2 * tables.starts.nbytes)
@np.errstate(under="ignore")
def pair_tables(experiment: Experiment) -> PairTables:
    return PairTables(experiment)


class ParticleSystem:
    """The paths from `first` on, at most `particle_mesh.PATHS`. Each has `WIDE` streams."""

    def __init__(
        self, experiment: Experiment, seed: int, purpose: Purpose, first: int, paths: int
    ) -> None:
        self._tables = tables = pair_tables(experiment)
        self._particles, d = experiment.particles, experiment.dimension
        self._external = experiment.dynamics.has_external_drift
        self._states = streams(seed, purpose, first * WIDE, paths, WIDE)
        blocks = math.ceil(self._particles / (BLOCK * WIDE))
        rows = 2 * math.ceil(self._particles / (2 * blocks * WIDE))  # normals come in pairs
        self._work = LaneArray((paths, blocks, KINDS, d, rows), WIDE)
        present, sums = LaneArray((blocks, rows), WIDE), LaneArray((2,), WIDE, np.float64)
        present.values.reshape(-1)[: self._particles] = 1
        self._sums = Sums(present, sums, sums.values)
        entries, fractions = LaneArray((rows,), WIDE, np.uint32), LaneArray((d, rows), WIDE)
        potential, size = LaneArray((tables.nodes,), particle_mesh.PATHS), len(tables.mesh.places)
        spare = LaneArray((LARGEST_RADIX,), particle_mesh.PATHS)
        views = entries.values.ravel(), fractions.values.reshape(d, -1), potential.values
        arrays = *views, np.zeros(size), np.zeros((d, size), np.float32)
        self._buffers = entries, fractions, potential, spare, arrays
        self.place(tables.starts.repeat(tables.counts, axis=1))

    def place(self, points: Array) -> None:
        """Put the particles of every path at these points, [axis, particle]."""
        mover, positions = self._tables.mover, self._work.values[:, :, POSITION]
        padded = np.zeros((len(points), self._sums.present.values.size), np.float32)
        padded[:, : self._particles] = (points - mover.lower[:, None]) / mover.spacings[:, None]
        positions[...] = padded.reshape(len(points), *self._sums.present.values.shape).swapaxes(
            0, 1
        )

    def _in_units(self, path: int, kind: int) -> Array:
        values = self._work.values[path, :, kind].swapaxes(0, 1)
        flat = values.reshape(len(values), -1)[:, : self._particles]
        return flat * self._tables.mover.spacings[:, None]

    def coordinates(self, path: int) -> Array:
        """As [axis, particle]."""
        return self._tables.mover.lower[:, None] + self._in_units(path, POSITION)

    def first_drift(self, path: int) -> Array:
        """The drift at the start of the latest step times that step, as [axis, particle]."""
        return self._in_units(path, pair_langevin.DRIFT)

    def advance(self, time: float) -> None:
        if time > 0:
            tables = self._tables
            steps = tables.mover.steps(time)
            pair_langevin.advance(
                *(self._states, self._work, tables.mover.motion(time / steps)),
                *(tables.modes, tables.mesh, tables.plan, self._external, self._particles),
                *(time / steps, steps, *self._sums, *self._buffers),
            )
