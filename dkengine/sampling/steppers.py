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
from dkengine.kernels.convolution import Convolution
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.resources.cache import cached_by_size

# The mean field is computed in pieces. Up to this size they are kept, for all batches and frames.
KEPT_VALUES = 2**24
PIECE_VALUES = 2**19


class Stepper:
    """What every batch of an experiment shares. Nothing in it changes, so threads share it."""

    kernel: Any
    fields: int  # arrays of state for each equation

    def __init__(self, discretisation: Discretisation) -> None:
        self.discretisation = discretisation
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

    def __init__(self, discretisation: Discretisation) -> None:
        super().__init__(discretisation)
        h, dt = discretisation.operators.h, discretisation.experiment.dt
        self.gain = np.float32(math.sqrt(dt / h) / (2 * h))
        self.first, self.later = (line.solver(dt / k / h**2, self.nodes) for k in (4, 3))

    def workspace(self, equations: int, width: int) -> tuple[LaneArray, ...]:
        return (LaneArray((2, self.nodes + 1), width),)

    def coefficients(self, means: Array, first_step: bool) -> tuple[Any, ...]:
        return np.sqrt(np.maximum(means, 0)), self.gain, self.first if first_step else self.later


class LatticeStepper(Stepper):
    kernel, fields = staticmethod(lattice.advance), lattice.FIELDS

    def __init__(self, discretisation: Discretisation) -> None:
        super().__init__(discretisation)
        operators, dt = discretisation.operators, discretisation.experiment.dt
        convolution = Convolution(operators, (dt / 4, dt / 3))
        self.first, self.later = convolution.plans
        self.buffer_size = convolution.size
        scale = np.repeat(np.sqrt(operators.weights * dt), operators.directions)
        kicks = lattice.sparse(csr_array(diags_array(scale) @ operators.gradient))
        stiffness = operators.stiffness
        self.lattice = lattice.Lattice(
            density=lattice.sparse(operators.density),
            kicks=kicks._replace(columns=convolution.slots[kicks.columns]),
            directions=operators.directions,
            couplings=lattice.sparse((stiffness - diags_array(stiffness.diagonal())) * (dt / 3)),
            slots=convolution.slots,
            copies=convolution.copies,
        )

    def workspace(self, equations: int, width: int) -> tuple[LaneArray, ...]:
        normals = lattice.POINTS_AT_ONCE * self.lattice.directions
        return LaneArray((equations, self.buffer_size), width), LaneArray((normals,), width)

    def coefficients(self, means: Array, first_step: bool) -> tuple[Any, ...]:
        return self.lattice, self.first if first_step else self.later


def stepper_class(experiment: Experiment) -> type[Stepper]:
    three_point = (experiment.scheme, experiment.dimension) == ("fd2", 1)
    return LineStepper if three_point else LatticeStepper


@cached_by_size(lambda stepper: stepper.bytes_held)
def stepper_for(experiment: Experiment) -> Stepper:
    return stepper_class(experiment)(discretise(experiment))
