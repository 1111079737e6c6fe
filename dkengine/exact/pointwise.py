"""The standard deviation of ρ at each node, the same for both equations.

The scheme repeats from cell to cell and from step to step. So one backward run from a single node
serves every node and every step: end it at each wanted step, and correlate with the start.
"""

from collections.abc import Iterable

import numpy as np
from scipy import fft

from dkengine.discretisation import Discretisation, discretise
from dkengine.discretisation.grid_operators import GridOperators
from dkengine.errors import InputError
from dkengine.exact.backward_steps import stepped_variances
from dkengine.exact.cost import MOST_SECONDS
from dkengine.exact.equation_cumulants import Noise
from dkengine.exact.stepping import Adjoint, bdf2_steps, first_step
from dkengine.experiment import Experiment, Source, as_experiment
from dkengine.grid import Array
from dkengine.resources.cache import cached_by_size
from dkengine.schemes import SCHEMES

SECONDS_PER_VALUE, SECONDS_PER_ENTRY = 8e-8, 1.5e-9
MOST_NODES = 2048  # with walls, a drift or a mesh
CACHED_VALUES = 2**16  # steps × nodes; the weights depend on neither the datum nor N


def _variance_weights(noise: Noise, dt: float, state: Adjoint) -> Array:
    """The modes of the variance's weight on ρ_0, if `state` [order, …, mode] is at step 1."""
    eigenvalues = noise.operators.modes.eigenvalues
    a, later = (part.reshape(2, -1, len(eigenvalues)) for part in state)
    u = first_step(eigenvalues, dt, Adjoint(a[0], later[0]), np.zeros_like(a[0, :, None]))
    first_step(eigenvalues, dt, Adjoint(a[1], later[1]), noise.source(noise.slopes(u) ** 2))
    return a[1].reshape(state.a.shape[1:])


def _states(noise: Noise, dt: float, lags: Array) -> Adjoint:
    """First and second order after each of the sorted `lags`: [order, lag, node in cell, mode]."""
    operators = noise.operators
    eigenvalues, kinds = operators.modes.eigenvalues, operators.nodes_per_cell
    spikes = np.zeros((kinds, operators.nodes))
    spikes[range(kinds), operators.numbering.reshape(-1, kinds)[0]] = 1.0
    state = Adjoint(*np.zeros((2, 2, kinds, len(eigenvalues)), complex))
    state.a[0] = operators.modes.analyse(spikes)
    found = Adjoint(*np.zeros((2, 2, len(lags), kinds, len(eigenvalues)), complex))
    longest, growth = noise.longest_segment(2 * kinds), 1 + dt * eigenvalues / 3
    for start in range(0, lags[-1] + 1, longest):
        length = min(longest, lags[-1] + 1 - start)
        wanted = (start <= lags) & (lags < start + length)
        sources = np.zeros((kinds, length, len(eigenvalues)), complex)
        for order in (0, 1):
            u, v = bdf2_steps(eigenvalues, dt, Adjoint(state.a[order], state.later[order]), sources)
            found.a[order, wanted] = growth * v[:, lags[wanted] - start + 1].swapaxes(0, 1)
            found.later[order, wanted] = v[:, lags[wanted] - start].swapaxes(0, 1)
            if order == 0:
                sources = noise.source(noise.slopes(u) ** 2)
    return found


def _weight_spectra(operators: GridOperators, dt: float, steps: tuple[int, ...]) -> Array:
    """The variance's weights on ρ_0, as [step, node in cell, *wave, node in cell]."""
    noise = Noise(operators)
    modes = _variance_weights(noise, dt, _states(noise, dt, np.array(steps) - 1))
    weights = operators.modes.synthesise(modes)[..., operators.numbering]
    return fft.rfftn(weights, axes=range(-operators.dimension - 1, -1))


_cached_weight_spectra = cached_by_size(lambda spectra: spectra.nbytes)(_weight_spectra)


def _modal_variances(discretisation: Discretisation, steps: Array) -> Array:
    """N times the variance of ρ at each node, as [step, node], for increasing `steps` from 1 on."""
    operators, experiment = discretisation.grid_operators, discretisation.experiment
    numbering, cells = operators.numbering, range(-operators.dimension - 1, -1)
    is_small = len(steps) * operators.nodes <= CACHED_VALUES
    weights = (_cached_weight_spectra if is_small else _weight_spectra)(
        operators, experiment.dynamics.variance(experiment.dt), tuple(steps.tolist())
    )
    start = fft.rfftn(discretisation.start.load[numbering] / experiment.particles, axes=cells)
    spectrum = np.moveaxis((weights.conj() * start).sum(axis=-1), 1, -1)
    by_node = np.empty((len(steps), operators.nodes))
    by_node[:, numbering] = fft.irfftn(spectrum, numbering.shape[:-1], axes=cells)
    return by_node


def pointwise_seconds(experiment: Experiment, last: int) -> float:
    """Roughly what `pointwise_deviation` costs on one core, up to the step `last`."""
    if experiment.dynamics.interacts:
        return np.inf
    if experiment.nodes > MOST_NODES and not experiment.has_fourier_modes:
        return np.inf
    values = experiment.nodes * (1 if experiment.has_fourier_modes else experiment.nodes)
    scheme, nodes = SCHEMES[experiment.scheme], experiment.node_set
    if not scheme.starts_on_nodes(nodes):  # these have many more entries in G and Q
        entries = scheme.matrix_entries(nodes) + scheme.factor_entries(nodes)
        kinds = nodes.refinement**experiment.dimension if experiment.has_fourier_modes else 1
        return (last + 100) * values * kinds * entries * SECONDS_PER_ENTRY
    return (last + 100) * values * SECONDS_PER_VALUE


@np.errstate(under="ignore")
def pointwise_deviation(experiment: Source, steps: Iterable[int]) -> Array:
    """The standard deviation of ρ at each of `steps`, as [step, node].

    With walls, a drift or a mesh it costs steps × nodes², and too much raises InputError.
    """
    experiment, wanted = as_experiment(experiment), np.fromiter(steps, np.int64)
    if experiment.dynamics.interacts:
        raise InputError(
            "interaction",
            "the Dean–Kawasaki equation then has no exact deviation; use dk.sample_paths",
        )
    variance = np.zeros((len(wanted), experiment.nodes))
    later, back = np.unique(wanted[wanted > 0], return_inverse=True)
    if later.size:
        method = _modal_variances
        if not experiment.has_fourier_modes:
            method = stepped_variances
            if pointwise_seconds(experiment, later[-1]) > MOST_SECONDS:
                field, where, fix = "cells", "with walls or a drift", "fewer cells"
                if experiment.mesh:
                    field, where, fix = "mesh", "on a mesh", "a coarser mesh, a lower order"
                raise InputError(
                    field,
                    f"{where}, the deviation at every node would take too long; "
                    f"use {fix} or a larger dt",
                )
        variance[wanted > 0] = method(discretise(experiment), later)[back] / experiment.particles
    # Only rounding, or a mean field below zero, takes the variance below zero.
    return np.sqrt(np.maximum(variance, 0.0))
