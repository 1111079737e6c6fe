"""py-pde, in d = 1: explicit Euler steps compiled by its Numba backend, one path after another."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pde
from pde.backends.numba.utils import random_seed

from benchmarks.peers import Sampler
from dkengine.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array

Rate = Callable[[Any, float], Any]


class DeanKawasaki(pde.SDEBase):
    use_noise_variance, use_noise_realization = False, True

    def __init__(self, strength: float) -> None:
        super().__init__()
        self.strength = strength

    def evolution_rate(self, state: Any, t: float = 0) -> Any:
        return state.laplace("periodic") / 2

    def make_evolution_rate(self, state: Any, backend: Any) -> Rate:
        laplace = state.grid.make_operator("laplace", "periodic", backend=backend)
        return lambda rho, t: laplace(rho) / 2

    def make_noise_realization(self, state: Any, backend: Any) -> Rate:
        divergence = state.grid.make_operator("divergence", "periodic", backend=backend)
        normals = backend.make_gaussian_noise(pde.VectorField(state.grid), rng=self.rng)
        strength = self.strength
        return lambda rho, t: divergence(strength * np.sqrt(np.maximum(rho, 0)) * normals())


def sampler(experiment: Experiment) -> Sampler:
    shared = discretise(experiment)
    grid = pde.CartesianGrid([(0, 2 * np.pi)], experiment.cells, periodic=True)
    start = pde.ScalarField(grid, shared.initial)
    equation = DeanKawasaki((experiment.particles * experiment.h) ** -0.5)
    stepper = pde.EulerSolver(equation, backend="numba").make_stepper(start, experiment.dt)

    def sample(seed: int, paths: int) -> Array:
        random_seed(seed)
        states = [start.copy() for _ in range(paths)]
        for state in states:
            stepper(state, 0.0, experiment.steps * experiment.dt)
        ends = np.array([state.data for state in states])
        return ends @ shared.observation_weights[0] - shared.means[0]

    return sample
