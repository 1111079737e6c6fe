"""The arguments of `strips.advance`: what is fixed, what is stepped, and each thread's room."""

from typing import NamedTuple

from numpy import float32

from dkengine.grid import Array
from dkengine.kernels.compiler import compiled, inlined
from dkengine.kernels.lane_arrays import LaneArray, numbers
from dkengine.kernels.strip_filters import STRIPS
from dkengine.kernels.strip_fluxes import Divergence, Stencil

NODES_AT_ONCE = 64  # a chunk. It is a multiple of eight, since normals come in four pairs
# The kinds of field. A mean field that stays uniform is not stepped. The linearised one follows it.
NOISY, MEAN, UNIFORM, LINEAR = range(4)


class Problem(NamedTuple):
    """Rows are counted from the first of the halo."""

    stencil: Stencil
    divergence: Divergence
    halo: int
    images: Array  # [pair]: a row and strip of the halo, those that it repeats, and a factor
    signs: LaneArray  # [row]: of the noise along the first axis: −1 in a mirror image, 0 on a wall
    peclet: LaneArray  # [row, axis, node]: that of V and f. It is empty without them
    drifts: bool
    interacts: bool
    leap: Array  # the jump of a stream from the end of a row to its start in the next step


class Fields(NamedTuple):
    """Each is [field, row, node or place]."""

    kinds: Array
    rho: LaneArray  # with the halo. While a step is solved, the rows hold their transforms
    potential: LaneArray  # W∗ρ/D, with the halo
    earlier: LaneArray  # e_(m−1)
    spectra: LaneArray  # with the halo: the transforms for W∗ρ and the first step, which keep ρ
    negative: LaneArray  # [step, row]: Σ (ρ⁻)² of the noisy field


class Fluxes(NamedTuple):
    """Those of one step. Only `slots` differs between the threads.

    An edge is a row whose fluxes reach another strip or another part. It has slots of its own, as
    the halo has. The other rows take turns in a few slots of the thread that computes them.
    """

    noise: LaneArray  # [field, slot, node], in float32 as the normals are
    drift: LaneArray  # [field, slot, node]
    slots: Array  # [row, axis]
    edges: Array  # [row]: whether it is one
    images: Array  # as the problem's, with slots for rows and with the signs of fluxes
    streams: LaneArray  # [row, word]


class Workspace(NamedTuple):
    """What one thread works with."""

    bounds: Array  # the first row of each part, without the halo, and then the number of rows
    fluxes: Fluxes
    normals: LaneArray
    roots: LaneArray  # [field, node], in float32
    kept: LaneArray  # [field, quantity, node]
    zeros: LaneArray
    sums: LaneArray  # [ρ + η or dt F, node]
    rows: LaneArray  # [field, place]: room for the FFT of a row
    column: LaneArray
    spare: LaneArray  # room for one butterfly of the FFT


@inlined
def share(count: int, part: int, bounds: Array) -> tuple[int, int]:
    """The range that a part has of `count` rows or columns."""
    return count * bounds[part] // bounds[-1], count * bounds[part + 1] // bounds[-1]


@compiled
def fill_halo(field: LaneArray, row: int, nodes: int, images: Array) -> None:
    """Copy one row to wherever the halo repeats it."""
    source = numbers(field[row])
    for first in range(0, nodes, NODES_AT_ONCE):
        for pair in range(len(images)):
            if images[pair, 2] == row:
                halo_row, to, _, since, factor = images[pair]
                target = numbers(field[halo_row])
                for i in range(first, min(first + NODES_AT_ONCE, nodes)):
                    target[STRIPS * i + to] = float32(factor) * source[STRIPS * i + since]
