"""The sums Σ_j W(x_i − x_j) m_j over the nodes, by FFT."""

import numpy as np
from scipy import fft

from dkengine.domain import on_axes
from dkengine.grid import Array, Function
from dkengine.schemes.node_grid import Grid

NEGLIGIBLE = 1e-13  # of the range of W


def _reach(values: Array, axis: int) -> int:
    """The greatest offset along an axis at which `values`, centred on offset 0, is not zero."""
    others = tuple(a for a in range(values.ndim) if a != axis)
    matters = np.abs(values).max(axis=others) > NEGLIGIBLE * np.abs(values).max()
    return int(np.abs(np.flatnonzero(matters) - len(matters) // 2).max(initial=0))


class PairPotential:
    """A periodic convolution on a lattice of the sides `lengths`, with the nodes in its corner.

    An axis is padded with zeros if it has walls, or a count of nodes that would make the FFT slow.
    The sums are exact up to one constant, which exerts no force.
    """

    def __init__(self, grid: Grid, interaction: Function) -> None:
        self.shape, spacings = grid.shape, np.array(grid.spacings) / grid.refinement
        offsets = [np.arange(1 - n, n) for n in self.shape]
        values = on_axes(interaction, [k * h for k, h in zip(offsets, spacings, strict=True)])
        pairs = list(zip(self.shape, grid.domain.periodic, strict=True))
        # Half way round a torus, a displacement and its opposite have the same nearest image.
        values = (values + np.flip(values)) / 2
        values -= values[tuple((n - 1) // 2 if periodic else 0 for n, periodic in pairs)]
        self.lengths: list[int] = []
        for axis, (n, periodic) in enumerate(pairs):
            if periodic and fft.next_fast_len(n) == n:
                length, kept = n, np.arange(n)
            else:
                reach = _reach(values, axis)
                length, kept = fft.next_fast_len(n + reach, real=True), np.arange(-reach, reach + 1)
            along = np.moveaxis(values, axis, 0)
            wrapped = np.zeros((length, *along.shape[1:]))
            wrapped[kept] = along[kept + n - 1]
            values = np.moveaxis(wrapped, 0, axis)
            self.lengths.append(length)
        self.symbol = fft.fftn(values).real
        self.symbol.flat[0] = 0.0
        self._half_symbol = self.symbol[..., : self.lengths[-1] // 2 + 1]

    def __call__(self, masses: Array) -> Array:
        """From the masses m = Mρ as [..., node]."""
        axes = range(-len(self.shape), 0)
        spectrum = fft.rfftn(masses.reshape(masses.shape[:-1] + self.shape), self.lengths, axes)
        padded = fft.irfftn(spectrum * self._half_symbol, self.lengths, axes, overwrite_x=True)
        return padded[(..., *map(slice, self.shape))].reshape(masses.shape)
