"""Paths of the Dean–Kawasaki and linearised equations, stepped together on the same noise."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from dkengine.discretisation.discretisation import BLOWN_UP
from dkengine.discretisation.precision import precision_for
from dkengine.discretisation.stability import blow_up_error
from dkengine.discretisation.strip_choice import fits_strips
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.normals import Purpose, streams
from dkengine.kernels.project import project
from dkengine.models import DEAN_KAWASAKI, LINEARISED
from dkengine.sampling.large_path import LargePath, negative_norms
from dkengine.sampling.steppers import stepper_for

# Paths in a group of lanes. A path that is alone has strips of its grid as lanes.
WIDE, NARROW, ALONE = 16, 2, 1
MOST_WIDE_NODES, MOST_WIDE_NODES_FOR_FEW_PATHS = 2**18, 2**10
FEW_PATHS = 8  # about as many as cost one wide group, when they are stepped one by one


def lanes_for(experiment: Experiment, paths: float = math.inf) -> int:
    """The number of paths that are stepped at once, if `paths` are wanted in all.

    Ensembles do not give `paths`, so a path is always stepped in the same way, whatever the batch.
    """
    most = MOST_WIDE_NODES_FOR_FEW_PATHS if paths <= FEW_PATHS else MOST_WIDE_NODES
    if experiment.nodes <= most:
        return WIDE
    if fits_strips(experiment):
        return ALONE
    return NARROW if paths <= NARROW or experiment.nodes > MOST_WIDE_NODES else WIDE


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
        # Two lanes are no slower in float64, and one precision spares compiling another.
        widened = width == NARROW and precision_for(experiment) is np.float32
        self.stepper = stepper_for(experiment, np.float64) if widened else stepper_for(experiment)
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
            means = self.stepper.means(self.step, step if self.step else 1)
            self.stepper.kernel(
                *(self._states, self._fields, self._worst, *self._workspace, self._couplings),
                *(means, *self._coefficients(means)),
            )
            self.step += len(means) - 1

    def _coefficients(self, means: Array) -> tuple[Any, ...]:
        return self.stepper.coefficients(means, first_step=self.step == 0)

    def _by_path(self, values: Array) -> Array:
        """[group, equation, …, lane] as [equation, path, …]."""
        by_equation = values.transpose(1, 0, -1, *range(2, values.ndim - 1))
        return by_equation.reshape(len(self.models), -1, *values.shape[2:-1])[:, self._wanted]

    def mean_field(self) -> Array:
        """ρ̄ as the kernel sees it: rounded to float32."""
        return self.stepper.mean_field(self.step)

    def densities(self) -> Array:
        """ρ, as [equation, path, node]."""
        mean = self.stepper.discretisation.mean_field(self.step, self.step + 1)
        return mean + self.fluctuations()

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
        worst = self._by_path(self._worst.values)[self.models.index(DEAN_KAWASAKI)]
        worst = worst.astype(np.float64) * self.stepper.unit**2
        return negative_norms(self.stepper.discretisation, worst)


Paths = Equations | LargePath


def start_paths(
    experiment: Experiment,
    seed: int,
    models: Sequence[str],
    paths: range,
    width: int,
    threads: int = 1,
    with_mean: bool = True,
) -> Paths:
    """At step 0. For the width ALONE `paths` is one path, and the last two arguments are its."""
    if width == ALONE:
        (path,) = paths
        return LargePath(experiment, seed, models, path, threads, with_mean)
    return Equations(experiment, seed, models, paths.start, len(paths), width)
