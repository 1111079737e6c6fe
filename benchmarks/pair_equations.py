"""The equation with a pair potential beside NumPy and JAX, on one core.

python -m benchmarks.pair_equations
"""

from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec

from benchmarks import contest
from benchmarks.contest import OURS, Contender
from benchmarks.measure import Row, one_core
from benchmarks.peers import pair_numpy

INTERACTION = "30*exp(-r^2)"  # strong enough that a sampler without it misses the variance
GRIDS = {"64 cells": (1, 400, 2048, (64, 256)), "64²": (2, 100, 16, (1, 4))}
TARGETS = {"NumPy": 10, "JAX": 3}


def rows() -> Iterator[Row]:
    for grid, (dimension, steps, paths, batches) in GRIDS.items():
        experiment = contest.case(dimension, 64, steps).replace(
            particles=10**6, interaction=INTERACTION
        )
        own = Contender(OURS, contest.ours, (paths,))
        field = [own, Contender("NumPy", pair_numpy.sampler, batches)]
        if find_spec("jax"):
            from benchmarks.peers import pair_jax

            samplers = (partial(pair_jax.sampler, method=method) for method in pair_jax.METHODS)
            field += [Contender("JAX", sampler, batches) for sampler in samplers]
        costs = contest.nanoseconds(experiment, field, rounds=5)
        yield Row(f"`fd2`, {grid}", ours := costs.pop(OURS), "ns per node and step")
        for peer, cost in costs.items():
            yield Row(f"… against {peer}", cost / ours, "times as fast", TARGETS[peer])
        fitted = contest.nanoseconds(experiment.replace(scheme="sg"), [own], rounds=5)[OURS]
        yield Row(f"`sg`, {grid}", fitted / ours, "times the cost of `fd2`")


def main() -> None:
    print("| work | figure | target |\n| --- | --- | --- |")
    with one_core():
        for row in rows():
            print(row, flush=True)


if __name__ == "__main__":
    main()
