"""All frames of a cheap path in d = 1 at once. One by one, their calls would cost most."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dkengine.discretisation.precision import solves_by_recursion
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.kernels.line import Trail, U
from dkengine.models import EQUATIONS, PARTICLES
from dkengine.sampling.cloud import FreeCloud
from dkengine.sampling.equations import WIDE, Equations, lanes_for

MOST_VALUES = 2**17  # nodes × steps
MOST_PARTICLES = 50_000  # with both, a hundred frames take about ten milliseconds


class _RecordedPath(Equations):
    """Keeps ρ̄ and the state of each step, in the kernel's units."""

    def __init__(self, experiment: Experiment, seed: int, path: int) -> None:
        super().__init__(experiment, seed, EQUATIONS, path, 1, WIDE)
        places = np.arange(self._fields.values.size).reshape(self._fields.values.shape)
        self._places = places[0, :, U, :, path % WIDE].ravel()
        self.means = np.empty((experiment.steps + 1, experiment.nodes))
        self.states: Array = np.empty((len(self.means), len(self._places)), self.stepper.dtype)

    def _coefficients(self, means: Array) -> tuple[Any, ...]:
        steps = slice(self.step, self.step + len(means))
        self.means[steps] = means
        *others, _ = super()._coefficients(means)
        return *others, Trail(self._fields.values.ravel(), self._places, self.states[steps])


def is_short(experiment: Experiment, models: Sequence[str]) -> bool:
    return (
        solves_by_recursion(experiment)
        and lanes_for(experiment, 1) == WIDE
        and 0 < experiment.nodes * experiment.steps <= MOST_VALUES
        and (PARTICLES not in models or experiment.particles <= MOST_PARTICLES)
    )


def short_path(
    experiment: Experiment, seed: int, path: int, steps: Sequence[int], models: Sequence[str]
) -> Array:
    """What `frames` gives, as [frame, mean field and models, node], if the path `is_short`.

    The steps go up to the last observation at most.
    """
    paths = _RecordedPath(experiment, seed, path)
    paths.advance_to(experiment.steps)
    mean = paths.means[steps] * paths.stepper.unit
    states = paths.states[steps].reshape(len(steps), len(EQUATIONS), -1).astype(np.float64)
    fields = dict(zip(EQUATIONS, mean + paths.scale * states.swapaxes(0, 1), strict=True))
    if PARTICLES in models:
        fields[PARTICLES] = FreeCloud(experiment, seed, path).densities_at(steps)
    return np.stack([mean, *(fields[model] for model in models)], axis=1)
