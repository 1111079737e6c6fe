"""One path of the particles, kept in memory so that its histogram can be watched."""

from collections.abc import Sequence

import numpy as np

from dkengine.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.kernels import brownian, langevin
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.normals import Purpose, streams
from dkengine.sampling.drifting import mover_for
from dkengine.sampling.equations import WIDE
from dkengine.sampling.interacting import ParticleSystem
from dkengine.sampling.node_density import GridHistogram, MeshHistogram, histogram_for
from dkengine.sampling.walking import walk_start, walker_for


class Cloud:
    """The lanes hold particles here, so the path's streams are not the ensemble's."""

    def __init__(self, experiment: Experiment, seed: int, path: int) -> None:
        self.experiment, self.step = experiment, 0
        self._states = streams(seed, Purpose.SHOWN_PARTICLES, path * WIDE, 1, WIDE)
        self._histogram = histogram_for(experiment.node_set)

    def _starts(self, points: Array, block: int) -> Array:
        """The particles on the start's points in some units, as [block, axis, `block`, lane]."""
        counts = discretise(self.experiment).start.counts.copy()
        counts[-1] += -self.experiment.particles % (block * WIDE)  # padding, never counted
        return np.stack([x.repeat(counts).reshape(-1, block, WIDE) for x in points.T], axis=1)

    def _move(self, time: float) -> Array:
        """Move on by `time`, and return the particles on each node."""
        raise NotImplementedError

    def coordinates(self) -> list[Array]:
        """Where the particles are in the box at the current step: N numbers for each axis."""
        raise NotImplementedError

    def _count(self) -> Array:
        return self._histogram.count(self.coordinates())

    def density_at(self, step: int) -> Array:
        """Move on to `step`, and return the particles' density on the nodes."""
        counts = self._move((step - self.step) * self.experiment.dt)
        self.step = step
        return counts / (self.experiment.particles * self._histogram.volumes)


class FreeCloud(Cloud):
    """Positions are in boxes of the unfolded torus: a grid's histogram, or on a mesh just one."""

    def __init__(self, experiment: Experiment, seed: int, path: int) -> None:
        super().__init__(experiment, seed, path)
        domain, start = experiment.geometry, discretise(experiment).start
        self._spacings, self._sides = np.array(domain.periods), np.ones(domain.dimension, np.int64)
        self._centre = domain.lower + self._spacings / 2  # of the first box
        if isinstance(self._histogram, GridHistogram):
            self._spacings, self._sides = self._histogram.spacings, self._histogram.sides
            self._centre = np.array([x[0] for x in experiment.grid.axes])
        boxes = (start.points - self._centre) / self._spacings
        boxes = (np.rint(boxes) if start.on_nodes and experiment.cells else boxes) + 0.5
        starts = self._starts(boxes.astype(np.float32), brownian.BLOCK)
        self._positions = LaneArray(starts.shape[:3], WIDE)
        self._positions.values[...] = starts
        self._z = LaneArray((brownian.BLOCK,), WIDE)
        self._bins = LaneArray((brownian.BLOCK,), WIDE, np.uint32)

    def _spread_out(self, times: Array) -> Array:
        """Move on by each of `times`, and return the particles in each box after each."""
        spreads = np.sqrt(self.experiment.dynamics.variance(1) * times)[:, None] / self._spacings
        boxes = np.zeros((len(times), self._sides.prod()), np.uint32)
        brownian.spread_out(
            *(self._states, self._positions, self._z, self._bins, self._bins.values.ravel()),
            *(self.experiment.particles, spreads.astype(np.float32), self._sides, boxes),
        )
        return boxes

    def densities_at(self, steps: Sequence[int]) -> Array:
        """`density_at` each of them, as [step, node]. It needs a periodic grid."""
        counts = self._spread_out(np.diff(steps, prepend=self.step) * self.experiment.dt)
        self.step = steps[-1]
        return counts / (self.experiment.particles * self._histogram.volumes)

    def _move(self, time: float) -> Array:
        (boxes,) = self._spread_out(np.array([time]))
        if isinstance(self._histogram, GridHistogram):
            return self._histogram.folded(boxes)
        return self._count()

    def coordinates(self) -> list[Array]:
        found, domain = [], self.experiment.geometry
        for a, (centre, h) in enumerate(zip(self._centre, self._spacings, strict=True)):
            boxes = self._positions.values[:, a].ravel()[: self.experiment.particles]
            found.append(domain.fold(a, centre + h * (boxes.astype(np.float64) - 0.5)))
        return found


class DriftingCloud(Cloud):
    def __init__(self, experiment: Experiment, seed: int, path: int) -> None:
        super().__init__(experiment, seed, path)
        self._mover = mover_for(experiment)
        starts = self._starts(discretise(experiment).start.points, langevin.BLOCK)
        self._positions = self._mover.positions(starts, WIDE)

    def _move(self, time: float) -> Array:
        self._mover.advance(self._states, self._positions, time)
        return self._count()

    def coordinates(self) -> list[Array]:
        padded = self._mover.coordinates(self._positions)
        return [x.ravel()[: self.experiment.particles] for x in padded]


class InteractingCloud(Cloud):
    def __init__(self, experiment: Experiment, seed: int, path: int) -> None:
        super().__init__(experiment, seed, path)
        self._system = ParticleSystem(experiment, seed, Purpose.SHOWN_PARTICLES, path, 1)

    def _move(self, time: float) -> Array:
        self._system.advance(time)
        return self._count()

    def coordinates(self) -> list[Array]:
        return list(self._system.coordinates(0))


class WalkingCloud(Cloud):
    def __init__(self, experiment: Experiment, seed: int, path: int) -> None:
        super().__init__(experiment, seed, path)
        self._walker, counts = walker_for(experiment), discretise(experiment).start.counts
        self._positions, self._elements = (
            x.repeat(counts[counts > 0], axis=0)[None] for x in walk_start(experiment)
        )

    def _move(self, time: float) -> Array:
        assert isinstance(self._histogram, MeshHistogram)
        self._walker.advance(self._states, self._positions, self._elements, time)
        return self._histogram.deposit(self._walker.geometry, self._positions[0], self._elements[0])

    def coordinates(self) -> list[Array]:
        return self._walker.coordinates(self._positions[0])


def cloud_for(experiment: Experiment, seed: int, path: int) -> Cloud:
    if experiment.geometry.region is not None:
        return WalkingCloud(experiment, seed, path)
    if experiment.dynamics.interacts:
        return InteractingCloud(experiment, seed, path)
    return (FreeCloud if experiment.dynamics.is_free else DriftingCloud)(experiment, seed, path)
