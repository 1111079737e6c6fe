"""Connects a discretisation to the kernel that steps it."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.sparse import diags_array

from dkengine.discretisation import Discretisation, discretise
from dkengine.discretisation.time_step import stiffness_factors
from dkengine.domain import Domain
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.kernels import lattice, line
from dkengine.kernels.convolution import LARGEST_RADIX, Convolution, no_plan
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.triangular import factors_of, no_factors, sparse
from dkengine.resources.cache import cached_by_size
from dkengine.schemes import SCHEMES

# The mean field is computed in pieces. Up to this size they are kept, for all batches and frames.
KEPT_VALUES = 2**24
PIECE_VALUES = 2**19
# The limits of single precision. The step is measured by `Dynamics.relaxation`.
SHORTEST_SINGLE_STEP, MOST_SINGLE_STEPS = 5e-5, 20_000
STIFFEST_SINGLE_FACTORS = 10  # 2D dt/h²


class Stepper:
    """What every batch of an experiment shares. Nothing in it changes, so threads share it.

    Kernels hold densities in multiples of `unit`, so that the user's units do not reach them.
    """

    kernel: Any
    fields: int  # arrays of state for each equation
    most_single_cells: int  # per axis, in single precision

    def __init__(self, discretisation: Discretisation, dtype: type) -> None:
        self.discretisation, self.dtype = discretisation, dtype
        self.nodes, domain = discretisation.operators.nodes, discretisation.dynamics.domain
        self.unit = unit = Domain.torus(domain.dimension).volume / domain.volume
        steps = max(1, discretisation.experiment.steps)
        self._length = length = min(steps, max(4, PIECE_VALUES // self.nodes))
        pieces = steps // length + 1 if steps * self.nodes <= KEPT_VALUES else 2
        self.bytes_held = discretisation.bytes_held + 4 * pieces * length * self.nodes

        @lru_cache(pieces)
        def piece(k: int) -> Array:
            rows = discretisation.mean_field(k * length, (k + 1) * length + 1)
            return (rows / unit).astype(np.float32)

        self._piece = piece

    def mean_field(self, start: int, stop: int) -> Array:
        """ρ̄/unit in float32 from step `start` on, up to and with `stop` or to the piece's end."""
        k, row = divmod(start, self._length)
        if start == stop and k and not row:  # the piece before ends with this step
            k, row = k - 1, self._length
        return self._piece(k)[row : row + stop - start + 1]

    def workspace(self, equations: int, width: int) -> tuple[LaneArray, ...]:
        """The kernel's arguments that one thread writes to."""
        raise NotImplementedError

    def coefficients(self, means: Array, first_step: bool) -> tuple[Any, ...]:
        """The kernel's arguments after `means`."""
        raise NotImplementedError


class LineStepper(Stepper):
    kernel, fields = staticmethod(line.advance), line.FIELDS
    most_single_cells = 1024

    def __init__(self, discretisation: Discretisation, dtype: type) -> None:
        super().__init__(discretisation, dtype)
        (h,), dynamics = discretisation.operators.grid.spacings, discretisation.dynamics
        dt = discretisation.experiment.dt
        self.gain = dtype(math.sqrt(dynamics.variance(dt) / (h * self.unit)) / (2 * h))
        factors = stiffness_factors(dynamics.diffusion, dt)
        self.first, self.later = (line.solver(c / h**2, self.nodes, dtype) for c in factors)

    def workspace(self, equations: int, width: int) -> tuple[LaneArray, ...]:
        return LaneArray((self.nodes + 1,), width), LaneArray((self.nodes,), width, self.dtype)

    def coefficients(self, means: Array, first_step: bool) -> tuple[Any, ...]:
        return np.sqrt(np.maximum(means, 0)), self.gain, self.first if first_step else self.later


