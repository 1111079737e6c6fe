"""The arguments of `strips.advance`: what is fixed, what is stepped, and each thread's room."""

from typing import NamedTuple

from dkengine.grid import Array
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.strip_fluxes import Divergence, Stencil

NODES_AT_ONCE = 64  # a multiple of eight, since normals come in four pairs
# The kinds of field. A mean field that stays uniform is not stepped. The linearised one follows it.
NOISY, MEAN, UNIFORM, LINEAR = range(4)


class Problem(NamedTuple):
    """Rows are counted from the first of the halo."""

    stencil: Stencil
    divergence: Divergence
    halo: int
    images: Array  # [pair]: a row and a strip of the halo, and the row and strip that it repeats
    signs: LaneArray  # [row]: of the noise along the first axis: −1 in a mirror image, 0 on a wall
    peclet: LaneArray  # [row, axis, node]: that of V and f. It is empty without them
    drifts: bool
    interacts: bool
    leap: Array  # the jump of a stream from the end of a row to its start in the next step


class Fields(NamedTuple):
    """Each is [field, row, node or place]."""

    kinds: Array
    rho: LaneArray  # with the halo
    potential: LaneArray  # W∗ρ/D, with the halo
    earlier: LaneArray  # e_(m−1)
    spectra: LaneArray  # the rows' transforms
    negative: LaneArray  # [step, row]: Σ (ρ⁻)² of the noisy field


class Workspace(NamedTuple):
    """What one of `parts` threads has to itself."""

    part: int
    parts: int
    streams: LaneArray  # [row, word]
    normals: LaneArray
    roots: LaneArray  # [field, node], in float32 as the normals are
    kept: LaneArray  # [field, quantity, node]
    zeros: LaneArray
    noise: LaneArray  # [field, slot, node]: the fluxes of the latest rows, in float32
    drift: LaneArray  # likewise, in float64
    sums: LaneArray  # [ρ + η or dt F, node]
    rows: LaneArray  # [field, place]: room for the FFT of a row
    column: LaneArray
    spare: LaneArray  # room for one butterfly of the FFT
