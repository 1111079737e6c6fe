"""Elements on an irregular mesh in d = 2, against SciPy and against their own size, on one core.

python -m benchmarks.meshes
"""

from collections.abc import Iterator
from functools import partial

import dkengine as dk
from benchmarks import contest
from benchmarks.measure import Row, fastest, one_core
from benchmarks.peers import with_scipy
from dkengine.domain import Domain
from dkengine.meshes import irregular_mesh
from dkengine.models import DEAN_KAWASAKI

PATHS, STEPS = 16, 40
# Order, boundary and dt. With the long step the factors do not die out with distance.
CASES = (1, "periodic", 0.001), (2, "reflecting", 0.001), (4, "periodic", 0.001), (1, "periodic", 1)
SIDES = {"10⁴": 100, "10⁵": 316}  # nodes along each axis


def case(order: int, side: int, boundary: str, dt: float) -> dk.Experiment:
    mesh = irregular_mesh(Domain.torus(2), side // order, 1)
    keys = {"scheme": f"fe{order}", "dt": dt, "boundary": boundary, "moments": [[2]]}
    return dk.Experiment.from_dict(
        {"initial": "2 + cos(x)", "particles": 10**12, "observe": [("cos(x)", STEPS * dt)]}
        | {"mesh": mesh, **keys}
    )


def rows(order: int, boundary: str, dt: float) -> Iterator[Row]:
    tiny = case(order, 8, boundary, dt)
    exact = dk.exact_moments(tiny, [DEAN_KAWASAKI]).values[DEAN_KAWASAKI][0]
    for name, sampler in (("dkengine", contest.ours), ("SciPy", with_scipy.sampler)):
        contest.check_variance(name, sampler(tiny), exact)
    small, large = (case(order, side, boundary, dt) for side in SIDES.values())
    samplers = contest.ours(small), with_scipy.sampler(small), contest.ours(large)
    own, peer, larger = fastest(*(partial(sample, 1, PATHS) for sample in samplers), rounds=2)
    work = f"`fe{order}`, {boundary}, dt = {dt:g}, {small.nodes:,} nodes"
    yield Row(work, 1e9 * own / (PATHS * STEPS * small.nodes), "ns per node and step")
    yield Row("… against SciPy", peer / own, "times as fast", least=5)
    yield Row(f"… on {large.nodes:,} nodes", larger / own, "times the time", most=20)


def main() -> None:
    print("| work | found | target |\n| --- | --- | --- |")
    with one_core():
        for keys in CASES:
            for row in rows(*keys):
                print(row, flush=True)


if __name__ == "__main__":
    main()
