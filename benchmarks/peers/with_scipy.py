"""SciPy on a mesh: all paths in one array, sparse products, and the solve by its sparse LU."""

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array

from benchmarks.peers import Sampler
from dkengine.discretisation import discretise
from dkengine.discretisation.sparse_lu import symmetric_lu
from dkengine.discretisation.time_step import stiffness_factors
from dkengine.experiment import Experiment
from dkengine.grid import Array


def sampler(experiment: Experiment) -> Sampler:
    """For free particles. Fields are [node, path]."""
    shared, dt = discretise(experiment), experiment.dt
    operators, dynamics = shared.operators, shared.dynamics
    mass, stiffness, directions = operators.mass, operators.stiffness, operators.directions
    factors = stiffness_factors(dynamics.diffusion, dt)
    first, later = (symmetric_lu(csc_array(mass + c * stiffness)) for c in factors)
    gains = np.sqrt(operators.weights * dynamics.variance(dt) / experiment.particles)
    divergence = csr_array(operators.gradient.T @ diags_array(gains.repeat(directions)))

    def noise(rho: Array, rng: np.random.Generator) -> Array:
        roots = np.sqrt(np.maximum(operators.density @ rho, 0))
        flux = rng.standard_normal((len(roots), directions, rho.shape[1]))
        flux *= roots[:, None]
        return divergence @ flux.reshape(-1, rho.shape[1])

    def sample(seed: int, paths: int) -> Array:
        rng, rho = np.random.default_rng(seed), np.tile(shared.initial[:, None], paths)
        carry = mass @ rho + noise(rho, rng)
        rho = np.ascontiguousarray(first.solve(carry - factors[0] * (stiffness @ rho)))
        for _ in range(experiment.steps - 1):
            load = mass @ rho
            kicked = load + noise(rho, rng)
            rho, carry = np.ascontiguousarray(later.solve(kicked + (load - carry) / 3)), kicked
        return shared.observation_weights[0] @ rho - shared.means[0]

    return sample
