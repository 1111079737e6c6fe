"""The kernels' readable twin: the scheme in NumPy and float64, for many paths at once.

With η_m = N^(−1/2) Gᵀ(√(w Qρ_m⁺ dt) Z_m), and ρ̄ for ρ under the root in the linearised equation:

    (M + dt K/4) ρ_1     = (M − dt K/4) ρ_0 + η_0
    (M + dt K/3) ρ_(m+1) = M (4ρ_m − ρ_(m−1))/3 + η_m − η_(m−1)/3
"""

from collections.abc import Iterable, Iterator

import numpy as np

from dkengine.discretisation.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array


def noise(experiment: Experiment, density: Array, normals: Array) -> Array:
    """η as [path, node], from the density [path, node] and the normals [path, row of G]."""
    operators = discretise(experiment).operators
    at_points = np.maximum(density @ operators.density.T, 0.0)
    amplitude = np.sqrt(operators.weights * (experiment.dt / experiment.particles) * at_points)
    return (amplitude.repeat(operators.directions, axis=-1) * normals) @ operators.gradient


def densities(
    experiment: Experiment, normals: Iterable[Array], linearised: bool = False
) -> Iterator[Array]:
    """ρ_1, ρ_2, … as [path, node], one for each array of normals [path, row of G]."""
    shared = discretise(experiment)
    operators, dt = shared.operators, experiment.dt
    mass, stiffness = operators.mass, operators.stiffness

    def solve(factor: float, load: Array) -> Array:
        return operators.synthesise(operators.analyse(load) / (1 + factor * operators.eigenvalues))

    rho = before = shared.initial[None]
    last_eta = np.zeros_like(rho)
    for m, z in enumerate(normals):
        eta = noise(experiment, shared.mean_field(m, m + 1) if linearised else rho, z)
        if m == 0:
            new = solve(dt / 4, rho @ (mass - dt / 4 * stiffness) + eta)
        else:
            new = solve(dt / 3, (4 * rho - before) / 3 @ mass + eta - last_eta / 3)
        rho, before, last_eta = new, rho, eta
        yield rho


def observations(
    experiment: Experiment, normals: Iterable[Array], linearised: bool = False
) -> Array:
    """X − E X as [path, observation], for observations after time zero."""
    shared = discretise(experiment)
    seen = {}
    for step, rho in zip(
        range(1, experiment.steps + 1), densities(experiment, normals, linearised), strict=False
    ):
        for m in np.flatnonzero(np.equal(experiment.observation_steps, step)).tolist():
            seen[m] = rho @ shared.observation_weights[m] - shared.means[m]
    return np.column_stack([seen[m] for m in range(len(experiment.observe))])
