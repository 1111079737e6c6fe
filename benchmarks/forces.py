"""What walls and a potential cost, against free `fv` on the same grid, on one core.

python -m benchmarks.forces
"""

import time

from dkengine import Experiment
from dkengine.models import DEAN_KAWASAKI, PARTICLES
from dkengine.sampling import batch_size, sample_batch
from dkengine.sampling.drifting import particle_steps

GRIDS = {1: (64, 400), 2: (64, 40), 3: (32, 10)}  # cells and steps, by dimension
WALLS = {"boundary": "reflecting", "potential": "x^2/8"}
CASES: dict[str, dict[str, str]] = {
    "free fv": {"scheme": "fv"},
    "fv, walls and a potential": {"scheme": "fv", **WALLS},
    "sg, walls and a potential": {"scheme": "sg", **WALLS},
    "sg, periodic with a force": {"scheme": "sg", "potential": "cos(x)"},
}
ROUNDS = 7


def nanoseconds(experiments: list[Experiment], model: str) -> list[float]:
    """For one path of each. They take turns, and the best round counts."""
    best = [float("inf")] * len(experiments)
    for _ in range(ROUNDS):
        for n, experiment in enumerate(experiments):
            paths, start = batch_size(experiment, [model]), time.process_time()
            sample_batch(experiment, 1, [model], 0, paths)
            best[n] = min(best[n], 1e9 * (time.process_time() - start) / paths)
    return best


def main() -> None:
    print("| d | problem | ns per node and step | times free `fv` |\n| --- | --- | --- | --- |")
    drifting = []
    for dimension, (cells, steps) in GRIDS.items():
        base = Experiment("2 + cos(x)", 10**9, cells, [("cos(x)", steps * 0.001)], dimension)
        experiments = [base.replace(**changes) for changes in CASES.values()]
        times = nanoseconds(experiments, DEAN_KAWASAKI)
        for name, found in zip(CASES, times, strict=True):
            print(
                f"| {dimension} | {name} | {found / base.nodes / steps:.2f} "
                f"| {found / times[0]:.2f} |"
            )
        drifting.append(base.replace(particles=2048, cells=8, observe=[("cos(x)", 2)], **WALLS))
    for experiment, found in zip(drifting, nanoseconds(drifting, PARTICLES), strict=True):
        each = found / experiment.particles / particle_steps(experiment)
        print(f"Particles between walls, d = {experiment.dimension}: {each:.1f} ns for each step")


if __name__ == "__main__":
    main()
