"""The amplitudes ⟨ρ, e_m⟩ of a box's waves, and the structure factor that they give.

A mode m has one whole number for each axis. Its wave e_m is the product of exp(−i k (x − a)) along
periodic axes and of cos k (x − a) between walls, where k is that number times the axis' lowest
wavenumber and a is the axis' lower end.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from dkengine.domain import Domain
from dkengine.grid import Array

TABLE_VALUES = 2**16  # waves times particles at once


class Waves:
    """The modes of every combination of `numbers`, which has consecutive numbers for each axis."""

    def __init__(self, domain: Domain, numbers: Sequence[range]) -> None:
        self.domain, self.numbers = domain, numbers
        self.modes = np.stack(np.meshgrid(*numbers, indexing="ij"), -1).reshape(-1, len(numbers))

    def _along(self, axis: int, x: Array) -> Array:
        """One axis' factor of the waves at the points x, as [number, *point]."""
        numbers, domain = self.numbers[axis], self.domain
        angles = domain.wavenumbers[axis] * (x - domain.lower[axis])
        table = np.empty((len(numbers), *x.shape), complex)
        table[0] = np.exp(-1j * numbers[0] * angles) if numbers[0] else 1.0
        if len(numbers) > 1:
            factor = np.exp(-1j * angles)
            for n in range(1, len(numbers)):
                np.multiply(table[n - 1], factor, out=table[n])
        return table if domain.periodic[axis] else table.real

    def of_masses(self, axes: Sequence[Array], masses: Array) -> Array:
        """From the masses on the nodes as [field, *grid], the amplitudes as [field, mode]."""
        for axis, x in enumerate(axes):
            masses = np.tensordot(masses, self._along(axis, x), (1, 1))
        return masses.reshape(len(masses), -1)

    def of_points(self, points: Array, masses: Array) -> Array:
        """The same from masses as [field, point], on points as [point, axis]."""
        table = self._along(0, points[:, 0])
        for axis in range(1, points.shape[1]):
            table = (table[:, None] * self._along(axis, points[:, axis])).reshape(-1, len(points))
        return masses @ table.T

    def of_particles(self, coordinates: Sequence[Array]) -> Array:
        """From each axis' coordinates as [path, particle], the amplitudes as [path, mode]."""
        paths, particles = coordinates[0].shape
        rows = max(len(self.modes) // len(self.numbers[-1]), len(self.numbers[-1]))
        size, sums = (
            max(1, TABLE_VALUES // (rows * paths)),
            np.zeros((paths, len(self.modes)), complex),
        )
        for first in range(0, particles, size):
            product, *others = (
                self._along(axis, x[:, first : first + size]).swapaxes(0, 1)
                for axis, x in enumerate(coordinates)
            )
            for table in others[:-1]:
                product = (product[:, :, None] * table[:, None]).reshape(paths, -1, table.shape[2])
            sums += (product @ others[-1].mT if others else product.sum(-1)).reshape(paths, -1)
        return sums / particles


class Shells:
    """The modes within the ellipsoid of half-axes `highest`, grouped by the length of k.

    A shell is as thick as the lowest wavenumber of the box, so in d = 1 each mode has its own.
    """

    def __init__(self, domain: Domain, highest: Sequence[int]) -> None:
        # The mode −m has the conjugate amplitude of m, so the first periodic axis needs no sign.
        halved, *signed = np.flatnonzero(domain.periodic).tolist() or [-1]
        numbers = [range(-n if a in signed else 0, n + 1) for a, n in enumerate(highest)]
        self.waves = Waves(domain, numbers)
        modes = self.waves.modes
        radii = np.square(modes / np.maximum(highest, 1)).sum(axis=1)
        (kept,) = np.nonzero((radii > 0) & (radii <= 1 + 1e-9))
        lengths = np.linalg.norm(modes * domain.wavenumbers, axis=1)
        rounded = np.floor(lengths[kept] / domain.wavenumbers.min() + 0.5 + 1e-9)
        shells = np.unique(rounded, return_inverse=True)[1]
        weights = np.ones(len(kept)) if halved < 0 else 1.0 + (modes[kept, halved] > 0)
        weights /= np.bincount(shells, weights)[shells]
        self._means = csr_array((weights, (shells, kept)), (shells.max() + 1, len(modes)))
        self.wavenumbers = self.mean(lengths)
        # A cosine has the mean square ½.
        self._norms = 2.0 ** ((modes != 0) & np.logical_not(domain.periodic)).sum(axis=1)

    def mean(self, values: Array) -> Array:
        """The mean over each shell, of values as [mode] or [field, mode]."""
        return (self._means @ values.T).T

    def structure_factor(self, amplitudes: Array, particles: int) -> Array:
        """N |⟨ρ, e⟩|² as [field, shell], with the mean 1 for independent uniform points."""
        return particles * self.mean(self._norms * (amplitudes.real**2 + amplitudes.imag**2))
