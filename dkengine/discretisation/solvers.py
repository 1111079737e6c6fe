"""Two ways to solve (M + cK) x = load by transforms. Each takes loads as [..., node]."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from dkengine.discretisation.fourier_modes import FourierModes
from dkengine.grid import Array
from dkengine.schemes.node_grid import Grid

Solve = Callable[[Array], Array]


def by_fourier_modes(modes: FourierModes, factor: float) -> Solve:
    damping = 1 / (1 + factor * modes.eigenvalues)
    return lambda load: modes.synthesise(modes.analyse(load) * damping)


def by_cosine_transforms(grid: Grid, symbol: Array) -> Solve:
    """For one node a cell, mirrored in the walls. `symbol` is that on the unfolded torus."""
    walls, periodic = (
        [a - len(grid.shape) for a, flag in enumerate(grid.domain.periodic) if flag == wanted]
        for wanted in (False, True)
    )
    # The symbol is even, so the half of its last axis that a real FFT leaves out is a mirror image.
    frequencies = [np.arange(n) for n in grid.shape]
    if -1 in periodic:
        frequencies[-1] = np.minimum(frequencies[-1], grid.shape[-1] - frequencies[-1])
    if periodic:
        frequencies[periodic[-1]] = frequencies[periodic[-1]][: grid.shape[periodic[-1]] // 2 + 1]
    inverse = 1 / symbol[..., 0, 0].real[np.ix_(*frequencies)]

    def solve(load: Array) -> Array:
        values = fft.dctn(load.reshape(load.shape[:-1] + grid.shape), axes=walls)
        if periodic:
            spectrum = fft.rfftn(values, axes=periodic) * inverse
            values = fft.irfftn(spectrum, [grid.shape[a] for a in periodic], axes=periodic)
        else:
            values *= inverse
        return fft.idctn(values, axes=walls, overwrite_x=True).reshape(load.shape)

    return solve
