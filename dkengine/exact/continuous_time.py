"""The recursion of `backward_steps` as dt → 0, by Radau collocation with sparse factors.

The series a of ψ obeys  M a′ = −(D K − Fᵀ) a + D Qᵀ(w |G a|²)  backwards from the observations.
Each length of step costs four complex factorisations, so a stretch of time has only a few lengths.
"""

import math

import numpy as np
from scipy.sparse import csr_array

from dkengine.discretisation import Discretisation, discretise
from dkengine.discretisation.drift import external_velocity
from dkengine.discretisation.operators import apply
from dkengine.discretisation.sparse_lu import SparseLU
from dkengine.exact.backward_steps import noise_source
from dkengine.exact.cost_of_factors import factor_seconds, solve_seconds
from dkengine.exact.power_series import Expansion
from dkengine.exact.stepping import STAGES, begin_stretch, radau, stretches
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.schemes import SCHEMES

LEAST_RATIO = 6  # between the lengths of steps
REACH = 10  # the first step's length times the fastest rate of decay, at most
SOLVES_IN_STEP = 40  # about as costly as a step with its sources, for a few moments


def is_collocated(experiment: Experiment) -> bool:
    """Whether dt → 0 is found here. Elsewhere it is by Fourier modes or by extrapolation."""
    if experiment.has_fourier_modes or experiment.dynamics.interacts:
        return False
    scheme, nodes = SCHEMES[experiment.scheme], experiment.node_set
    has_factors = experiment.dimension < 3 or scheme.factor_entries(nodes) > 0
    return has_factors and not scheme.starts_on_nodes(nodes)


def step_plan(experiment: Experiment, duration: float) -> list[tuple[float, int]]:
    """Lengths of steps, the shortest first, each with the number of such steps."""
    nodes, diffusion, count = experiment.node_set, experiment.diffusion, LEAST_RATIO
    # About the greatest eigenvalue of elements of this order.
    squared = 0.6 * experiment.dimension * (nodes.refinement + 1) ** 4 / nodes.least_h**2
    if not experiment.dynamics.is_free:
        # The waves that diffusion leaves move by a few radians in a step.
        speed = abs(external_velocity(discretise(experiment).operators, experiment.dynamics)).max()
        wave = math.sqrt(min(squared, 40 / (diffusion * duration)))
        count = max(count, math.ceil(duration * speed * wave / 3))
    span, domain = duration * diffusion * squared / REACH, experiment.geometry
    # What a new length costs, in steps.
    new = STAGES * factor_seconds(nodes.nodes, domain) / solve_seconds(nodes.nodes, domain)
    new /= SOLVES_IN_STEP

    def plan(lengths: int) -> list[tuple[float, int]]:
        ratio = max(LEAST_RATIO, math.ceil(span ** (1 / lengths)))
        found = [(duration / max(ratio, count), max(ratio, count))]
        while (length := found[0][0]) * span > duration:
            found[:1] = [(length / ratio, ratio), (length, found[0][1] - 1)]
        return found

    return min(map(plan, range(1, 13)), key=lambda found: sum(new + n for _, n in found))


class _Steps:
    """Of one length. The stages part into one complex system for each pair of eigenvalues."""

    def __init__(self, mass: csr_array, generator: csr_array, length: float) -> None:
        values, vectors = radau()
        upper, self._generator = values.imag > 0, generator
        self._back = vectors[:, upper]
        # The complex inverse has rows that are conjugate only to about 1e-11, so invert in reals.
        real, imaginary = np.split(np.linalg.inv(np.hstack([self._back.real, self._back.imag])), 2)
        self._into = length * values[upper, None] * (real - 1j * imaginary)
        self._factors = [SparseLU(mass + length * value * generator) for value in values[upper]]

    def stages(self, a: Array, sources: Array) -> Array:
        """a at the stages of one step as [row, stage, node], from the sources there."""
        loads = self._into @ (sources - apply(self._generator, a)[:, None])
        solved = [factors.solve(loads[:, k]) for k, factors in enumerate(self._factors)]
        return a[:, None] + (self._back @ np.stack(solved, axis=1)).real


def collocated_series(
    discretisation: Discretisation, expansion: Expansion, observed: Array
) -> Array:
    """The series of ψ as [power, node], for observations with the weights `observed`."""
    experiment, operators = discretisation.experiment, discretisation.operators
    generator = csr_array(
        experiment.diffusion * operators.stiffness - discretisation.drift.matrix.T
    )
    collect = noise_source(discretisation, 1.0)
    functions, whole = operators.solver(0.0)(observed), np.zeros((len(expansion), operators.nodes))
    for high, low in stretches(experiment, expansion):
        rows, active = begin_stretch(experiment, expansion, high, whole, functions)
        a = whole[rows]
        slopes = np.empty((active.blocks[-1].start, STAGES, operators.gradient.shape[0]))
        for length, count in step_plan(experiment, (high - low) * experiment.dt):
            step = _Steps(operators.mass, generator, length)
            for _ in range(count):
                for order, block in enumerate(active.blocks, 1):
                    if order == 1:
                        sources = np.zeros((block.stop, STAGES, operators.nodes))
                    else:
                        sources = apply(collect, active.half_square(slopes, order))
                    stages = step.stages(a[block], sources)
                    a[block] = stages[:, -1]
                    if block.stop <= len(slopes):
                        slopes[block] = apply(operators.gradient, stages)
        whole[rows] = a
    return whole
