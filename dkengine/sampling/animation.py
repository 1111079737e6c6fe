"""What an animated path needs beside its frames: their times, the band, and fixed axis limits."""

import math
from dataclasses import dataclass

import numpy as np

from dkengine.discretisation import discretise
from dkengine.exact import pointwise_deviation
from dkengine.exact.pointwise import pointwise_seconds
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import PARTICLES
from dkengine.resources.cache import cached_by_size
from dkengine.sampling.batches import path_seconds
from dkengine.sampling.interacting import path_nanoseconds
from dkengine.sampling.particles import paths_together

FRAMES = 100
# Seconds of one core, by the engine's cost models. What would take longer is left out.
MOST_BAND_SECONDS = 3
MOST_PARTICLE_SECONDS = 1.5  # for a path, or for a batch, which cannot be interrupted
MOST_INTERACTING_SECONDS = 15  # for a shown path, which arrives frame by frame
NO_BAND = "The band is left out: with walls or a drift it is too slow for so many cells and steps."
SLOW_PARTICLES = "with this drift they need too many steps, so use fewer or an earlier time"


def even_steps(last: int, count: int) -> list[int]:
    """`count` steps from 0 to `last`, or all of them if they are fewer."""
    return np.unique(np.linspace(0, last, count).round().astype(int)).tolist()


def lasting(experiment: Experiment, step: int) -> Experiment:
    """The experiment, made longer if it ends before `step`: its precision depends on its length."""
    if step <= experiment.steps:
        return experiment
    first, *others = experiment.observe
    return experiment.replace(observe=[(first.function, step * experiment.dt), *others])


def frame_steps(experiment: Experiment) -> list[int]:
    """The steps of a path's frames: about 100 evenly spaced ones, and those observed."""
    return sorted({*even_steps(experiment.steps, FRAMES + 1), *experiment.observation_steps})


def band_is_too_slow(experiment: Experiment) -> bool:
    if experiment.dynamics.is_free_on_torus:
        return False
    return pointwise_seconds(experiment, experiment.steps) > MOST_BAND_SECONDS


def particles_are_too_slow(experiment: Experiment, *, batch: bool = False) -> bool:
    """Whether a drift makes their shown path, or their smallest `batch`, too slow to wait for."""
    if experiment.dynamics.is_free:
        return False
    seconds = path_seconds(experiment, (PARTICLES,))
    if batch:
        return paths_together(experiment) * seconds > MOST_PARTICLE_SECONDS
    if experiment.dynamics.interacts:
        return path_nanoseconds(experiment, alone=True) > 1e9 * MOST_INTERACTING_SECONDS
    return seconds > MOST_PARTICLE_SECONDS


@cached_by_size(lambda values: values.nbytes)
def frame_deviations(experiment: Experiment) -> Array:
    """The exact standard deviation of ρ, as [frame, node]."""
    return pointwise_deviation(experiment, frame_steps(experiment)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class PathScale:
    """The sizes that fix the axes for a whole run."""

    datum: Array  # the initial density, in the shape of the grid
    extremes: tuple[float, float]  # of the mean field over all frames
    particles: int
    noise: float  # the usual size of √N (ρ − ρ̄) at a node where ρ̄ = 1

    def limits(self, fluctuation: bool = False, projection: bool = False) -> tuple[float, float]:
        """Limits for ρ, or for √N (ρ − ρ̄), that hold nearly all of every path.

        Those of images are tighter, for contrast. `projection` is for means along an axis in d = 3.
        """
        lowest, highest = self.extremes
        curves = self.datum.ndim == 1
        deviations = 3.8 if curves else 2.5 if fluctuation else 1.0
        if projection and self.datum.ndim == 3:
            deviations /= math.sqrt(min(self.datum.shape))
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
    nodes = [operators.nodes // 2]
    if experiment.dimension == 1 and experiment.geometry.has_walls:
        nodes.append(0)  # a node on a wall has less volume, and so more noise
    variance = max(operators.solver(0.0)(np.eye(1, operators.nodes, n)[0]).max() for n in nodes)
    datum = discretisation.initial.reshape(operators.shape)
    lowest, highest = float(datum.min()), float(datum.max())
    # Without a drift the mean field stays within the datum's range.
    for step in () if experiment.dynamics.is_free else frame_steps(experiment):
        mean = discretisation.mean_field(step, step + 1)
        lowest, highest = min(lowest, float(mean.min())), max(highest, float(mean.max()))
    return PathScale(datum, (lowest, highest), experiment.particles, math.sqrt(variance))
