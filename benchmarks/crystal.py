"""The particles of the preset `crystal` beside OpenMM's, at equal accuracy and on one core.

python -m benchmarks.crystal

Both take the same step of Heun's method, from a crystal that has formed. OpenMM gets the shortest
cut-off at which its forces are as near to the direct sum as those of our mesh.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.measure import one_core, print_rows
from benchmarks.peers.with_openmm import Discs
from dkengine import Experiment
from dkengine.grid import Array
from dkengine.kernels.normals import Purpose
from dkengine.sampling.drifting import longest_step
from dkengine.sampling.interacting import ParticleSystem

CRYSTAL = Experiment.load("crystal")
STRENGTH, RANGE = 260, 0.1  # of its W
COUNTS = (1024, 4096, 16_384)  # OpenMM takes time in proportion to N²
CUTOFFS = np.arange(0.15, 0.25, 0.005)
CHECKED = 256  # particles whose forces are summed directly


def direct_forces(points: Array, cutoff: float = np.inf) -> Array:
    """On the first `CHECKED` particles, from those within the cut-off."""
    side = CRYSTAL.geometry.lengths[0]
    apart = (points[:, :CHECKED, None] - points[:, None] + side / 2) % side - side / 2
    r = np.hypot(*apart)
    slope = 3 * STRENGTH * r / RANGE**3 * np.exp(-((r / RANGE) ** 3))
    return (apart * (slope * (r < cutoff))).mean(axis=2)


def seconds(task: Callable[[], object]) -> float:
    began = time.process_time()
    task()
    return time.process_time() - began


def row(particles: int) -> list[str]:
    experiment = CRYSTAL.replace(particles=particles)
    step, end = longest_step(experiment), CRYSTAL.observe[0].time
    system = ParticleSystem(experiment, 1, Purpose.PARTICLES, 0, 1)
    system.advance(step)  # loads the kernel
    own = seconds(partial(system.advance, end)) / np.ceil(end / step)
    points = system.coordinates(0)
    exact = direct_forces(points)

    def error(forces: Array) -> float:
        return float(np.linalg.norm(forces[:, :CHECKED] - exact) / np.linalg.norm(exact))

    system.advance(step / 2)
    own_error = error(system.first_drift(0) / (step / 2))
    cutoff = next(c for c in CUTOFFS if error(direct_forces(points, c)) <= own_error)
    peer = Discs(experiment, f"{STRENGTH}*exp(-(r/{RANGE})^3)", cutoff, step)
    peer.place(points)
    if not (peer_error := error(peer.forces())) <= 1.05 * own_error:
        raise SystemExit(f"OpenMM's forces are off by {peer_error:.2g}")
    steps = max(1, 2 * 10**7 // particles**2)
    theirs = seconds(partial(peer.advance, steps)) / steps
    errors = (f"{100 * x:.2f} %" for x in (own_error, peer_error))
    times = (f"{1e3 * own:.2g}", f"{1e3 * theirs:,.1f}", f"{theirs / own:,.0f}")
    return [f"{particles:,}", *errors, f"{cutoff:.3f}", *times]


def table() -> Iterator[list[str]]:
    yield ["N", "our error", "OpenMM's", "cut-off", "our ms a step", "OpenMM's", "times as fast"]
    yield from map(row, COUNTS)


if __name__ == "__main__":
    with one_core():
        print_rows(table())
