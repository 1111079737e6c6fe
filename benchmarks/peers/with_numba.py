"""Numba, one path after another, in d = 1: the periodic solve is two scalar recursions."""

import numba
import numpy as np

from benchmarks.peers import Sampler
from dkengine.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array


@numba.njit(fastmath=True)
def solve(load: Array, a: float) -> None:
    r = 2 * a / (1 + 2 * a + np.sqrt(1 + 4 * a))
    reach = min(len(load), int(-36 / np.log(r)) + 1)
    for view in (load[::1], load[::-1]):
        running = 0.0
        for value in view[-reach:]:
            running = r * running + (1 - r) * value
        running /= 1 - r**reach
        for i in range(len(view)):
            running = view[i] = r * running + (1 - r) * view[i]


@numba.njit(fastmath=True)
def path(rng: np.random.Generator, start: Array, steps: int, rate: float, gain: float) -> Array:
    n = len(start)
    rho, carry, flux = start.copy(), start.copy(), np.empty(n + 2)
    for step in range(steps):
        for i in range(n):
            flux[i + 1] = gain * np.sqrt(max(rho[i], 0.0)) * rng.standard_normal()
        flux[0], flux[n + 1] = flux[n], flux[1]
        for i in range(n):
            kicked = rho[i] + flux[i] - flux[i + 2]
            rho[i], carry[i] = kicked + (rho[i] - carry[i]) / 3, kicked
        if step == 0:
            rho += rate / 4 * (np.roll(start, 1) - 2 * start + np.roll(start, -1))
        solve(rho, rate / 3 if step else rate / 4)
    return rho


def sampler(experiment: Experiment) -> Sampler:
    shared, dt, h = discretise(experiment), experiment.dt, experiment.h
    gain = np.sqrt(dt / experiment.particles / h) / (2 * h)

    def sample(seed: int, paths: int) -> Array:
        rng = np.random.default_rng(seed)
        ends = [path(rng, shared.initial, experiment.steps, dt / h**2, gain) for _ in range(paths)]
        return np.array(ends) @ shared.observation_weights[0] - shared.means[0]

    return sample
