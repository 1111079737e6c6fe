"""NumPy with a pair potential, for `fd2` on a torus. The solve's spectrum also gives W∗ρ."""

import numpy as np
from scipy import fft

from benchmarks.peers import Sampler
from benchmarks.peers.with_numpy import laplacian_symbol
from dkengine.discretisation import discretise
from dkengine.domain import on_axes
from dkengine.experiment import Experiment
from dkengine.grid import Array


def pair_weights(experiment: Experiment) -> Array:
    """h^d W at each offset between nodes."""
    assert experiment.dynamics.interaction is not None
    offsets = [x - x[0] for x in experiment.grid.axes]
    return on_axes(experiment.dynamics.interaction, offsets) * experiment.grid.node_volume


def sampler(experiment: Experiment) -> Sampler:
    shared = discretise(experiment)
    shape, dt, h = shared.operators.shape, experiment.dt, experiment.h
    axes = tuple(range(1, experiment.dimension + 1))
    symbol, start = laplacian_symbol(experiment), shared.initial.reshape(shape)
    pair = fft.rfftn(pair_weights(experiment)).real * dt / (2 * h) ** 2
    first_load = fft.irfftn(fft.rfftn(start) * (1 - dt / 4 * symbol), shape)
    first, later = 1 / (1 + dt / 4 * symbol), 1 / (1 + dt / 3 * symbol)
    gain = np.sqrt(dt / experiment.particles / h**experiment.dimension) / (2 * h)

    def difference(field: Array, axis: int) -> Array:
        found = np.roll(field, 1, axis)
        found -= np.roll(field, -1, axis)
        return found

    def terms(spectrum: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """ρ, η and dt F."""
        potential = fft.irfftn(spectrum * pair, shape, axes, overwrite_x=True)
        rho = fft.irfftn(spectrum, shape, axes, overwrite_x=True)
        root, (eta, drift) = gain * np.sqrt(np.maximum(rho, 0)), np.zeros((2, *rho.shape))
        for axis in axes:
            flux = rng.standard_normal(rho.shape)
            flux *= root
            eta += difference(flux, axis)
            flux = difference(potential, axis)
            flux *= rho
            drift += difference(flux, axis)
        return rho, eta, drift

    def sample(seed: int, paths: int) -> Array:
        rng = np.random.default_rng(seed)
        rho, eta, drift = terms(np.tile(fft.rfftn(start), (paths,) + (1,) * len(axes)), rng)
        spectrum = fft.rfftn(first_load + eta + drift, axes=axes) * first
        carry = rho + eta + 2 * drift
        for _ in range(experiment.steps - 1):
            rho, eta, drift = terms(spectrum, rng)
            spectrum = fft.rfftn(4 / 3 * (rho + drift) + eta - carry / 3, axes=axes)
            spectrum *= later
            carry = rho + eta + 2 * drift
        rho = fft.irfftn(spectrum, shape, axes)
        return rho.reshape(paths, -1) @ shared.observation_weights[0] - shared.means[0]

    return sample
