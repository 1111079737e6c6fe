"""What an animated path needs beside its frames: their times, the band, and fixed axis limits."""

import math
from dataclasses import dataclass

import numpy as np

from dkengine.discretisation import discretise
from dkengine.exact import pointwise_deviation
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.resources.cache import cached_by_size

FRAMES = 100


def frame_steps(experiment: Experiment) -> list[int]:
    """The steps of a path's frames: about 100 evenly spaced ones, and those observed."""
    even = np.linspace(0, experiment.steps, FRAMES + 1).round().astype(int).tolist()
    return sorted({*even, *experiment.observation_steps})


@cached_by_size(lambda values: values.nbytes)
def frame_deviations(experiment: Experiment) -> Array:
    """The exact standard deviation of ρ, as [frame, node]."""
    return pointwise_deviation(experiment, frame_steps(experiment)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class PathScale:
    """The sizes that fix the axes for a whole run."""

    axis: Array  # the nodes' coordinates along one axis
    datum: Array  # the initial density, in the shape of the grid
    particles: int
    noise: float  # the usual size of √N (ρ − ρ̄) at a node where ρ̄ = 1

    def limits(self, fluctuation: bool = False, projection: bool = False) -> tuple[float, float]:
        """Limits for ρ, or for √N (ρ − ρ̄), that hold nearly all of every path.

        Those of images are tighter, for contrast. `projection` is for means along an axis in d = 3.
        """
        lowest, highest = float(self.datum.min()), float(self.datum.max())
        curves = self.datum.ndim == 1
        deviations = 3.8 if curves else 2.5 if fluctuation else 1.0
        if projection and self.datum.ndim == 3:
            deviations /= math.sqrt(self.axis.size)
        reach = deviations * self.noise * math.sqrt(highest)
        if fluctuation:
            return -reach, reach
        reach /= math.sqrt(self.particles)
        below = reach * math.sqrt(max(lowest / highest, 0.3))
        return min(lowest - below, 0.0) if curves else 0.0, 1.02 * highest + reach


@cached_by_size(lambda scale: scale.datum.nbytes)
def path_scale(experiment: Experiment) -> PathScale:
    discretisation = discretise(experiment)
    operators = discretisation.operators
    variance = operators.solver(0.0)(np.eye(1, operators.nodes, operators.nodes // 2)[0]).max()
    datum = discretisation.initial.reshape(operators.shape)
    return PathScale(experiment.grid.axes[0], datum, experiment.particles, math.sqrt(variance))
