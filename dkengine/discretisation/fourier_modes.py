"""The Fourier modes that diagonalise M and K on a torus."""

import numpy as np
from scipy import fft

from dkengine.grid import Array
from dkengine.schemes.node_grid import Grid


class FourierModes:
    """λ and V at each frequency, with K V = M V λ and Vᴴ M V = 1, from the symbols of M and K."""

    def __init__(self, grid: Grid, numbering: Array, mass: Array, stiffness: Array) -> None:
        self._grid, self._numbering, self._block = grid, numbering, numbering.shape[-1]
        self._dimension = len(grid.cells)
        if self._block == 1:
            values, self._vectors = stiffness.real / mass.real, mass.real**-0.5
        else:
            whiten = np.linalg.inv(np.linalg.cholesky(mass))
            values, rotation = np.linalg.eigh(whiten @ stiffness @ whiten.conj().mT)
            self._vectors = whiten.conj().mT @ rotation
        self.eigenvalues = values.ravel()
        self.eigenvalues[0] = 0.0  # the constant, which rounding must not make grow or decay

    def analyse(self, load: Array) -> Array:
        """The modes of M⁻¹·load."""
        vectors, batch, d = self._vectors, load.shape[:-1], self._dimension
        if self._block == 1:
            modes = fft.rfftn(load.reshape(batch + self._grid.shape), axes=range(-d, 0))
            modes *= vectors[..., 0, 0]
        else:
            spectrum = fft.rfftn(load[..., self._numbering], axes=range(-d - 1, -1))
            modes = vectors[..., 0, :].conj() * spectrum[..., :1]
            for node in range(1, self._block):
                modes += vectors[..., node, :].conj() * spectrum[..., node, None]
        return modes.reshape(batch + self.eigenvalues.shape)

    def synthesise(self, modes: Array) -> Array:
        """The field with these modes."""
        vectors, batch, grid = self._vectors, modes.shape[:-1], self._grid
        modes = modes.reshape(batch + vectors.shape[:-1])
        if self._block == 1:
            spectrum = modes[..., 0] * vectors[..., 0, 0]
            return fft.irfftn(spectrum, grid.shape, overwrite_x=True).reshape(*batch, grid.nodes)
        spectrum = vectors[..., 0] * modes[..., :1]
        for k in range(1, self._block):
            spectrum += vectors[..., k] * modes[..., k, None]
        field = np.empty((*batch, grid.nodes))
        axes = range(-self._dimension - 1, -1)
        field[..., self._numbering] = fft.irfftn(spectrum, grid.cells, axes=axes)
        return field
