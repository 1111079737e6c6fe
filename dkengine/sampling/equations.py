"""Paths of the Dean–Kawasaki and linearised equations, stepped together on the same noise."""

import math
from collections.abc import Sequence

import numpy as np

from dkengine.discretisation.discretisation import BLOWN_UP
from dkengine.discretisation.stability import blow_up_error
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.normals import Purpose, streams
from dkengine.kernels.project import project
from dkengine.models import DEAN_KAWASAKI, LINEARISED
from dkengine.sampling.steppers import stepper_for

WIDE, NARROW = 16, 2  # paths in a group of lanes
MOST_WIDE_NODES = 2**18


def lanes_for(experiment: Experiment) -> int:
    """The number of paths that are stepped at once.

    It depends on the grid alone, so a path is always stepped in the same group, whatever the batch.
    """
    return WIDE if experiment.nodes <= MOST_WIDE_NODES else NARROW


class Equations:
    """The paths first ≤ p < first + count of the equations `models`, at step `step`.

    Whole groups of lanes are stepped, and the lanes outside that range are not reported.
    """

    def __init__(
        self,
        experiment: Experiment,
        seed: int,
        models: Sequence[str],
        first: int,
        count: int,
        width: int,
    ) -> None:
        self.stepper = stepper_for(experiment)
        self.models = tuple(models)
        coupling = 1 / math.sqrt(experiment.particles)
        self.scale = coupling * self.stepper.unit  # of ρ − ρ̄, for each unit of the state
        self.step = 0
        skip = first % width
        self._wanted = slice(skip, skip + count)
        groups, equations = -(-(skip + count) // width), len(models)
        self._states = streams(seed, Purpose.EQUATIONS, first - skip, groups, width)
        self._fields = LaneArray(
            (groups, equations, self.stepper.fields, experiment.nodes), width, self.stepper.dtype
        )
        self._worst = LaneArray((groups, equations), width, self.stepper.dtype)
        self._workspace = self.stepper.workspace(equations, width)
        self._couplings = np.array([coupling * (m == DEAN_KAWASAKI) for m in models], np.float32)

    def advance_to(self, step: int) -> None:
        while self.step < step:
            first_step = self.step == 0
            means = self.stepper.means(self.step, 1 if first_step else step)
            self.stepper.kernel(
                *(self._states, self._fields, self._worst, *self._workspace, self._couplings),
                *(means, *self.stepper.coefficients(means, first_step)),
            )
            self.step += len(means) - 1

    def _by_path(self, values: Array) -> Array:
        """[group, equation, …, lane] as [equation, path, …]."""
        by_equation = np.moveaxis(values, (1, -1), (0, 2))
        return by_equation.reshape(len(self.models), -1, *values.shape[2:-1])[:, self._wanted]

    def fluctuations(self) -> Array:
        """ρ − ρ̄, as [equation, path, node]."""
        return self._checked(self._by_path(self._fields.values[:, :, 0]).astype(np.float64))

    def observe(self, weights: Array) -> Array:
        """weights·(ρ − ρ̄), as [equation, path]."""
        sums = np.zeros(self._worst.values.shape)
        project(self._fields.values, weights, sums)
        return self._checked(self._by_path(sums))

    def _checked(self, values: Array) -> Array:
        """Values of the state as values of ρ − ρ̄. Raises InputError if a path has blown up.

        With an interaction the linearised equation may grow without bound. Past overflow it is NaN.
        """
        experiment = self.stepper.discretisation.experiment
        most = BLOWN_UP * experiment.nodes * math.sqrt(experiment.particles)
        most /= experiment.mesh_nodes.node_shares.min() if experiment.mesh else 1
        for n, model in enumerate(() if experiment.dynamics.is_free else self.models):
            largest = np.abs(self._fields.values[:, n, 0]).max(axis=1)
            if model == LINEARISED and experiment.dynamics.interacts:
                values[n, ~np.isfinite(largest).ravel()[self._wanted]] = np.nan
            elif not largest.max() < most:
                raise blow_up_error("a path", experiment, self.step)
        return values * self.scale

    def negativity(self) -> Array:
        """sup ‖ρ⁻‖² over the steps so far, for each Dean–Kawasaki path."""
        shared = self.stepper.discretisation
        node_set, rounding = shared.operators.node_set, 1e-12 * shared.initial.max()
        at_start = np.sum((node_set.node_shares * shared.initial**2)[shared.initial < -rounding])
        worst = self._by_path(self._worst.values)[self.models.index(DEAN_KAWASAKI)]
        # Where the datum is zero, the mean field is zero only up to the rounding of its FFT.
        worst = worst.astype(np.float64) * self.stepper.unit**2
        worst[worst <= rounding**2] = 0.0
        return node_set.node_volume * np.maximum(worst, at_start)
