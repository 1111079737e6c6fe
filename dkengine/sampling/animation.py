"""What an animated path needs beside its frames: their times, the band, and what is left out."""

from collections.abc import Sequence

import numpy as np

from dkengine.exact import pointwise_deviation
from dkengine.exact.pointwise import pointwise_seconds
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import EQUATIONS, PARTICLES
from dkengine.resources.cache import cached_by_size
from dkengine.sampling.batches import path_seconds
from dkengine.sampling.equations import ALONE, lanes_for
from dkengine.sampling.interacting import path_nanoseconds
from dkengine.sampling.particles import paths_together

FRAMES = 100
# Seconds of one core, by the engine's cost models. What would take longer is left out.
MOST_BAND_SECONDS = 3
MOST_PARTICLE_SECONDS = 1.5  # for a path, or for a batch, which cannot be interrupted
MOST_INTERACTING_SECONDS = 15  # for a shown path, which arrives frame by frame
MOST_REGION_SECONDS = 10  # the same in a meshed region
REGION_FRAME_SECONDS = 3.5e-7  # to stop one particle there at a frame, and count it
STEP_SECONDS, NODE_STEP_SECONDS = 1.5e-4, 1.5e-7  # of a mean field that is stepped
STRIP_PATHS = 4  # the paths of an ensemble that cost as much as one alone, with its mean field
SLOW_BAND = (
    "The band is left out: with walls or a drift it is too slow for so many cells and steps."
)
NO_EXACT_BAND = "With an interaction no exact band is known."
SLOW_PARTICLES = "they need too many steps here, so use fewer or an earlier time"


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


def why_no_band(experiment: Experiment) -> str:
    """A sentence, or nothing if the band can be drawn."""
    if experiment.dynamics.interacts:
        return NO_EXACT_BAND
    if experiment.has_fourier_modes:
        return ""
    return SLOW_BAND * (pointwise_seconds(experiment, experiment.steps) > MOST_BAND_SECONDS)


def particles_are_too_slow(experiment: Experiment, *, batch: bool = False) -> bool:
    """Whether their steps make their shown path, or smallest `batch`, too slow to wait for."""
    if experiment.dynamics.is_free and experiment.geometry.region is None:
        return False
    seconds = path_seconds(experiment, (PARTICLES,))
    if batch:
        return paths_together(experiment) * seconds > MOST_PARTICLE_SECONDS
    if experiment.dynamics.interacts:
        return path_nanoseconds(experiment, alone=True) > 1e9 * MOST_INTERACTING_SECONDS
    if experiment.geometry.region is not None:
        return seconds + FRAMES * experiment.particles * REGION_FRAME_SECONDS > MOST_REGION_SECONDS
    return seconds > MOST_PARTICLE_SECONDS


def shown_path_seconds(experiment: Experiment, models: Sequence[str]) -> float:
    """Roughly what one path costs on one core, with its mean field and the lanes beside it."""
    if (width := lanes_for(experiment, 1)) == ALONE:
        seconds = STRIP_PATHS * path_seconds(experiment, EQUATIONS)
    else:
        seconds = width * path_seconds(experiment, EQUATIONS)
        seconds += experiment.steps * (STEP_SECONDS + experiment.nodes * NODE_STEP_SECONDS)
    if PARTICLES in models and experiment.dynamics.interacts:
        return seconds + path_nanoseconds(experiment, alone=True) / 1e9
    return seconds + (path_seconds(experiment, (PARTICLES,)) if PARTICLES in models else 0.0)


@cached_by_size(lambda values: values.nbytes)
def frame_deviations(experiment: Experiment) -> Array:
    """The exact standard deviation of ρ, as [frame, node]."""
    return pointwise_deviation(experiment, frame_steps(experiment)).astype(np.float32)