class LatticeStepper(Stepper):
    kernel, fields = staticmethod(lattice.advance), lattice.FIELDS
    most_single_cells = 256

    def __init__(self, discretisation: Discretisation, dtype: type) -> None:
        super().__init__(discretisation, dtype)
        operators, dynamics = discretisation.operators, discretisation.dynamics
        dt, drift, stiffness = (
            discretisation.experiment.dt,
            discretisation.drift,
            operators.stiffness,
        )
        factors = stiffness_factors(dynamics.diffusion, dt)
        slots, copies = self._prepare_solvers(factors)
        amplitudes = np.sqrt(operators.weights * dynamics.variance(dt) * self.unit)
        kicks = sparse(
            diags_array(amplitudes.repeat(operators.directions)) @ operators.gradient, dtype
        )
        off_diagonal = stiffness - diags_array(stiffness.diagonal())
        self.lattice = lattice.Lattice(
            density=sparse(drift.noise_density, dtype),
            kicks=kicks._replace(columns=slots[kicks.columns]),
            directions=operators.directions,
            couplings=sparse(off_diagonal * (factors[1] * self.unit), dtype),
            drift=sparse(drift.matrix * (4 / 3 * dt * self.unit), dtype),
            slots=slots,
            copies=copies,
        )

    def _prepare_solvers(self, factors: tuple[float, float]) -> tuple[Array, Array]:
        """Returns the buffer's layout: each node's place, and the places that repeat others."""
        operators, dtype, scale = self.discretisation.operators, self.dtype, 1 / self.unit
        if operators.is_factorised:
            # The order depends on the pattern alone, so both matrices have the same.
            found = [operators.factors(c) for c in factors]
            self.solvers = [(no_plan(dtype), factors_of(lu, scale, dtype)) for lu in found]
            self.buffer_size = self.nodes
            return found[0].places.astype(np.uint32), np.empty((0, 2), np.uint32)
        convolution = Convolution(operators, factors, scale, dtype)
        self.solvers = [(plan, no_factors(dtype)) for plan in convolution.plans]
        self.buffer_size = convolution.size
        return convolution.slots, convolution.copies

    def workspace(self, equations: int, width: int) -> tuple[LaneArray, ...]:
        normals = lattice.POINTS_AT_ONCE * self.lattice.directions
        return (
            LaneArray((equations, self.buffer_size), width, self.dtype),
            LaneArray((normals,), width),
            LaneArray((LARGEST_RADIX,), width, self.dtype),
        )

    def coefficients(self, means: Array, first_step: bool) -> tuple[Any, ...]:
        return self.lattice, *self.solvers[not first_step]


def stepper_class(experiment: Experiment) -> type[Stepper]:
    three_point = (experiment.scheme, experiment.dimension) == ("fd2", 1)
    return LineStepper if three_point and experiment.dynamics.is_free_on_torus else LatticeStepper


def precision_for(experiment: Experiment) -> type:
    """float32 where its rounding stays below 1e-4 standard deviations, and float64 elsewhere.

    Against the noise in a smooth mode, rounding grows as 1/h and as 1/√dt, and piles up over steps.
    """
    dynamics, h = experiment.dynamics, min(experiment.grid.spacings)
    most = stepper_class(experiment).most_single_cells // SCHEMES[experiment.scheme].refinement ** 2
    stiffness = dynamics.variance(experiment.dt) / h**2
    single = (
        round(max(dynamics.domain.periods) / h) <= most
        and dynamics.relaxation(experiment.dt) >= SHORTEST_SINGLE_STEP * (1 - 1e-9)
        and experiment.steps <= MOST_SINGLE_STEPS
        and not (dynamics.domain.has_walls and stiffness > STIFFEST_SINGLE_FACTORS)
    )
    return np.float32 if single else np.float64


@cached_by_size(lambda stepper: stepper.bytes_held)
def stepper_for(experiment: Experiment) -> Stepper:
    return stepper_class(experiment)(discretise(experiment), precision_for(experiment))
