"""The cumulants of the discretised Dean–Kawasaki equation, with ρ in place of ρ⁺ in its noise.

Each step is then Gaussian with a variance linear in the state, so log E exp(Σ θ_m X_m) = ⟨a, ρ_0⟩.
The vector a steps backwards: it gains θ_k times the weights of observation k at its time, follows
the adjoint of the scheme, and has the source ½ Qᵀ(w |G u|²), with u the weight on the noise.
In a series in θ each order is a linear recurrence, with a source made of the lower orders.

On a free torus it is solved mode by mode, in the time 2Dt. `backward_steps` and
`continuous_time` serve other cases.
"""

import numpy as np

from dkengine.discretisation import discretise
from dkengine.discretisation.grid_operators import GridOperators
from dkengine.discretisation.operators import apply
from dkengine.exact.backward_steps import stepped_series
from dkengine.exact.continuous_time import collocated_series, is_collocated
from dkengine.exact.cumulants import FLAT, Cumulants
from dkengine.exact.power_series import Expansion
from dkengine.exact.stepping import (
    Adjoint,
    Segment,
    bdf2_segments,
    begin_stretch,
    limit_segments,
    stretches,
)
from dkengine.experiment import Experiment
from dkengine.grid import Array

SEGMENT_VALUES = 2**17  # gradients kept at once, if a single step allows


class Noise:
    """The two halves of the source ½ Qᵀ(w |G u|²), on either side of the square."""

    def __init__(self, operators: GridOperators) -> None:
        self.operators = operators
        self.rows = operators.gradient.shape[0]
        point = np.arange(self.rows) // operators.directions
        weighted = operators.density[point]
        weighted.data *= np.repeat(operators.weights[point], np.diff(weighted.indptr))
        self._collect = weighted.T

    def slopes(self, u: Array) -> Array:
        """G u at the noise points, from the modes of u."""
        return apply(self.operators.gradient, self.operators.modes.synthesise(u))

    def source(self, squares: Array) -> Array:
        """The modes of Qᵀ(w · squares), summed over the directions."""
        return self.operators.modes.analyse(apply(self._collect, squares))

    def longest_segment(self, powers: int) -> int:
        return max(1, SEGMENT_VALUES // (powers * self.rows))


def _step_backward(noise: Noise, expansion: Expansion, state: Adjoint, segment: Segment) -> None:
    """Take every order back over one segment, the lowest first."""
    slopes = np.empty((expansion.blocks[-1].start, segment.instants, noise.rows))
    for order, block in enumerate(expansion.blocks, 1):
        if order == 1:
            sources = np.zeros((block.stop, segment.instants, state.a.shape[1]), complex)
        else:
            sources = noise.source(expansion.half_square(slopes, order))
        u = segment.step_backward(state.rows(block), sources)
        if block.stop <= len(slopes):
            slopes[block] = noise.slopes(u)


def scaled_weights(experiment: Experiment) -> tuple[Array, Array]:
    """The weights of each test function without its mean, scaled to size one, and the scales."""
    discretisation = discretise(experiment)
    operators = discretisation.operators
    functions = operators.solver(0.0)(discretisation.observation_weights)
    means = np.average(functions, axis=1, weights=operators.node_weights)
    functions = functions - means[:, None]
    functions[abs(functions).max(axis=1) <= FLAT * abs(means)] = 0.0
    units = abs(functions).max(axis=1)
    units[units == 0] = 1.0
    return apply(operators.mass, functions / units[:, None]), units


def _modal_series(
    experiment: Experiment, expansion: Expansion, observed: Array, limit: bool
) -> Array:
    operators, dt = (
        discretise(experiment).grid_operators,
        experiment.dynamics.variance(experiment.dt),
    )
    noise, eigenvalues = Noise(operators), operators.modes.eigenvalues
    modes = operators.modes.analyse(observed)
    whole = Adjoint(*np.zeros((2, len(expansion), len(eigenvalues)), complex))
    for high, low in stretches(experiment, expansion):
        rows, active = begin_stretch(experiment, expansion, high, whole.a, modes)
        state = whole.rows(rows)
        if limit:
            segments = limit_segments(eigenvalues, (high - low) * dt)
        else:
            segments = bdf2_segments(eigenvalues, dt, high, low, noise.longest_segment(len(active)))
        for segment in segments:
            _step_backward(noise, active, state, segment)
        whole.a[rows], whole.later[rows] = state
    return operators.modes.synthesise(whole.a)


def equation_cumulants(experiment: Experiment, expansion: Expansion, limit: bool) -> Cumulants:
    """For the experiment's scheme with its time step or, if `limit`, as dt → 0."""
    observed, units = scaled_weights(experiment)
    if experiment.has_fourier_modes:
        series = _modal_series(experiment, expansion, observed, limit)
    elif limit and is_collocated(experiment):
        series = collocated_series(discretise(experiment), expansion, observed)
    else:
        series = stepped_series(discretise(experiment), expansion, observed, limit)
    return Cumulants(expansion, series, units)
