"""One Dean–Kawasaki path on a large grid, beside NumPy and JAX; on two cores; and its memory.

python -m benchmarks.one_path
"""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np

import dkengine as dk
from benchmarks.contest import case, check_variance
from benchmarks.measure import Row, fastest, one_core
from benchmarks.peers import Sampler, fitted, with_numpy
from dkengine.discretisation import numpy_stepper
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.normals import Purpose, fill, streams
from dkengine.models import DEAN_KAWASAKI, LINEARISED
from dkengine.resources.cores import cores
from dkengine.sampling import sample_fields
from dkengine.sampling.equations import WIDE

FREE = {"256²": case(2, 256, 200), "1024²": case(2, 1024, 60), "64³": case(3, 64, 60)}
PAIRS = case(2, 256, 200, "sg").replace(interaction="30*exp(-r^2)")
MOST_DENSE_CELLS = 256  # beyond this, JAX's dense products are far slower than its FFT
HAS_JAX = find_spec("jax") is not None


def ours(experiment: Experiment) -> Callable[[], Array]:
    models, steps = [DEAN_KAWASAKI], [experiment.steps]
    return lambda: sample_fields(experiment, 1, models, 0, 1, steps, whole=True)[DEAN_KAWASAKI]


def free_peers(experiment: Experiment) -> list[tuple[str, Callable[[Experiment], Sampler]]]:
    found: list[tuple[str, Callable[[Experiment], Sampler]]] = [("NumPy", with_numpy.sampler)]
    if HAS_JAX:
        from benchmarks.peers import with_jax

        solvers = with_jax.SOLVERS[: 1 + (max(experiment.grid.cells) <= MOST_DENSE_CELLS)]
        found += [("JAX", partial(with_jax.sampler, solver=solver)) for solver in solvers]
    return found


def check_free_peers(dimension: int) -> None:
    """They draw their own normals, so they must reach the exact variance."""
    small = case(dimension, 4).replace(dt=0.02, observe=[("cos(x)", 0.2)])
    exact = dk.exact_moments(small, LINEARISED).values[LINEARISED][0]
    for name, sampler in free_peers(small):
        check_variance(name, sampler(small), exact)


def check_same_paths(experiment: Experiment) -> None:
    """On the seed's normals, we and the peers for `sg` must follow the NumPy stepper."""
    small = experiment.replace(cells=36, particles=10**6, observe=[("cos(x)", 5 * experiment.dt)])
    drawn = LaneArray((1, small.steps * small.nodes * small.dimension), WIDE)
    fill(streams(1, Purpose.EQUATIONS, 0, 1, WIDE), drawn)
    z = drawn.values[0, :, 0].reshape(small.steps, 1, -1).astype(np.float64)
    *_, expected = numpy_stepper.densities(small, z)
    *_, mean = numpy_stepper.densities(small, 0 * z)
    found = {"dkengine": ours(small)()}
    if small.dynamics.interacts:
        by_axis = np.moveaxis(z.reshape(small.steps, *small.grid.shape, -1), -1, 1)
        found["NumPy"] = fitted.end_of(small, by_axis)
        if HAS_JAX:
            import jax.numpy as jnp

            found["JAX"] = fitted.end_of(small, jnp.asarray(by_axis), jnp, jnp.fft)
    for name, density in found.items():
        if not np.abs(density.ravel() - expected).max() < 1e-3 * np.std(expected - mean):
            raise SystemExit(f"{name} does not follow the scheme {small.scheme}")


def contest(
    work: str, experiment: Experiment, peers: list[tuple[str, Callable[[], object]]], target: int
) -> Iterator[Row]:
    own, *times = fastest(ours(experiment), *(task for _, task in peers), rounds=2)
    yield Row(work, 1e9 * own / (experiment.nodes * experiment.steps), "ns per node and step")
    for peer in dict(peers):
        best = min(seconds for (name, _), seconds in zip(peers, times, strict=True) if name == peer)
        yield Row(f"… against {peer}", best / own, "times as fast", 2 if peer == "JAX" else target)


def whole_call(experiment: Experiment) -> Row:
    """With the checks, the mean field and the warnings, of an experiment that is in no cache."""
    fresh = experiment.replace(particles=experiment.particles + 1)
    began = time.perf_counter()
    dk.sample_paths(fresh, models=DEAN_KAWASAKI)
    cost = 1e9 * (time.perf_counter() - began) / (fresh.nodes * fresh.steps)
    return Row("… all of a first `sample_paths`", cost, "ns per node and step")


def one_core_rows() -> Iterator[Row]:
    for dimension in (2, 3):
        check_free_peers(dimension)
    for experiment in (FREE["256²"], FREE["64³"], PAIRS):
        check_same_paths(experiment)
    dk.sample_paths(case(2, 8, 1), models=DEAN_KAWASAKI)  # loads what it needs
    for grid, experiment in FREE.items():
        peers = [(name, partial(peer(experiment), 1, 1)) for name, peer in free_peers(experiment)]
        yield from contest(f"`fd2`, {grid}", experiment, [*peers], 8)
    written = [("NumPy", fitted.with_numpy), ("JAX", fitted.with_jax)][: 1 + HAS_JAX]
    yield from contest("`sg` with W, 256²", PAIRS, [(n, peer(PAIRS)) for n, peer in written], 6)
    yield whole_call(PAIRS)


def two_cores(experiment: Experiment) -> Row:
    def on_one_core() -> None:
        with one_core():
            ours(experiment)()

    one, several = fastest(on_one_core, ours(experiment))
    return Row(f"`fd2`, 1024², {cores()} cores against one", one / several, "times as fast", 1.6)


def memory(experiment: Experiment) -> Row:
    """The peak of a run beyond what its experiment holds, with the result."""
    tracemalloc.start()
    ours(experiment)()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return Row("`fd2`, 1024², memory", peak / experiment.nodes, "bytes per node")


def main() -> None:
    print("| work | figure | target |\n| --- | --- | --- |")
    with one_core():
        for row in one_core_rows():
            print(row, flush=True)
    print(two_cores(case(2, 1024, 200)), memory(FREE["1024²"]), sep="\n")


if __name__ == "__main__":
    main()
