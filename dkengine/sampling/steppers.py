"""Connects a discretisation to the kernel that steps it."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from dkengine.discretisation import Discretisation, discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.kernels import lattice, line
from dkengine.kernels.convolution import LARGEST_RADIX, Convolution
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.resources.cache import cached_by_size
from dkengine.schemes import SCHEMES

# The mean field is computed in pieces. Up to this size they are kept, for all batches and frames.
KEPT_VALUES = 2**24
PIECE_VALUES = 2**19
# The limits of single precision.
SHORTEST_SINGLE_STEP, MOST_SINGLE_STEPS = 5e-5, 20_000


class Stepper:
    """What every batch of an experiment shares. Nothing in it changes, so threads share it."""

    kernel: Any
    fields: int  # arrays of state for each equation
    most_single_cells: int  # per axis, in single precision

    def __init__(self, discretisation: Discretisation, dtype: type) -> None:
        self.discretisation, self.dtype = discretisation, dtype
        self.nodes = discretisation.operators.nodes
        steps = max(1, discretisation.experiment.steps)
        self._length = length = min(steps, max(4, PIECE_VALUES // self.nodes))
        pieces = steps // length + 1 if steps * self.nodes <= KEPT_VALUES else 2
        self.bytes_held = discretisation.operators.bytes_held + 4 * pieces * length * self.nodes

        @lru_cache(pieces)
        def piece(k: int) -> Array:
            return discretisation.mean_field(k * length, (k + 1) * length + 1).astype(np.float32)

        self._piece = piece

    def mean_field(self, start: int, stop: int) -> Array:
        """ρ̄ in float32 from step `start` on, up to and with `stop` or as far as a piece goes."""
        k, row = divmod(start, self._length)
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
        h, dt = discretisation.operators.h, discretisation.experiment.dt
        self.gain = dtype(math.sqrt(dt / h) / (2 * h))
        self.first, self.later = (line.solver(dt / k / h**2, self.nodes, dtype) for k in (4, 3))

    def workspace(self, equations: int, width: int) -> tuple[LaneArray, ...]:
        return LaneArray((self.nodes + 1,), width), LaneArray((self.nodes,), width, self.dtype)

    def coefficients(self, means: Array, first_step: bool) -> tuple[Any, ...]:
        return np.sqrt(np.maximum(means, 0)), self.gain, self.first if first_step else self.later


class LatticeStepper(Stepper):
    kernel, fields = staticmethod(lattice.advance), lattice.FIELDS
    most_single_cells = 256

    def __init__(self, discretisation: Discretisation, dtype: type) -> None:
        super().__init__(discretisation, dtype)
        operators, dt = discretisation.operators, discretisation.experiment.dt
        convolution = Convolution(operators, (dt / 4, dt / 3), dtype)
        self.first, self.later = convolution.plans
        self.buffer_size = convolution.size
        scale = np.repeat(np.sqrt(operators.weights * dt), operators.directions)
        kicks = lattice.sparse(csr_array(diags_array(scale) @ operators.gradient), dtype)
        stiffness = operators.stiffness
        self.lattice = lattice.Lattice(
            density=lattice.sparse(operators.density, dtype),
            kicks=kicks._replace(columns=convolution.slots[kicks.columns]),
            directions=operators.directions,
            couplings=lattice.sparse(
                (stiffness - diags_array(stiffness.diagonal())) * (dt / 3), dtype
            ),
            slots=convolution.slots,
            copies=convolution.copies,
        )

    def workspace(self, equations: int, width: int) -> tuple[LaneArray, ...]:
        normals = lattice.POINTS_AT_ONCE * self.lattice.directions
        return (
            LaneArray((equations, self.buffer_size), width, self.dtype),
            LaneArray((normals,), width),
            LaneArray((LARGEST_RADIX,), width, self.dtype),
        )

    def coefficients(self, means: Array, first_step: bool) -> tuple[Any, ...]:
        return self.lattice, self.first if first_step else self.later


def stepper_class(experiment: Experiment) -> type[Stepper]:
    three_point = (experiment.scheme, experiment.dimension) == ("fd2", 1)
    return LineStepper if three_point else LatticeStepper


def precision_for(experiment: Experiment) -> type:
    """float32 where its rounding stays below 1e-4 standard deviations, and float64 elsewhere.

    Against the noise in a smooth mode, rounding grows as 1/h and as 1/√dt, and piles up over steps.
    """
    most = stepper_class(experiment).most_single_cells // SCHEMES[experiment.scheme].refinement ** 2
    single = (
        experiment.cells <= most
        and experiment.dt >= SHORTEST_SINGLE_STEP
        and experiment.steps <= MOST_SINGLE_STEPS
    )
    return np.float32 if single else np.float64


@cached_by_size(lambda stepper: stepper.bytes_held)
def stepper_for(experiment: Experiment) -> Stepper:
    return stepper_class(experiment)(discretise(experiment), precision_for(experiment))
