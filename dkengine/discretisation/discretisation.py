"""An experiment on its grid or mesh: the particles' start, the observations and the mean field."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from dkengine.discretisation.drift import Drift, drift_term
from dkengine.discretisation.grid_operators import GridOperators
from dkengine.discretisation.interaction_step import check_interaction_step
from dkengine.discretisation.interaction_warnings import interaction_warnings
from dkengine.discretisation.mean_field import (
    CHECKPOINT_VALUES,
    ModalMeanField,
    State,
    StatesAt,
    SteppedMeanField,
    states_at,
)
from dkengine.discretisation.mesh_operators import MeshOperators
from dkengine.discretisation.operators import Operators
from dkengine.discretisation.pair_drift import PairDrift
from dkengine.discretisation.positivity import positivity_warnings
from dkengine.discretisation.stability import blow_up_error, check_stability
from dkengine.discretisation.start import Start
from dkengine.discretisation.strip_choice import compiles_mean_field, even_pair_symbol
from dkengine.discretisation.time_step import TimeStep
from dkengine.dynamics import Dynamics
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.resources.cache import cached_by_size
from dkengine.schemes import SCHEMES, NodeSet, Scheme
from dkengine.schemes.mesh_nodes import MeshNodes

if TYPE_CHECKING:
    from dkengine.discretisation.strip_stepper import StripStepper

CHUNK_VALUES = 2**19
ROUNDING = 1e-14  # of the start's greatest density
BLOWN_UP = 100  # times the whole mass: no stable run has that on one node
SURVEYED_STEPS = 64  # at which an interacting mean field is looked at for warnings


@cached_by_size(lambda operators: operators.bytes_held)
def operators_for(scheme: Scheme, node_set: NodeSet) -> Operators:
    if isinstance(node_set, MeshNodes):
        return MeshOperators(scheme, node_set)
    return GridOperators(scheme, node_set)


@cached_by_size(lambda drift: 12 * (drift.matrix.nnz + drift.noise_density.nnz))
def _stable_drift(
    operators: Operators, dynamics: Dynamics, dt: float, steps: int, in_strips: bool
) -> Drift:
    drift = drift_term(operators, dynamics)
    if dynamics.has_external_drift:
        check_stability(operators, drift, dynamics, dt, steps, in_strips)
    return drift


class Discretisation:
    """What all three models share. Every part is computed when first asked for."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.dynamics = experiment, experiment.dynamics
        self.operators = operators_for(SCHEMES[experiment.scheme], experiment.node_set)
        self.start = Start(experiment, self.operators)
        stepped = 0 if experiment.has_fourier_modes else experiment.steps * experiment.nodes
        self.bytes_held = self.operators.bytes_held + 16 * min(stepped, CHECKPOINT_VALUES)

    @property
    def grid_operators(self) -> GridOperators:
        """`operators`, for what only a box's grid has."""
        assert isinstance(self.operators, GridOperators)
        return self.operators

    @cached_property
    def initial(self) -> Array:
        """ρ_0, from M ρ_0 = n/N."""
        return self.operators.solver(0.0)(self.start.load / self.experiment.particles)

    @cached_property
    def drift(self) -> Drift:
        """That of V and f. Raises InputError if the time step is too long for it."""
        experiment = self.experiment
        check_interaction_step(experiment)
        in_strips = self.dynamics.has_external_drift and compiles_mean_field(experiment)
        return _stable_drift(
            self.operators, self.dynamics, experiment.dt, experiment.steps, in_strips
        )

    @cached_property
    def pair_drift(self) -> PairDrift | None:
        """With an interaction, the whole drift."""
        return PairDrift(self.grid_operators, self.dynamics) if self.dynamics.interacts else None

    @cached_property
    def time_step(self) -> TimeStep:
        """Its matrices hold the drift, unless there is a `pair_drift`."""
        matrix = self.drift.matrix * (not self.dynamics.interacts)
        return TimeStep(self.operators, matrix, self.dynamics.diffusion, self.experiment.dt)

    @cached_property
    def observation_weights(self) -> Array:
        """[observation, node], such that X_m = weights[m]·ρ(T_m)."""
        functions = self.experiment.test_functions
        return np.array([self.operators.observation_weights(phi) for phi in functions])

    @cached_property
    def stays_uniform(self) -> bool:
        flat = np.ptp(self.initial) <= ROUNDING * self.initial.max()
        return bool(flat) and self.dynamics.keeps_uniform

    @cached_property
    def strip_stepper(self) -> "StripStepper":
        """Only if the experiment `fits_strips`."""
        from dkengine.discretisation.strip_stepper import StripStepper  # it loads Numba

        _ = self.drift  # refuses a step that is too long
        experiment = self.experiment
        symbol = even_pair_symbol(experiment) if self.dynamics.interacts else None
        return StripStepper(
            self.grid_operators, self.dynamics, experiment.dt, experiment.particles, symbol
        )

    def _mean_states(self) -> StatesAt:
        _ = self.drift  # refuses a step that is too long
        # W exerts no force on a uniform state, but would magnify its rounding into clusters.
        if self.stays_uniform:
            return lambda state, steps: (state._replace(step=step) for step in steps)
        if compiles_mean_field(self.experiment):
            from dkengine.discretisation.strip_fields import StripFields

            return partial(StripFields.mean_states, self.strip_stepper)
        return partial(states_at, self.time_step, self.pair_drift)

    @cached_property
    def _mean_field(self) -> ModalMeanField | SteppedMeanField:
        experiment = self.experiment
        if not experiment.has_fourier_modes:
            return SteppedMeanField(self._mean_states(), self.initial, experiment.steps)
        masses = self.start.load / experiment.particles
        return ModalMeanField(
            self.grid_operators.modes, masses, self.dynamics.variance(experiment.dt)
        )

    def mean_field(self, start: int, stop: int) -> Array:
        """ρ̄, the scheme without noise, at the steps start ≤ m < stop, as [step, node]."""
        if not self.dynamics.interacts:
            return self._mean_field(int(start), int(stop))
        with np.errstate(all="ignore"):
            rows = self._mean_field(int(start), int(stop))
        if not np.abs(rows).max() * self.operators.node_set.node_volume < BLOWN_UP:
            raise blow_up_error("the mean field", self.experiment, stop - 1)
        return rows

    def mean_field_backwards(self, stop: int) -> Iterator[State]:
        """With walls or a drift, its states before step `stop`, the last first."""
        assert isinstance(self._mean_field, SteppedMeanField)
        self.mean_field(stop, stop + 1)  # refuses one that blows up
        return self._mean_field.backwards(stop)

    def mean_field_chunks(self, start: int, stop: int) -> Iterator[Array]:
        """The same rows, a bounded number at a time."""
        length = max(4, CHUNK_VALUES // self.operators.nodes)
        for first in range(start, stop, length):
            yield self.mean_field(first, min(first + length, stop))

    @cached_property
    def means(self) -> Array:
        """The mean field's X_m: E X_m of both equations, or with W of the linearised one."""
        pairs = zip(self.observation_weights, self.experiment.observation_steps, strict=True)
        return np.array([weights @ self.mean_field(m, m + 1)[0] for weights, m in pairs])

    @cached_property
    def particles_per_cell(self) -> int:
        """The particles that start in the emptiest cell, or element of a mesh."""
        counts, operators = self.start.counts, self.operators
        if not self.start.on_nodes:
            return int(counts.reshape(-1, operators.points_per_cell).sum(axis=1).min())
        if isinstance(operators, GridOperators):
            return int(counts[operators.numbering].sum(axis=-1).min())
        nodes = self.experiment.mesh_nodes.element_nodes
        return int((counts / np.bincount(nodes.ravel()))[nodes].sum(axis=1).min())

    def _surveyed_mean_fields(self) -> Iterator[Array]:
        last = self.experiment.steps
        early = np.geomspace(1, max(last, 1), SURVEYED_STEPS // 4).clip(max=last)
        for m in np.unique(np.r_[early, np.linspace(0, last, SURVEYED_STEPS)].astype(int)).tolist():
            yield self.mean_field(m, m + 1)

    @cached_property
    def _pair_extremes(self) -> tuple[float, float]:
        """The least density under the noise's root, and the greatest |p|, at some steps."""
        assert self.pair_drift is not None
        lowest, peclet = np.inf, 0.0
        for flux in map(self.pair_drift.at, self._surveyed_mean_fields()):
            lowest = min(lowest, float(flux.noise_density.min()))
            peclet = max(peclet, float(np.abs(flux.peclet).max()))
        return lowest, peclet

    @property
    def peclet(self) -> float:
        """The greatest cell Péclet number |u| h/2D of the mean field."""
        return self._pair_extremes[1] if self.dynamics.interacts else self.drift.peclet

    @cached_property
    def lowest_mean_field(self) -> float:
        """The least value of the mean field where the noise reads it, over the whole run.

        Free particles smooth out, so after the first steps it is enough to look ever more rarely.
        """
        if self.dynamics.interacts:
            return self._pair_extremes[0]
        last = self.experiment.steps
        early = (
            max(16, CHUNK_VALUES // 8 // self.operators.nodes) if self.dynamics.is_free else last
        )
        early = min(last + 1, early)
        later = np.unique(np.geomspace(max(early, 1), max(last, early, 1), 24).astype(int))
        rows = [(0, max(early, 1)), *((m, m + 1) for m in later.tolist() if m <= last)]
        return min(
            float((self.drift.noise_density @ chunk.T).min())
            for start, stop in rows
            for chunk in self.mean_field_chunks(start, stop)
        )

    @cached_property
    def mean_field_is_negative(self) -> bool:
        # Under the root of `sg`, two nodes have positive weights. So the nodes often settle it,
        # and the weights, which take longer than the mean field itself, are not needed.
        fitted = self.dynamics.interacts and self.operators.scheme.fitted
        if fitted and all(rho.min() >= 0 for rho in self._surveyed_mean_fields()):
            return False
        return bool(self.lowest_mean_field < -1e-9 * self.initial.max())

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return (*positivity_warnings(self), *interaction_warnings(self.experiment))


@cached_by_size(lambda shared: shared.bytes_held)
def discretise(experiment: Experiment) -> Discretisation:
    return Discretisation(experiment)
