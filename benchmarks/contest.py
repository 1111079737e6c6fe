"""Our sampler beside its peers. Each must first reach the exact variance."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

import numba
import numpy as np

from benchmarks.measure import fastest
from benchmarks.peers import Sampler, with_numba, with_numpy
from dkengine.discretisation import discretise, numpy_stepper
from dkengine.exact import exact_moments
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.normals import Purpose, draw, streams
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED
from dkengine.sampling import sample_batch
from dkengine.sampling.equations import WIDE

OURS, PAIRED, NORMALS = "dkengine", "dkengine, both equations", "its normals alone"
CHECK_PATHS = 10_000  # so that a variance 7 % off fails


class Contender(NamedTuple):
    name: str
    sampler: Callable[[Experiment], Sampler]
    paths: tuple[int, ...]  # batch sizes to try; the best counts


def case(dimension: int, cells: int, steps: int = 400, scheme: str = "fd2") -> Experiment:
    """A smooth datum with enough particles for ρ to stay positive."""
    observe = [("cos(x)", steps * 0.001)]
    particles = 500 * cells**dimension
    return Experiment("2 + cos(x)", particles, cells, observe, dimension, scheme, 0.001, [(2,)])


def ours(experiment: Experiment, models: tuple[str, ...] = (DEAN_KAWASAKI,)) -> Sampler:
    return lambda seed, paths: sample_batch(experiment, seed, models, 0, paths).observations[
        models[0]
    ][:, 0]


def twin(experiment: Experiment) -> Sampler:
    rows = discretise(experiment).operators.gradient.shape[0]

    def sample(seed: int, paths: int) -> Array:
        rng = np.random.default_rng(seed)
        normals = (rng.standard_normal((paths, rows)) for _ in range(experiment.steps))
        return numpy_stepper.observations(experiment, normals)[:, 0]

    return sample


@numba.njit
def _draw_only(states: LaneArray, z: LaneArray, steps: int) -> None:
    for group in range(len(states)):
        for _ in range(steps):
            draw(states[group], z, len(z))


def normals_alone(experiment: Experiment) -> Sampler:
    """Draws a path's normals, and reports the last with the observation's standard deviation."""
    deviation = np.sqrt(exact_moments(experiment, EQUATIONS).values[DEAN_KAWASAKI][0])

    def sample(seed: int, paths: int) -> Array:
        z = LaneArray((experiment.nodes,), WIDE)
        _draw_only(streams(seed, Purpose.EQUATIONS, 0, paths // WIDE, WIDE), z, experiment.steps)
        return deviation * z.values.ravel()

    return sample


def contenders(dimension: int) -> list[Contender]:
    batches = {1: (64, 256), 2: (1, 4), 3: (1,)}[dimension]
    found = [
        Contender(OURS, ours, (2048 if dimension == 1 else WIDE,)),
        Contender("NumPy", with_numpy.sampler, batches),
    ]
    if dimension == 1:
        found += [
            Contender(PAIRED, partial(ours, models=EQUATIONS), (2048,)),
            Contender(NORMALS, normals_alone, (2048,)),
            Contender("Numba, path by path", with_numba.sampler, (128,)),
        ]
    if find_spec("jax"):
        from benchmarks.peers import with_jax

        samplers = [partial(with_jax.sampler, solver=solver) for solver in with_jax.SOLVERS]
        found += [Contender("JAX", sampler, batches) for sampler in samplers]
    if dimension == 1 and find_spec("pde"):
        from benchmarks.peers import with_py_pde

        found.append(Contender("py-pde", with_py_pde.sampler, (32,)))
    return found


def check_variance(name: str, sample: Sampler, exact: float) -> None:
    squares = sample(1, CHECK_PATHS) ** 2
    errors = (squares.mean() - exact) / (squares.std() / np.sqrt(len(squares)))
    if abs(errors) > 4.5:
        raise SystemExit(f"{name} misses the exact variance by {errors:.1f} standard errors")


def nanoseconds(experiment: Experiment, field: list[Contender], rounds: int) -> dict[str, float]:
    """Each contender's cost per node, step and path."""
    small = Experiment.from_dict(
        case(experiment.dimension, 8, scheme=experiment.scheme).to_dict()
        | {"dt": 0.02, "observe": [{"function": "cos(x)", "time": 0.2}]}
        | {"interaction": experiment.interaction}
    )
    exact = exact_moments(small, EQUATIONS).values[LINEARISED][0]
    entries = []
    for name, sampler, batches in field:
        check_variance(name, sampler(small), exact)
        sample = sampler(experiment)
        entries += [(name, paths, partial(sample, 1, paths)) for paths in batches]
    costs: dict[str, float] = {}
    times = fastest(*(task for *_, task in entries), rounds=rounds)
    for (name, paths, _), seconds in zip(entries, times, strict=True):
        cost = 1e9 * seconds / (paths * experiment.nodes * experiment.steps)
        costs[name] = min(cost, costs.get(name, cost))
    return costs
