"""What interacting particles cost on one core, and the bias of their time step.

python -m benchmarks.pair_particles [cost] [crossing] [bias]
"""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
from scipy import special, stats

from dkengine import Experiment, InputError, exact_moments
from dkengine.grid import Array
from dkengine.kernels.normals import Purpose
from dkengine.models import DEAN_KAWASAKI, LINEARISED, PARTICLES
from dkengine.sampling import batch_size, sample_batch
from dkengine.sampling.drifting import longest_step
from dkengine.sampling.interacting import ParticleSystem, paths_per_system
from dkengine.sampling.pair_method import direct_forces, pair_method

BOX = {"domain": (0, 1)}
CRYSTAL = {"interaction": "666*exp(-(r/0.1)^3)", "diffusion": 0.46, "dimension": 2, **BOX}
COSTS: dict[str, dict[str, Any]] = {
    "−2 cos x": {"interaction": "-2*cos(x)"},
    "Morse, d = 1": {"interaction": "-exp(-r/0.05)", "diffusion": 0.05, **BOX},
    "crystal, d = 2": CRYSTAL,
    "Gaussian, d = 3": {"interaction": "20*exp(-r^2)", "dimension": 3},
}
COUNTS = (10**2, 10**3, 10**4, 10**5, 10**6)
CROSSINGS: dict[str, dict[str, Any]] = {
    "−2 cos x": {"interaction": "-2*cos(x)"},
    "Morse, d = 1": {"interaction": "-2*exp(-r)"},
    "Gaussian, d = 2": {"interaction": "10*exp(-r^2)", "dimension": 2},
}
PATHS, CHECKED_PATHS, END = 1000, 4000, 2.0  # of the comparison at equal error
CELLS, STEPS, FINEST = (6, 8, 12, 16, 24, 32, 48), (10, 20, 40, 80), (96, 200)


def problem(particles: int, **keys: Any) -> Experiment:
    usual = {"initial": "1", "cells": 16, "observe": [("x", 1e-3)], "dt": 1e-5}
    return Experiment.from_dict({"particles": particles, **usual, **keys})


def seconds(task: Callable[[], object]) -> float:
    """Processor time: the least of three calls."""

    def once() -> float:
        start = time.process_time()
        task()
        return time.process_time() - start

    return min(once() for _ in range(3))


