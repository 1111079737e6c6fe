"""The kernels' readable twin: the scheme in NumPy and float64, for many paths at once.

The step is that of `time_step`, with the noise η_m = √(2D dt/N) Gᵀ(√(w (Qρ_m)⁺) Z_m). The
linearised equation has ρ̄ for ρ under the root, and the drift's first-order expansion about ρ̄.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from dkengine.discretisation.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array


def noise(experiment: Experiment, density: Array, normals: Array) -> Array:
    """η as [path, node], from the density [path, node] and the normals [path, row of G]."""
    shared = discretise(experiment)
    operators, variance = shared.operators, experiment.dynamics.variance(experiment.dt)
    if shared.pair_drift:
        at_rows = shared.pair_drift.at(density).noise_density
    else:
        at_rows = (density @ shared.drift.noise_density.T).repeat(operators.directions, axis=-1)
    weights = operators.weights.repeat(operators.directions) * (variance / experiment.particles)
    return (np.sqrt(weights * np.maximum(at_rows, 0.0)) * normals) @ operators.gradient


def densities(
    experiment: Experiment, normals: Iterable[Array], linearised: bool = False
) -> Iterator[Array]:
    """ρ_1, ρ_2, … as [path, node], one for each array of normals [path, row of G]."""
    shared = discretise(experiment)
    rho, carried = shared.initial[None], None
    for m, z in enumerate(normals):
        about = shared.mean_field(m, m + 1) if linearised else rho
        drift: Array | float = 0.0
        if shared.pair_drift:
            flux = shared.pair_drift.at(about)
            drift = flux.term + flux.derivative(rho - about) if linearised else flux.term
        rho, carried = shared.time_step.forward(rho, carried, noise(experiment, about, z), drift)
        yield rho


def observations(
    experiment: Experiment, normals: Iterable[Array], linearised: bool = False
) -> Array:
    """X less the mean field's value, as [path, observation], for observations after time zero."""
    shared = discretise(experiment)
    seen = {}
    for step, rho in zip(
        range(1, experiment.steps + 1), densities(experiment, normals, linearised), strict=False
    ):
        for m in np.flatnonzero(np.equal(experiment.observation_steps, step)).tolist():
            seen[m] = rho @ shared.observation_weights[m] - shared.means[m]
    return np.column_stack([seen[m] for m in range(len(experiment.observe))])
