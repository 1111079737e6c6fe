"""`sg` with a pair potential on a torus, for NumPy or JAX. The solve's spectrum also gives W∗ρ."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy import fft

from benchmarks.peers.pair_numpy import pair_weights
from benchmarks.peers.with_numpy import laplacian_symbol
from dkengine.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array

State = tuple[Any, Any]  # the spectrum of ρ_m, and ρ + η + 2dt F of the step before
Step = Callable[
    [State, Any, bool], State
]  # with the normals [axis, *grid]; whether it is the first


def stepper(experiment: Experiment, xp: Any, transforms: Any) -> tuple[State, Step]:
    """The start and the step, with the arrays of `xp` and the FFTs of `transforms`."""
    shape, dt, h, diffusion = (
        experiment.grid.shape,
        experiment.dt,
        experiment.h,
        experiment.diffusion,
    )
    symbol = 2 * diffusion * dt * laplacian_symbol(experiment)
    first, later = xp.asarray(1 / (1 + symbol / 4)), xp.asarray(1 / (1 + symbol / 3))
    pair = xp.asarray(fft.rfftn(pair_weights(experiment)).real / (2 * diffusion))
    push = 2 * diffusion * dt / h**2
    kick = (push / experiment.particles / experiment.grid.node_volume) ** 0.5

    def step(state: State, z: Any, is_first: bool) -> State:
        spectrum, carry = state
        rho, potential = (transforms.irfftn(x, shape) for x in (spectrum, spectrum * pair))
        eta = drift = 0.0
        for axis in range(len(shape)):
            p = potential - xp.roll(potential, -1, axis)
            p += 1e-30  # so that p/tanh p is 1 at p = 0
            c, slope = p / xp.tanh(p), xp.roll(rho, -1, axis) - rho
            slope *= 0.5
            q = rho + slope
            flux, noise = p * q - (c - 1) * slope, xp.sqrt(xp.maximum(c * q - p * slope, 0))
            noise *= z[axis]
            drift += xp.roll(flux, 1, axis) - flux
            eta += xp.roll(noise, 1, axis) - noise
        drift *= push
        kicked = rho + kick * eta
        if is_first:
            spectrum = transforms.rfftn(rho + kicked + drift) * first - spectrum
        else:
            spectrum = transforms.rfftn(kicked + (rho + 4 * drift - carry) / 3) * later
        return spectrum, kicked + 2 * drift

    return (xp.asarray(fft.rfftn(discretise(experiment).initial.reshape(shape))), 0.0), step


def end_of(
    experiment: Experiment, normals: Iterable[Any], xp: Any = np, transforms: Any = fft
) -> Array:
    """ρ after one step for each array of normals."""
    state, step = stepper(experiment, xp, transforms)
    for m, z in enumerate(normals):
        state = step(state, z, m == 0)
    return np.asarray(transforms.irfftn(state[0], experiment.grid.shape))


def with_numpy(experiment: Experiment) -> Callable[[], Array]:
    rng, shape = np.random.default_rng(1), (experiment.dimension, *experiment.grid.shape)
    return lambda: end_of(experiment, (rng.standard_normal(shape) for _ in range(experiment.steps)))


def with_jax(experiment: Experiment) -> Callable[[], Array]:
    """`jit` and `scan` in float32."""
    import jax
    import jax.numpy as jnp

    start, step = stepper(experiment, jnp, jnp.fft)
    shape, size = (-1, *experiment.grid.shape), (experiment.dimension * experiment.nodes,)

    def later(carried: tuple[State, Any], key: Any) -> tuple[tuple[State, Any], None]:
        # Normals are drawn flat and a step ahead. Fused into the differences, they cost far more.
        state, z = carried
        return (step(state, z.reshape(shape), False), jax.random.normal(key, size)), None

    @jax.jit
    def end(key: Any) -> Any:
        keys = jax.random.split(key, experiment.steps + 1)
        z = jax.lax.optimization_barrier([jax.random.normal(keys[k], size) for k in (0, 1)])
        (state, _), _ = jax.lax.scan(
            later, (step(start, z[0].reshape(shape), True), z[1]), keys[2:]
        )
        return jnp.fft.irfftn(state[0], experiment.grid.shape)

    def sample() -> Array:
        with jax.threefry_partitionable(False):  # the faster layout on one device
            return np.asarray(end(jax.random.key(1)))

    return sample
