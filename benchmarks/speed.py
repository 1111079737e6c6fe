"""The engine's speed beside its peers, as ratios within one run.

python -m benchmarks.speed [--chart FILE.png]
"""

import argparse
from collections.abc import Iterator
from functools import partial
from itertools import chain, product
from pathlib import Path

import dkengine as dk
from benchmarks import chart, contest, schemes, start_up
from benchmarks.contest import NORMALS, OURS, PAIRED, case, ours
from benchmarks.measure import Row, fastest, one_core
from benchmarks.peers import with_numpy
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, PARTICLES
from dkengine.sampling.tally import PAIRED as DIFFERENCE

GRIDS = {"64 cells": (1, 64), "64²": (2, 64), "32³": (3, 32)}
TARGETS = {(1, "NumPy"): 20, (1, "JAX"): 8, (2, "NumPy"): 8, (2, "JAX"): 3}
Costs = dict[str, dict[str, float]]


def against_peers(costs: Costs) -> Iterator[Row]:
    for grid, cost in costs.items():
        yield Row(f"`fd2`, {grid}", cost[OURS], "ns per node and step")
        for peer in [name for name in cost if name not in (OURS, PAIRED, NORMALS)]:
            least = TARGETS.get((min(GRIDS[grid][0], 2), peer))
            yield Row(f"… against {peer}", cost[peer] / cost[OURS], "times as fast", least)
        if NORMALS in cost:
            yield Row(
                "… against its normals", cost[OURS] / cost[NORMALS], "times the cost", most=1.4
            )
            yield Row(
                "… both equations, paired", cost[PAIRED] / cost[OURS], "times the cost", most=1.5
            )


def particles() -> Iterator[Row]:
    experiment = case(1, 64).replace(particles=2011)
    exact = dk.exact_moments(experiment).values[PARTICLES][0]
    own, peer = ours(experiment, (PARTICLES,)), with_numpy.particle_sampler(experiment)
    for name, sample in ((OURS, own), ("NumPy", peer)):
        contest.check_variance(f"{name}'s particles", sample, exact)
    times = fastest(partial(own, 1, 4096), lambda: [peer(seed, 32) for seed in range(128)])
    yield Row("particles, against NumPy in float32", times[1] / times[0], "times as fast", 8)


def third_moment(numpy_path: float) -> Iterator[Row]:
    """NumPy's time is extrapolated from its rate and the plain estimator's measured variance."""
    experiment = dk.Experiment.load("narrow-well").replace(moments=[(2, 1)])
    exact, pilot = dk.exact_moments(experiment).values, 200_000
    tally = dk.run(experiment, pilot, models=EQUATIONS, workers=1).tally
    estimates = tally.estimate(DEAN_KAWASAKI), tally.estimate(DIFFERENCE)
    plain, paired = (
        pilot * (5 * error[0] / exact[DEAN_KAWASAKI][0]) ** 2 for _, error in estimates
    )
    (seconds,) = fastest(lambda: dk.run(experiment, int(paired), models=EQUATIONS, workers=1))
    work = f"the narrow well's (2,1) moment to five standard errors, {paired:,.0f} paired paths"
    yield Row(work, seconds, "s")
    work = f"… against {plain:,.0f} plain NumPy paths (extrapolated)"
    yield Row(work, plain * numpy_path / seconds, "times sooner", 1000)


def exact_moments(numpy_path: float) -> Iterator[Row]:
    powers = [j for j in product(range(5), repeat=2) if 2 <= sum(j) <= 4]
    well = dk.Experiment.load("narrow-well")
    # A new formula each time, so that no cache answers.
    experiments = [
        well.replace(initial=f"{well.initial} + {k}e-9", moments=powers) for k in range(8)
    ]
    (seconds,) = fastest(lambda: dk.exact_moments(experiments.pop()), rounds=7)
    work = "all three models' exact moments up to power 4"
    yield Row(work, seconds / (256 * numpy_path), "of NumPy's time for 256 paths", most=0.1)


def two_cores() -> Iterator[Row]:
    runs = (partial(dk.run, "narrow-well", 60_000, models=EQUATIONS, workers=k) for k in (1, 2))
    one, two = fastest(*runs)
    yield Row("two cores against one", one / two, "times as fast", 1.85)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chart", type=Path, help="save the contenders' costs as a bar chart")
    options = parser.parse_args()
    print("| work | figure | target |\n| --- | --- | --- |")
    with one_core():
        costs = {
            grid: contest.nanoseconds(case(d, cells), contest.contenders(d), 7 if d == 1 else 2)
            for grid, (d, cells) in GRIDS.items()
        }
        numpy_path = 1e-9 * costs["64 cells"]["NumPy"] * 64 * 400
        others = particles(), third_moment(numpy_path), exact_moments(numpy_path)
        for row in chain(against_peers(costs), *others):
            print(row, flush=True)
    print(*two_cores(), *start_up.rows(), "", sep="\n", flush=True)
    with one_core():
        for line in schemes.table():
            print(line, flush=True)
    if options.chart:
        chart.draw(costs, options.chart)


if __name__ == "__main__":
    main()
