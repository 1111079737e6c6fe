"""The recursion of `equation_cumulants` on the nodes, where a drift or a wall couples the modes.

With v the weight on a step's right side and v′ that of the step after it, the step's noise has the
weight v − v′/3. It adds  D dt Qᵀ(w |G (v − v′/3)|²)  to the weight on the density before it.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_array, diags_array

from dkengine.discretisation import Discretisation
from dkengine.discretisation.operators import apply
from dkengine.discretisation.time_step import TimeStep
from dkengine.exact.power_series import Expansion
from dkengine.grid import Array

FEWEST_STEPS = 256  # to the last observation, for the extrapolation to dt → 0
RICHARDSON = {1: 1 / 3, 2: -2.0, 4: 8 / 3}  # by the divisor of dt: cancels dt and dt²


def noise_source(discretisation: Discretisation, time: float) -> csr_array:
    """2D·time Qᵀw, summed over the directions. It takes half squares of slopes to weights."""
    operators = discretisation.operators
    point = np.arange(operators.gradient.shape[0]) // operators.directions
    variances = diags_array(discretisation.dynamics.variance(time) * operators.weights[point])
    return csr_array(discretisation.drift.noise_density[point].T @ variances)


class BackwardStep:
    """For the discretisation's dt over `divisor`. Weights are [row, node]."""

    def __init__(self, discretisation: Discretisation, divisor: int = 1) -> None:
        operators, dynamics = discretisation.operators, discretisation.dynamics
        drift, dt = discretisation.drift, discretisation.experiment.dt / divisor
        self._gradient = operators.gradient
        self._time_step = TimeStep(operators, drift.matrix, dynamics.diffusion, dt)
        self._collect = noise_source(discretisation, dt)

    def __call__(
        self, weight: Array, later: Array, first: bool, half_square: Callable[[Array], Array]
    ) -> tuple[Array, Array]:
        """The weights on the density before the step, and on the step's right side.

        `half_square` takes the rows of G(v − v′/3) to the rows of half their square.
        """
        solved, earlier = self._time_step.backward(weight, later, first)
        slopes = np.ascontiguousarray(apply(self._gradient, solved - later / 3))
        return earlier + apply(self._collect, half_square(slopes)), solved


def _weights(step: BackwardStep, expansion: Expansion, observed: Array, steps: Array) -> Array:
    """The weights on ρ_0, from those of the observations [observation, node] and their steps."""
    weight, later = np.zeros((2, len(expansion), observed.shape[1]))
    arrivals: dict[int, list[int]] = {}
    for m in expansion.observations:
        arrivals.setdefault(int(steps[m]), []).append(m)
    for number in range(max(arrivals), 0, -1):
        for m in arrivals.get(number, ()):
            weight[expansion.of(m, 1)] = observed[m]
        weight, later = step(weight, later, number == 1, expansion.whole_half_square)
    return weight


def divisors_of_dt(steps: Array, limit: bool) -> Iterator[tuple[int, float]]:
    """The divisors of dt to run, each with its share of the result."""
    if not limit:
        yield 1, 1.0
        return
    base = -(-FEWEST_STEPS // max(int(steps.max()), 1))
    yield from ((base * divisor, share) for divisor, share in RICHARDSON.items())


def stepped_series(
    discretisation: Discretisation, expansion: Expansion, observed: Array, limit: bool
) -> Array:
    """The series of ψ as [power, node], for observations with the weights `observed`."""
    steps = np.array(discretisation.experiment.observation_steps)
    weight = sum(
        share
        * _weights(BackwardStep(discretisation, divisor), expansion, observed, steps * divisor)
        for divisor, share in divisors_of_dt(steps, limit)
    )
    return discretisation.operators.solver(0.0)(np.asarray(weight))


def stepped_variances(discretisation: Discretisation, steps: Array) -> Array:
    """N times the variance of ρ at each node, as [step, node], for increasing `steps` from 1 on."""
    nodes, step = discretisation.operators.nodes, BackwardStep(discretisation)
    weight, later = (
        np.vstack([np.eye(nodes), np.zeros((nodes, nodes))]),
        np.zeros((2 * nodes, nodes)),
    )

    def square(slopes: Array) -> Array:
        return np.vstack([np.zeros_like(slopes[:nodes]), slopes[:nodes] ** 2])

    found, taken = np.empty((len(steps), nodes)), 1
    for row, wanted in zip(found, steps.tolist(), strict=True):
        # All steps but the first are alike, so one sweep backwards serves every time.
        for _ in range(taken, wanted):
            weight, later = step(weight, later, False, square)
        row[:], taken = (
            step(weight, later, True, square)[0][nodes:] @ discretisation.initial,
            wanted,
        )
    return found
