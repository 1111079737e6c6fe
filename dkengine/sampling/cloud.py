"""One path of the particles, kept in memory so that its histogram can be watched."""

import math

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


class Cloud:
    """The lanes hold particles here, so the path's streams are not the ensemble's.

    Particles are counted in boxes around the nodes of the unfolded torus, which are then folded.
    """

    def __init__(self, experiment: Experiment, seed: int, path: int) -> None:
        self.experiment, self.step, self.grid = experiment, 0, experiment.grid
        self._states = streams(seed, Purpose.SHOWN_PARTICLES, path * WIDE, 1, WIDE)
        domain = experiment.geometry
        self._spacings = np.array(self.grid.spacings) / self.grid.refinement
        self._sides = np.rint(domain.periods / self._spacings).astype(np.int64)
        self._nodes = np.zeros((), np.int64)  # of each box
        for a, (x, h) in enumerate(zip(self.grid.axes, self._spacings, strict=True)):
            folded = domain.fold(a, x[0] + h * np.arange(self._sides[a]))
            nodes = np.rint((folded - x[0]) / h).astype(np.int64) % len(x)
            self._nodes = np.add.outer(self._nodes * len(x), nodes)
        boxes = np.bincount(self._nodes.ravel())
        self._volumes = boxes * (domain.volume / self._nodes.size)

    def _starts(self, axes: list[Array], block: int) -> Array:
        """The particles on nodes with these coordinates, as [block, axis, `block`, lane]."""
        counts = discretise(self.experiment).counts.copy()
        counts[-1] += -self.experiment.particles % (block * WIDE)  # padding, never counted
        nodes = np.meshgrid(*axes, indexing="ij")
        return np.stack([x.ravel().repeat(counts).reshape(-1, block, WIDE) for x in nodes], axis=1)

    def _move(self, time: float) -> Array:
        """Move on by `time`, and return the particles in each box."""
        raise NotImplementedError

    def coordinates(self) -> list[Array]:
        """Where the particles are in the box at the current step: N numbers for each axis."""
        raise NotImplementedError

    def _count(self) -> Array:
        """The particles in each box."""
        boxes = [
            np.rint((x - nodes[0]) / h).astype(np.int64)
            for x, nodes, h in zip(self.coordinates(), self.grid.axes, self._spacings, strict=True)
        ]
        places = np.ravel_multi_index(boxes, self._nodes.shape, mode="wrap")
        return np.bincount(places, minlength=self._nodes.size)

    def density_at(self, step: int) -> Array:
        """Move on to `step`, and return the histogram on the boxes around the nodes."""
        histogram = self._move((step - self.step) * self.experiment.dt)
        self.step = step
        if self.grid.domain.has_walls:
            histogram = np.bincount(self._nodes.ravel(), histogram)
        return histogram / (self.experiment.particles * self._volumes)


class FreeCloud(Cloud):
    def __init__(self, experiment: Experiment, seed: int, path: int) -> None:
        super().__init__(experiment, seed, path)
        centres = [np.arange(n, dtype=np.float32) + 0.5 for n in self.grid.shape]
        starts = self._starts(centres, brownian.BLOCK)
        self._positions = LaneArray(starts.shape[:3], WIDE)
        self._positions.values[...] = starts
        self._z = LaneArray((brownian.BLOCK,), WIDE)
        self._bins = LaneArray((brownian.BLOCK,), WIDE, np.uint32)

    def _move(self, time: float) -> Array:
        spreads = math.sqrt(self.experiment.dynamics.variance(time)) / self._spacings
        histogram = np.zeros(self._nodes.size, np.uint32)
        brownian.spread_out(
            *(self._states, self._positions, self._z, self._bins, self._bins.values.ravel()),
            *(self.experiment.particles, spreads.astype(np.float32), self._sides, histogram),
        )
        return histogram

    def coordinates(self) -> list[Array]:
        found = []
        for a, (nodes, h) in enumerate(zip(self.grid.axes, self._spacings, strict=True)):
            boxes = self._positions.values[:, a].ravel()[: self.experiment.particles]
            found.append(self.grid.domain.fold(a, nodes[0] + h * (boxes.astype(np.float64) - 0.5)))
        return found


class DriftingCloud(Cloud):
    def __init__(self, experiment: Experiment, seed: int, path: int) -> None:
        super().__init__(experiment, seed, path)
        self._mover = mover_for(experiment)
        starts = self._starts(list(self.grid.axes), langevin.BLOCK)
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


def cloud_for(experiment: Experiment, seed: int, path: int) -> Cloud:
    if experiment.dynamics.interacts:
        return InteractingCloud(experiment, seed, path)
    return (FreeCloud if experiment.dynamics.is_free else DriftingCloud)(experiment, seed, path)
