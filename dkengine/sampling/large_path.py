"""One path of the equations on a large grid, vectorised across space."""

import multiprocessing
import threading
from collections.abc import Sequence

import numpy as np

from dkengine.discretisation import Discretisation, discretise
from dkengine.discretisation.discretisation import BLOWN_UP
from dkengine.discretisation.stability import blow_up_error
from dkengine.discretisation.strip_fields import StripFields
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.kernels.strip_arrays import LINEAR, MEAN, NOISY, UNIFORM
from dkengine.models import DEAN_KAWASAKI, LINEARISED
from dkengine.resources.cores import cores

OVERFLOW = 1e38  # times the mean density: there the ensembles' single precision ends


def threads_for_caller() -> int:
    """All cores for a script or a notebook. A pool's thread or process has one of its own."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    return cores() if in_main_thread and multiprocessing.parent_process() is None else 1


def negative_norms(shared: Discretisation, worst: Array) -> Array:
    """sup ‖ρ⁻‖² with the start, from the greatest Σ (ρ⁻)² over the steps."""
    node_set, rounding = shared.operators.node_set, 1e-12 * shared.initial.max()
    at_start = np.sum((node_set.node_shares * shared.initial**2)[shared.initial < -rounding])
    # Where the datum is zero, the mean field is zero only up to the rounding of its FFT.
    return node_set.node_volume * np.maximum(np.where(worst <= rounding**2, 0.0, worst), at_start)


class LargePath:
    """Has the methods of `Equations`, for one path.

    Dean–Kawasaki alone needs no mean field. Without `with_mean`, `fluctuations`, `observe` and
    `mean_field` may not be called.
    """

    def __init__(
        self,
        experiment: Experiment,
        seed: int,
        models: Sequence[str],
        path: int,
        threads: int = 1,
        with_mean: bool = True,
    ) -> None:
        self._shared, self.models = discretise(experiment), tuple(models)
        linearised, noisy = LINEARISED in models, DEAN_KAWASAKI in models
        self._mean = UNIFORM if self._shared.stays_uniform else MEAN
        self._has_mean = with_mean or linearised
        kinds = [NOISY] * noisy + [self._mean] * self._has_mean + [LINEAR] * linearised
        stepper, initial = self._shared.strip_stepper, self._shared.initial
        self._fields = StripFields(stepper, kinds, initial, seed, path, threads)
        self.advance_to = self._fields.advance_to

    def _checked(self, kind: int) -> Array:
        """Raises InputError if the field has blown up. The linearised one may, with W."""
        experiment, field = self._shared.experiment, self._fields[kind]
        if experiment.dynamics.is_free:
            return field
        largest = np.abs(field).max()
        if kind == LINEAR and experiment.dynamics.interacts:
            return field if largest < OVERFLOW / experiment.grid.domain.volume else field + np.nan
        if not largest < BLOWN_UP / experiment.grid.node_volume:
            what = "the mean field" if kind == MEAN else "a path"
            raise blow_up_error(what, experiment, self._fields.step)
        return field

    def mean_field(self) -> Array:
        return self._checked(self._mean)

    def densities(self) -> Array:
        fields = (
            self.mean_field() + self._checked(LINEAR)
            if model == LINEARISED
            else self._checked(NOISY)
            for model in self.models
        )
        return self._by_model([*fields])

    def fluctuations(self) -> Array:
        mean = self.mean_field()
        fields = (
            self._checked(LINEAR) if m == LINEARISED else self._checked(NOISY) - mean
            for m in self.models
        )
        return self._by_model([*fields])

    def _by_model(self, fields: list[Array]) -> Array:
        """As [equation, path, node]. One field is not copied again."""
        shape = len(fields), 1, self._shared.operators.nodes
        return np.reshape(fields[0] if len(fields) == 1 else fields, shape)

    def observe(self, weights: Array) -> Array:
        return (self.fluctuations() * weights).sum(axis=-1)  # BLAS's order depends on its threads

    def negativity(self) -> Array:
        return negative_norms(self._shared, np.array([self._fields.worst]))
