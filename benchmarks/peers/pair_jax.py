"""JAX with a pair potential: `jit` and `scan` in float32, with FFTs or with dense products."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from scipy.linalg import circulant

from benchmarks.peers import Sampler
from benchmarks.peers.pair_numpy import pair_weights
from dkengine.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array

# From a load, its convolutions with two even functions, which are given by their full spectra.
Filters = Callable[[jax.Array], tuple[jax.Array, ...]]


def by_fft(symbols: Array) -> Filters:
    axes = tuple(range(1, symbols.ndim))
    halves = jnp.asarray(symbols[..., : symbols.shape[-1] // 2 + 1])

    def apply(load: jax.Array) -> tuple[jax.Array, ...]:
        spectrum = jnp.fft.rfftn(load, axes=axes)
        return tuple(jnp.fft.irfftn(spectrum * half, axes=axes) for half in halves)

    return apply


def by_matrices(symbols: Array) -> Filters:
    """One product each in d = 1, and otherwise Hartley's transform along each axis."""
    if symbols.ndim == 2:
        dense = [jnp.asarray(circulant(np.fft.ifft(symbol).real)) for symbol in symbols]
        return lambda load: tuple(load @ matrix for matrix in dense)
    fourier = np.fft.fft(np.eye(symbols.shape[-1]), norm="ortho")
    hartley = jnp.asarray(fourier.real - fourier.imag)

    def transform(field: jax.Array) -> jax.Array:
        for _ in range(symbols.ndim - 1):
            field = jnp.tensordot(field, hartley, (1, 0))
        return field

    def apply(load: jax.Array) -> tuple[jax.Array, ...]:
        spectrum = transform(load)
        return tuple(transform(spectrum * jnp.asarray(symbol)) for symbol in symbols)

    return apply


METHODS = (by_fft, by_matrices)


def sampler(experiment: Experiment, method: Callable[[Array], Filters]) -> Sampler:
    shared, dt, h, d = discretise(experiment), experiment.dt, experiment.h, experiment.dimension
    cells, shape = experiment.grid.cells[0], experiment.grid.shape
    curvature = sum(np.ix_(*[(2 * np.sin(np.pi * np.arange(cells) / cells) / h) ** 2] * d))
    pair = np.fft.fftn(pair_weights(experiment)).real * dt / (2 * h) ** 2
    first, later = (method(np.array([pair**0, pair]) / (1 + dt / n * curvature)) for n in (4, 3))
    begin = method(np.array([1 - dt / 4 * curvature, pair]))
    start = jnp.asarray(shared.initial.reshape(shape))
    gain = float(np.sqrt(dt / experiment.particles / h**d) / (2 * h))
    stencil = jnp.asarray(np.roll(np.eye(cells), 1, 1) - np.roll(np.eye(cells), -1, 1))

    def difference(field: jax.Array, axis: int) -> jax.Array:
        return field @ stencil if d == 1 else jnp.roll(field, 1, axis) - jnp.roll(field, -1, axis)

    def terms(rho: jax.Array, potential: jax.Array, z: jax.Array) -> tuple[jax.Array, jax.Array]:
        """η and dt F."""
        fluxes = gain * jnp.sqrt(jnp.maximum(rho, 0)) * z.reshape(-1, *rho.shape)
        eta = sum(difference(flux, a) for a, flux in enumerate(fluxes, 1))
        drift = sum(difference(rho * difference(potential, a), a) for a in range(1, d + 1))
        return jnp.asarray(eta), jnp.asarray(drift)

    def step(state: tuple[jax.Array, ...], key: jax.Array) -> tuple[tuple, None]:
        rho, potential, carry, z = state
        eta, drift = terms(rho, potential, z)
        fields = later(4 / 3 * (rho + drift) + eta - carry / 3)
        return (*fields, rho + eta + 2 * drift, jax.random.normal(key, z.shape)), None

    @partial(jax.jit, static_argnums=1)
    def ends(key: jax.Array, paths: int) -> jax.Array:
        keys = jax.random.split(key, experiment.steps + 1)
        rho = jnp.broadcast_to(start, (paths, *shape))
        z = [jax.random.normal(keys[k], (d * rho.size,)) for k in (0, 1)]
        load, potential = begin(rho)
        eta, drift = terms(rho, potential, jax.lax.optimization_barrier(z[0]))
        state = (*first(load + eta + drift), rho + eta + 2 * drift, z[1])
        return jax.lax.scan(step, state, keys[2:])[0][0]

    def sample(seed: int, paths: int) -> Array:
        with jax.threefry_partitionable(False):  # the faster layout on one device
            rho = np.asarray(ends(jax.random.key(seed), paths))
        return rho.reshape(paths, -1) @ shared.observation_weights[0] - shared.means[0]

    return sample
