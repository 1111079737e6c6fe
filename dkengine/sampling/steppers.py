"""Connects a discretisation to the kernel that steps it."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.sparse import diags_array

from dkengine.discretisation import Discretisation, discretise
from dkengine.discretisation.precision import precision_for, solves_by_recursion
from dkengine.discretisation.time_step import stiffness_factors
from dkengine.domain import Domain
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.kernels import lattice, line, pair_forces
from dkengine.kernels.convolution import LARGEST_RADIX, Convolution, no_plan, periodic_plan
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.triangular import factors_of, no_factors, sparse
from dkengine.resources.cache import cached_by_size

# The mean field is computed in pieces. Up to this size they are kept, for all batches and frames.
KEPT_VALUES = 2**24
PIECE_VALUES = 2**19


class Stepper:
    """What every batch of an experiment shares. Nothing in it changes, so threads share it.

    Kernels hold densities in multiples of `unit`, so that the user's units do not reach them.
    """

    kernel: Any
    fields: int  # arrays of state for each equation

    def __init__(self, discretisation: Discretisation, dtype: type) -> None:
        self.discretisation, self.dtype = discretisation, dtype
        self.nodes, domain = discretisation.operators.nodes, discretisation.dynamics.domain
        self.unit = Domain.torus(domain.dimension).volume / domain.volume
        steps = max(1, discretisation.experiment.steps)
        self._length = length = min(steps, max(4, PIECE_VALUES // self.nodes))
        pieces = steps // length + 1 if steps * self.nodes <= KEPT_VALUES else 2
        values = pieces * length * self.nodes * (1 + discretisation.dynamics.interacts)
        self.bytes_held = discretisation.bytes_held + 4 * values

        @lru_cache(pieces)
        def piece(k: int) -> Array:
            rows = discretisation.mean_field(k * length, (k + 1) * length + 1)
            return self._for_kernel(rows).astype(np.float32)

        self._piece = piece

    def _for_kernel(self, rows: Array) -> Array:
        return rows / self.unit

    def mean_field(self, step: int) -> Array:
        """ρ̄ as the kernel sees it: rounded to float32."""
        return self.means(step, step).ravel()[: self.nodes].astype(np.float64) * self.unit

    def means(self, start: int, stop: int) -> Array:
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
    kernel = staticmethod(line.advance)

    def __init__(self, discretisation: Discretisation, dtype: type) -> None:
        super().__init__(discretisation, dtype)
        (h,), dynamics = discretisation.experiment.grid.spacings, discretisation.dynamics
        dt = discretisation.experiment.dt
        cell = discretisation.grid_operators.cell
        staggered = len(cell.density.taps) == 2
        mass = sum(tap.value for tap in cell.mass.taps if tap.offset > tap.origin)
        gain = math.sqrt(dynamics.variance(dt) / (h * self.unit) / (2 if staggered else 4)) / h
        factors = stiffness_factors(dynamics.diffusion, dt)
        self.scheme = line.Scheme(dtype(gain), staggered, dtype(factors[1] / h**2))
        self.fields = 1 + (line.CORRECTION if staggered else line.CARRY)
        self._no_trail = line.no_trail(dtype)
        self.first, self.later = (line.solver(c / h**2 - mass, self.nodes, dtype) for c in factors)

    def workspace(self, equations: int, width: int) -> tuple[LaneArray, ...]:
        normals = LaneArray((self.nodes + 1,), width), LaneArray((self.nodes,), width)
        return *normals, LaneArray((self.nodes,), width, self.dtype)

    def coefficients(self, means: Array, first_step: bool) -> tuple[Any, ...]:
        densities: Array = means.astype(self.dtype)
        if self.scheme.staggered:
            densities += np.roll(densities, -1, axis=1)
        roots = np.sqrt(np.maximum(densities, 0))
        return roots, self.scheme, self.first if first_step else self.later, self._no_trail


class LatticeStepper(Stepper):
    kernel, fields = staticmethod(lattice.advance), lattice.FIELDS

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
            shares=operators.node_set.node_shares.astype(dtype),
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
        convolution = Convolution(self.discretisation.grid_operators, factors, scale, dtype)
        self.solvers = [(plan, no_factors(dtype)) for plan in convolution.plans]
        self.buffer_size = convolution.size
        return convolution.slots, convolution.copies

    def workspace(self, equations: int, width: int) -> tuple[LaneArray, ...]:
        normals = lattice.POINTS_AT_ONCE * self.lattice.directions
        block = self.solvers[0][0].symbol.shape[-1]  # a cell's nodes, which the FFT solves together
        return (
            LaneArray((equations, self.buffer_size), width, self.dtype),
            LaneArray((normals,), width),
            LaneArray((max(LARGEST_RADIX, block),), width, self.dtype),
        )

    def coefficients(self, means: Array, first_step: bool) -> tuple[Any, ...]:
        return self.lattice, *self.solvers[not first_step]


class PairStepper(LatticeStepper):
    """Its `means` are [step, ρ̄/unit or W∗ρ̄/D, node]."""

    kernel = staticmethod(pair_forces.advance)

    def __init__(self, discretisation: Discretisation, dtype: type) -> None:
        super().__init__(discretisation, dtype)
        operators, pair = discretisation.grid_operators, discretisation.pair_drift
        assert pair is not None
        self._pair, h, dt = pair, pair.spacings, discretisation.experiment.dt
        kicks = self.lattice.kicks
        nodes = np.argsort(self.lattice.slots)
        nodes = nodes[np.searchsorted(self.lattice.slots[nodes], kicks.columns)]
        amplitudes = np.sqrt(pair.weights * 2 * pair.diffusion * dt * self.unit)
        rows = np.repeat(np.arange(len(h)), np.diff(kicks.starts))
        slopes = operators.gradient[rows, nodes] * h[rows] / 2
        lattice_places = np.arange(pair.sums.symbol.size).reshape(pair.sums.lengths)
        mass = operators.mass / (volume := operators.grid.node_volume)
        self.lattice = self.lattice._replace(density=sparse(operators.density, dtype))
        self.pairs = pair_forces.Pairs(
            mass=sparse(mass if operators.scheme.elements else mass[:0], dtype),
            places=lattice_places[tuple(map(slice, operators.shape))].ravel().astype(np.uint32),
            plan=periodic_plan(pair.sums.symbol * (self.unit * volume / pair.diffusion), dtype),
            slopes=kicks._replace(columns=nodes.astype(np.uint32), values=slopes.astype(dtype)),
            peclet=(pair.velocity * h / (2 * pair.diffusion)).astype(dtype),
            gains=(4 / 3 * amplitudes / h).astype(dtype),
            fitted=operators.scheme.fitted,
        )

    def _for_kernel(self, rows: Array) -> Array:
        return np.stack([rows / self.unit, self._pair.potential(rows) / self._pair.diffusion], 1)

    def workspace(self, equations: int, width: int) -> tuple[LaneArray, ...]:
        sizes = self.nodes, self._pair.sums.symbol.size
        own = (LaneArray((equations, size), width, self.dtype) for size in sizes)
        return *super().workspace(equations, width), *own

    def coefficients(self, means: Array, first_step: bool) -> tuple[Any, ...]:
        return *super().coefficients(means, first_step), self.pairs


def stepper_class(experiment: Experiment) -> type[Stepper]:
    if experiment.dynamics.interacts:
        return PairStepper
    return LineStepper if solves_by_recursion(experiment) else LatticeStepper


@cached_by_size(lambda stepper: stepper.bytes_held)
def stepper_for(experiment: Experiment, dtype: type | None = None) -> Stepper:
    return stepper_class(experiment)(discretise(experiment), dtype or precision_for(experiment))
