"""One path of the particles, kept in memory so that its histogram can be watched."""

import math

import numpy as np

from dkengine import grid
from dkengine.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.kernels import brownian
from dkengine.kernels.brownian import BLOCK
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.normals import Purpose, streams
from dkengine.sampling.equations import WIDE


class Cloud:
    """The lanes hold particles here, so the path's streams are not the ensemble's."""

    def __init__(self, experiment: Experiment, seed: int, path: int) -> None:
        self.experiment, self.step = experiment, 0
        shared = discretise(experiment)
        self.operators = shared.operators
        blocks = -(-experiment.particles // (BLOCK * WIDE))
        self._states = streams(seed, Purpose.SHOWN_PARTICLES, path * WIDE, 1, WIDE)
        self._positions = LaneArray((blocks, experiment.dimension, BLOCK), WIDE)
        self._z, self._bins = LaneArray((BLOCK,), WIDE), LaneArray((BLOCK,), WIDE, np.uint32)
        counts = shared.counts.copy()
        counts[-1] += (
            blocks * BLOCK * WIDE - experiment.particles
        )  # padding, which is never counted
        for axis, index in enumerate(np.indices(self.operators.shape, np.float32)):
            centres = np.repeat(index.ravel() + 0.5, counts)
            self._positions.values[:, axis] = centres.reshape(blocks, BLOCK, WIDE)

    def density_at(self, step: int) -> Array:
        """Move on to `step`, and return the histogram on the boxes around the nodes."""
        side, particles = self.operators.shape[0], self.experiment.particles
        spread = math.sqrt((step - self.step) * self.experiment.dt) * side / grid.PERIOD
        histogram = np.zeros(self.operators.nodes, np.uint32)
        brownian.spread_out(
            *(self._states, self._positions, self._z, self._bins, self._bins.values.ravel()),
            *(particles, np.float32(spread), side, histogram),
        )
        self.step = step
        return histogram / (particles * self.operators.node_volume)
