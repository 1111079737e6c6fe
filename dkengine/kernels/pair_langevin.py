"""Heun's step of `langevin.py` for particles that interact. The lanes hold particles of one path.

The pair forces come from a mesh, or from the Fourier modes of a W that has few.
"""

from typing import NamedTuple

from dkengine.grid import Array
from dkengine.kernels import fft
from dkengine.kernels.compiler import compiled, inlined, kernel
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.lanes import Lanes, floor, zeros_like
from dkengine.kernels.langevin import (
    DRIFT,
    FRACTIONS,
    LATER_DRIFT,
    PREDICTED,
    ROWS,
    Motion,
    displace,
    draw_noise,
    look_up,
)
from dkengine.kernels.normals import COSINE, SINE, horner
from dkengine.kernels.particle_mesh import Buffers, Mesh, add_mesh_forces

# The kinds of values that each particle has, beyond the rows of `langevin.py`.
POSITION, SINES, KINDS = ROWS, ROWS + 1, ROWS + 2
COSINES = FRACTIONS  # which are not needed at the same time


class Modes(NamedTuple):
    """The velocity of x is Σ amplitudes[mode] sin(2π turns[mode]·(x − x′)), averaged over x′."""

    turns: Array  # [mode, axis]: in one unit of the positions
    amplitudes: Array  # [mode, axis]


class Sums(NamedTuple):
    present: LaneArray  # [block, row]: 1 for a particle and 0 for padding
    lanes: LaneArray  # [cosine or sine], in float64
    values: Array  # the same memory


@inlined
def cosine_and_sine(turns: Lanes) -> tuple[Lanes, Lanes]:
    """Of 2π turns, from those of half the angle."""
    t = 2.0 * (turns - floor(turns + 0.5))
    cosine, sine = horner(COSINE, t * t), t * horner(SINE, t * t)
    return cosine * cosine - sine * sine, 2.0 * sine * cosine


@inlined
def sum_waves(work: LaneArray, source: int, turns: Array, sums: Sums) -> tuple[float, float]:
    """Keep the cosine and the sine of each particle of one path, and return their sums."""
    sums.lanes[0] = sums.lanes[1] = 0.0
    for block in range(len(work)):
        x, present = work[block][source], sums.present[block]
        cosines, sines = work[block][COSINES][0], work[block][SINES][0]
        for axis in range(len(x)):
            position, turn = x[axis], turns[axis]
            for p in range(len(sines)):
                sines[p] = sines[p] + turn * position[p] if axis else turn * position[p]
        cosine = sine = zeros_like(sines[0])
        for p in range(len(sines)):
            cosines[p], sines[p] = cosine_and_sine(sines[p])
            cosine, sine = cosine + present[p] * cosines[p], sine + present[p] * sines[p]
        sums.lanes[0] += cosine
        sums.lanes[1] += sine
    all_cosines = all_sines = 0.0
    for lane in range(sums.values.shape[1]):
        all_cosines, all_sines = (
            all_cosines + sums.values[0, lane],
            all_sines + sums.values[1, lane],
        )
    return all_cosines, all_sines


@compiled
def add_mode_forces(
    work: LaneArray, source: int, target: int, factor: float, modes: Modes, sums: Sums
) -> None:
    """For one path. `factor` is the step over N."""
    for mode in range(len(modes.turns)):
        cosine, sine = sum_waves(work, source, modes.turns[mode], sums)
        for block in range(len(work)):
            cosines, sines = work[block][COSINES][0], work[block][SINES][0]
            for axis in range(modes.turns.shape[1]):
                drift, size = work[block][target][axis], factor * modes.amplitudes[mode, axis]
                for p in range(len(sines)):
                    drift[p] += size * cosine * sines[p] - size * sine * cosines[p]


@compiled
def start_drift(
    work: LaneArray, source: int, target: int, entries: LaneArray, motion: Motion, external: bool
) -> None:
    """For one block: the drift of V and f if they are `external`, or else zero."""
    if external:
        look_up(work[target], work[source], work[FRACTIONS], entries, motion)
        return
    for axis in range(len(work[target])):
        drift = work[target][axis]
        for p in range(len(drift)):
            drift[p] = 0.0


@kernel
def advance(
    states: LaneArray,  # [path, word]
    work: LaneArray,  # [path, block, KINDS, axis, row]
    motion: Motion,
    modes: Modes,  # none if the mesh is used
    mesh: Mesh,  # with no entries if the modes are used
    plan: fft.Plan,
    external: bool,
    particles: int,
    step: float,
    steps: int,
    # The fields of `Sums` and `Buffers`. Python takes 0.4 ms to pass tuples that hold a LaneArray.
    present: LaneArray,
    lane_sums: LaneArray,
    sum_values: Array,
    entries: LaneArray,
    fractions: LaneArray,
    potential: LaneArray,
    spare: LaneArray,
    arrays: tuple[Array, Array, Array, Array, Array],
) -> None:
    sums = Sums(present, lane_sums, sum_values)
    buffers = Buffers(entries, fractions, potential, spare, *arrays)
    for stage in range(2 * steps):
        first = stage % 2 == 0
        source, target = (POSITION, DRIFT) if first else (PREDICTED, LATER_DRIFT)
        for path in range(len(work)):
            for block in range(len(work[path])):
                start_drift(work[path][block], source, target, entries, motion, external)
            add_mode_forces(work[path], source, target, step / particles, modes, sums)
        if len(mesh.places):
            add_mesh_forces(work, source, target, particles, step, mesh, plan, buffers)
        for path in range(len(work)):
            for block in range(len(work[path])):
                own = work[path][block]
                if first:
                    draw_noise(states[path], own, motion)
                displace(own[PREDICTED if first else POSITION], own[POSITION], own, target, motion)