def step_nanoseconds(experiment: Experiment) -> float:
    """For one particle and one step."""
    paths, particles = paths_per_system(experiment), experiment.particles
    system = ParticleSystem(experiment, 1, Purpose.PARTICLES, 0, paths)
    steps = max(2, 10**6 // (particles + pair_method(experiment).nodes))
    advance = partial(system.advance, (steps - 0.5) * longest_step(experiment))
    return 1e9 * seconds(advance) / (steps * paths * particles)


def cost() -> Iterator[list[str]]:
    yield ["W", "by", *(f"N = {count:,}" for count in COUNTS), "direct sum, N = 1,000"]
    for name, keys in COSTS.items():
        figures = [step_nanoseconds(problem(count, **keys)) for count in COUNTS]
        experiment = problem(1000, **keys)
        points = np.random.default_rng(1).random((experiment.dimension, 1000))
        figures.append(2e6 * seconds(partial(direct_forces, experiment.dynamics, points)))
        method = " × ".join(map(str, pair_method(experiment).mesh)) or "modes"
        yield [name, method, *(f"{float(f'{x:.2g}'):,g}" for x in figures)]


def on_grid(name: str, particles: int, cells: int, steps: int) -> Experiment:
    keys = {"initial": "2 + cos(x)", "observe": [("cos(x)", END)], "scheme": "sg"}
    return problem(particles, cells=cells, dt=END / steps, **keys, **CROSSINGS[name])


@cache
def linearised(name: str, cells: int, steps: int) -> tuple[float, float]:
    """The mean and N times the variance; NaN if the step is too long."""
    with suppress(InputError):
        exact = exact_moments(on_grid(name, 10**12, cells, steps), LINEARISED)
        return exact.means[LINEARISED][0], 1e12 * exact.variances[LINEARISED][0]
    return math.nan, math.nan


def coarsest(name: str, particles: int) -> tuple[int, int]:
    """The cheapest cells and steps whose bias is below the sampling error of `PATHS` paths."""
    mean, variance = linearised(name, *FINEST)
    errors = math.sqrt(variance / particles / PATHS), variance * math.sqrt(2 / PATHS)
    d = CROSSINGS[name].get("dimension", 1)
    for cells, steps in sorted(product(CELLS, STEPS), key=lambda pair: pair[0] ** d * pair[1]):
        if (np.abs(np.subtract(linearised(name, cells, steps), (mean, variance))) < errors).all():
            return cells, steps
    return FINEST


def path_microseconds(experiment: Experiment, model: str) -> float:
    paths = batch_size(experiment, [model], 0.02)
    return 1e6 * seconds(partial(sample_batch, experiment, 1, [model], 0, paths)) / paths


def differences(experiment: Experiment) -> list[str]:
    """Of the equation's mean and variance from the particles', in errors of `PATHS` paths."""
    models = (DEAN_KAWASAKI, PARTICLES)
    observed = sample_batch(experiment, 1, models, 0, CHECKED_PATHS).observations
    x = np.array([observed[model][:, 0] for model in models])
    found = []
    for equation, particles in (x, (x - x.mean(axis=1, keepdims=True)) ** 2):
        unit = particles.std() / math.sqrt(PATHS)
        error = math.hypot(stats.sem(equation), stats.sem(particles))
        found.append(f"{(equation.mean() - particles.mean()) / unit:.1f} ± {error / unit:.1f}")
    return found


def crossing() -> Iterator[list[str]]:
    yield ["W", "N", "cells", "steps", "equation, µs", "particles, µs", "mean", "variance"]
    for name, particles in product(CROSSINGS, (10, 100, 1000)):
        grid = coarsest(name, particles)
        experiment = on_grid(name, particles, *grid)
        costs = (path_microseconds(experiment, model) for model in (DEAN_KAWASAKI, PARTICLES))
        figures = (*grid, *(f"{float(f'{x:.2g}'):,g}" for x in costs), *differences(experiment))
        yield [name, f"{particles:,}", *map(str, figures)]


def exact_order(coupling: float, particles: int) -> float:
    """E r² of oscillators at equilibrium, for W = −K cos x and D = ½."""
    z = np.linspace(1e-6, 3 * coupling, 20_001)
    logs = np.log(z) + particles * (np.log(special.i0e(2 * z)) + 2 * z - z**2 / coupling)
    mean = np.average(z**2, weights=np.exp(np.maximum(logs - logs.max(), -600)))
    return float(mean / coupling**2 - 1 / (coupling * particles))


def order(x: Array, mode: int = 1) -> float:
    return float(abs(np.exp(1j * mode * x).mean()) ** 2)


def mean_distance(x: Array) -> float:
    """Between two particles of one narrow cluster on the circle."""
    centred = np.sort((x - np.angle(np.exp(1j * x).mean()) + np.pi) % (2 * np.pi))
    return float(2 * (2 * np.arange(len(x)) - len(x) + 1) @ centred / len(x) ** 2)


def time_averages(experiment: Experiment, observe: Callable[[Array], float], gap: float) -> Array:
    """For each of 128 paths, over 500 times that are `gap` apart, after 20 such gaps."""
    sums, width = np.zeros(128), paths_per_system(experiment)
    for first in range(0, len(sums), width):
        system = ParticleSystem(experiment, 1, Purpose.PARTICLES, first, width)
        system.advance(20 * gap)
        for _ in range(500):
            system.advance(gap)
            sums[first : first + width] += [observe(system.coordinates(k)[0]) for k in range(width)]
    return sums / 500


def bias() -> Iterator[list[str]]:
    """For W = r the gaps between neighbours are exponential, so E |x − x′| = 2D (1 − 1/N)."""
    yield ["W", "N", "at equilibrium", "step", "bias"]
    cluster = problem(200, interaction="r", diffusion=0.1, initial="exp(-20*x^2)")
    repelling = problem(400, interaction="2*cos(x) + cos(4*x)")
    for experiment, name, observe, gap, exact in (
        (problem(400, interaction="-cos(x)"), "r²", order, 20, exact_order(1, 400)),
        (problem(200, interaction="-2*cos(x)"), "r²", order, 2, exact_order(2, 200)),
        (cluster, "the mean distance", mean_distance, 0.5, 0.2 * (1 - 1 / 200)),
        (repelling, "S(4), the fastest mode", partial(order, mode=4), 0.3, 0.5 / 400),
    ):
        percent = 100 * (time_averages(experiment, observe, gap) / exact - 1)
        found = f"{percent.mean():.2f} ± {stats.sem(percent):.2f} %"
        step = f"{longest_step(experiment):.2g}"
        yield [str(experiment.interaction), str(experiment.particles), name, step, found]


def main() -> None:
    tables = {table.__name__: table for table in (cost, crossing, bias)}
    for name in sys.argv[1:] or tables:
        for n, row in enumerate(tables[name]()):
            print(
                "|", " | ".join(row), "|" + ("" if n else "\n|" + " --- |" * len(row)), flush=True
            )
        print()


if __name__ == "__main__":
    main()
