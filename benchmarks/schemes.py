"""Every scheme against its NumPy twin and against `fd2`, and its cost on ten times the nodes."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.contest import OURS, Contender, case, nanoseconds, ours, twin
from benchmarks.measure import fastest
from dkengine.discretisation import discretise
from dkengine.discretisation.discretisation import operators_for
from dkengine.experiment import Experiment
from dkengine.sampling.equations import WIDE
from dkengine.sampling.steppers import stepper_for
from dkengine.schemes import SCHEMES

# By dimension: cells, steps, our paths, the twin's paths
TIMED = {1: (64, 400, 1024, (64, 256)), 2: (64, 40, WIDE, (4,)), 3: (32, 10, WIDE, (2,))}
TENFOLD = {1: (64, 640), 2: (32, 100), 3: (16, 35)}  # cells
HIGHEST_ORDER = {1: 4, 2: 3, 3: 1}  # beyond it, checking the twin takes many minutes


def peak_bytes(experiment: Experiment) -> int:
    """Of setting up and running one group of paths."""
    cache: Any
    for cache in (operators_for, discretise, stepper_for):
        cache.cache_clear()
    tracemalloc.start()
    ours(experiment)(1, WIDE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def same_nodes(scheme: str, cells: int) -> int:
    """The cells that give about as many nodes as `fd2` has on these."""
    return cells // SCHEMES[scheme].refinement


def growth(scheme: str, dimension: int) -> tuple[float, float, float]:
    """The factors by which nodes, time and memory grow from one grid of `TENFOLD` to the other."""
    _, steps, paths, _ = TIMED[dimension]
    sizes = [same_nodes(scheme, cells) for cells in TENFOLD[dimension]]
    few, many = (case(dimension, cells, steps, scheme) for cells in sizes)
    times = fastest(*(partial(ours(e), 1, max(WIDE, paths // 4)) for e in (few, many)), rounds=2)
    small, large = (peak_bytes(case(dimension, n, 2, scheme)) for n in sizes)
    return many.nodes / few.nodes, times[1] / times[0], large / small


def table() -> Iterator[str]:
    yield (
        "| scheme | d | ns per node and step | times its twin (≥ 4) | "
        "times `fd2` per noise point (≤ 3) | more nodes | more time | more memory |"
    )
    yield "| --- " * 8 + "|"
    for dimension, (cells, steps, paths, twin_paths) in TIMED.items():
        field = [Contender(OURS, ours, (paths,)), Contender("twin", twin, twin_paths)]
        per_point = {}
        for name, scheme in SCHEMES.items():
            if scheme.refinement > HIGHEST_ORDER[dimension]:
                continue
            cost = nanoseconds(
                case(dimension, same_nodes(name, cells), steps, name), field, rounds=3
            )
            points = len(scheme.cell(dimension).weights) / scheme.refinement**dimension
            per_point[name] = cost[OURS] / points
            ratios = (cost["twin"] / cost[OURS], per_point[name] / per_point["fd2"])
            figures = " | ".join(
                f"{x:.1f}" for x in (cost[OURS], *ratios, *growth(name, dimension))
            )
            yield f"| `{name}` | {dimension} | {figures} |"


if __name__ == "__main__":
    for line in table():
        print(line, flush=True)
