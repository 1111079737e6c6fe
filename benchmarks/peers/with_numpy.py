"""NumPy: all paths in one array, differences by slices, the implicit solve by a real FFT."""

import numpy as np
from scipy import fft

from benchmarks.peers import Sampler
from dkengine.discretisation import discretise
from dkengine.exact import particle_means
from dkengine.experiment import Experiment
from dkengine.grid import Array


def laplacian_symbol(experiment: Experiment) -> Array:
    """−Δ_h at the frequencies of a real FFT."""
    operators = discretise(experiment).grid_operators
    return operators.modes.eigenvalues.reshape(*operators.shape[:-1], -1)


def sampler(experiment: Experiment) -> Sampler:
    shared = discretise(experiment)
    shape, dt, h = shared.grid_operators.shape, experiment.dt, experiment.h
    axes = tuple(range(1, experiment.dimension + 1))
    symbol = laplacian_symbol(experiment)
    start = shared.initial.reshape(shape)
    first_load = fft.irfftn(fft.rfftn(start) * (1 - dt / 4 * symbol), shape)
    first, later = 1 / (1 + dt / 4 * symbol), 1 / (1 + dt / 3 * symbol)
    gain = np.sqrt(dt / experiment.particles / h**experiment.dimension) / (2 * h)

    def noise(rho: Array, rng: np.random.Generator) -> Array:
        root, eta = gain * np.sqrt(np.maximum(rho, 0)), np.zeros_like(rho)
        for axis in axes:
            flux = rng.standard_normal(rho.shape)
            flux *= root
            eta += np.roll(flux, 1, axis)
            eta -= np.roll(flux, -1, axis)
        return eta

    def solve(load: Array, inverse: Array) -> Array:
        spectrum = fft.rfftn(load, axes=axes)
        spectrum *= inverse
        return fft.irfftn(spectrum, shape, axes, overwrite_x=True)

    def sample(seed: int, paths: int) -> Array:
        rng = np.random.default_rng(seed)
        rho = np.tile(start, (paths,) + (1,) * len(axes))
        eta = noise(rho, rng)
        rho, carry = solve(first_load + eta, first), rho + eta
        for _ in range(experiment.steps - 1):
            kicked = rho + noise(rho, rng)
            rho, carry = solve(kicked + (rho - carry) / 3, later), kicked
        return rho.reshape(paths, -1) @ shared.observation_weights[0] - shared.means[0]

    return sample


def particle_sampler(experiment: Experiment) -> Sampler:
    """For d = 1 and the test function cos(x), in float32, whose cosine NumPy vectorises."""
    shared = discretise(experiment)
    start = np.repeat(shared.grid_operators.grid.axes[0], shared.start.counts).astype(np.float32)
    spread, mean = np.float32(np.sqrt(experiment.observe[0].time)), particle_means(experiment)[0]

    def sample(seed: int, paths: int) -> Array:
        x = np.random.default_rng(seed).standard_normal((paths, len(start)), np.float32)
        x *= spread
        x += start
        return np.cos(x, out=x).mean(axis=1) - mean

    return sample
