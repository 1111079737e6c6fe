"""JAX: `jit` and `scan` in float32, with a choice of solve."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from scipy.linalg import circulant

from benchmarks.peers import Sampler
from benchmarks.peers.with_numpy import laplacian_symbol
from dkengine.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array

Solve = Callable[[jax.Array], jax.Array]


def by_fft(experiment: Experiment, factor: float) -> Solve:
    axes = tuple(range(1, experiment.dimension + 1))
    inverse = np.float32(1) / (1 + factor * laplacian_symbol(experiment)).astype(np.float32)
    return lambda load: jnp.fft.irfftn(jnp.fft.rfftn(load, axes=axes) * inverse, axes=axes)


def by_matrices(experiment: Experiment, factor: float) -> Solve:
    """One product with the inverse in d = 1, and otherwise with eigenvectors along each axis."""
    stencil = np.zeros(experiment.grid.cells[0])
    stencil[[-1, 0, 1]] = np.array([-1, 2, -1]) * factor / experiment.h**2
    values, vectors = np.linalg.eigh(circulant(stencil))
    if experiment.dimension == 1:
        dense = jnp.asarray(vectors / (1 + values) @ vectors.T)
        return lambda load: load @ dense
    inverse = jnp.asarray(1 / (1 + sum(np.ix_(*[values] * experiment.dimension))))

    def transform(field: jax.Array, matrix: Array) -> jax.Array:
        for _ in range(experiment.dimension):
            field = jnp.tensordot(field, jnp.asarray(matrix), (1, 0))
        return field

    return lambda load: transform(transform(load, vectors) * inverse, vectors.T)


SOLVERS = (by_fft, by_matrices)


def sampler(experiment: Experiment, solver: Callable[[Experiment, float], Solve]) -> Sampler:
    shared, dt, h = discretise(experiment), experiment.dt, experiment.h
    operators = shared.grid_operators
    first, later = solver(experiment, dt / 4), solver(experiment, dt / 3)
    start = jnp.asarray(shared.initial.reshape(operators.shape))
    curvature = operators.stiffness @ shared.initial / operators.grid.node_volume
    first_load = start - jnp.asarray(dt / 4 * curvature.reshape(operators.shape))
    gain = float(np.sqrt(dt / experiment.particles / operators.grid.node_volume) / (2 * h))
    identity = np.eye(experiment.grid.cells[0])
    difference = gain * (np.roll(identity, 1, 1) - np.roll(identity, -1, 1))

    def noise(rho: jax.Array, z: jax.Array) -> jax.Array:
        fluxes = jnp.sqrt(jnp.maximum(rho, 0)) * z.reshape(-1, *rho.shape)
        if experiment.dimension == 1:
            return fluxes[0] @ difference
        parts = [jnp.roll(f, 1, k) - jnp.roll(f, -1, k) for k, f in enumerate(fluxes, start=1)]
        return gain * sum(parts[1:], parts[0])

    def step(state: tuple[jax.Array, ...], key: jax.Array) -> tuple[tuple, None]:
        # Normals are drawn flat and a step ahead. Fused into the differences, they cost far more.
        rho, carry, z = state
        kicked = rho + noise(rho, z)
        return (later(kicked + (rho - carry) / 3), kicked, jax.random.normal(key, z.shape)), None

    @partial(jax.jit, static_argnums=1)
    def ends(key: jax.Array, paths: int) -> jax.Array:
        keys = jax.random.split(key, experiment.steps + 1)
        rho = jnp.broadcast_to(start, (paths, *start.shape))
        z = [jax.random.normal(keys[k], (experiment.dimension * rho.size,)) for k in (0, 1)]
        eta = noise(rho, jax.lax.optimization_barrier(z[0]))
        return jax.lax.scan(step, (first(first_load + eta), rho + eta, z[1]), keys[2:])[0][0]

    def sample(seed: int, paths: int) -> Array:
        with jax.threefry_partitionable(False):  # the faster layout on one device
            rho = np.asarray(ends(jax.random.key(seed), paths))
        return rho.reshape(paths, -1) @ shared.observation_weights[0] - shared.means[0]

    return sample
