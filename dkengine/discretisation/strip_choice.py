"""Which experiments `kernels/strips.py` can step. Deciding needs no compiler."""

import math

import numpy as np
from scipy import fft

from dkengine.discretisation.pair_potential import PairPotential
from dkengine.discretisation.time_step import stiffness_factors
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.resources.cache import cached_by_size
from dkengine.schemes import SCHEMES

FEWEST_ROWS = 8  # one for each strip
FEWEST_NODES_FOR_MEAN_FIELD = 2**14
UNEVEN = 1e-14  # of the greatest value of W's symbol
REACH = 35  # the Green's function of 1 − cΔ is below rounding after this many times √c
MOST_PADDING = 16  # beyond this, the other kernels are quicker and take less memory


@cached_by_size(lambda symbol: 0 if symbol is None else symbol.nbytes)
def even_pair_symbol(experiment: Experiment) -> Array | None:
    """That of ρ ↦ W∗ρ/D, or None if W changes when one axis alone is reflected."""
    assert experiment.dynamics.interaction is not None
    symbol = PairPotential(experiment.grid, experiment.dynamics.interaction).symbol
    for axis in range(1, symbol.ndim):
        mirrored = np.roll(np.flip(symbol, axis), 1, axis)
        if np.abs(symbol - mirrored).max() > UNEVEN * np.abs(symbol).max():
            return None
    return symbol * (experiment.grid.node_volume / experiment.diffusion)


def _padding(experiment: Experiment) -> float:
    """About how many times larger the solve makes the grid, where the FFT of an axis is slow."""
    reach = REACH * math.sqrt(stiffness_factors(experiment.diffusion, experiment.dt)[1])
    axes = zip(experiment.grid.shape, experiment.grid.spacings, strict=True)
    return math.prod(1 + 2 * reach / (n * h) for n, h in axes if fft.next_fast_len(n) != n)


def fits_strips(experiment: Experiment) -> bool:
    """Differences and volumes in d ≥ 2 do, but for a few shapes of the grid and of W."""
    if experiment.dimension == 1 or SCHEMES[experiment.scheme].elements:
        return False
    shape = experiment.grid.shape
    whole_pairs = math.prod(shape[1:]) * len(shape) % 2 == 0  # of normals, in each row
    if shape[0] < FEWEST_ROWS or not whole_pairs or _padding(experiment) > MOST_PADDING:
        return False
    return not experiment.dynamics.interacts or even_pair_symbol(experiment) is not None


def compiles_mean_field(experiment: Experiment) -> bool:
    """Whether the kernel steps the mean field. On smaller grids NumPy is quick enough."""
    large = experiment.nodes >= FEWEST_NODES_FOR_MEAN_FIELD
    return large and not experiment.has_fourier_modes and fits_strips(experiment)
