"""The heat flow of any function in a box, from its values on a rank-1 lattice.

Walls are unfolded first. On that torus the n points are x_i = x_0 + i z/n, in units of its sides.
Mode k is then entry k·z mod n of one FFT of length n, in any dimension. Each axis sees n distinct
coordinates, where a square grid has n^(1/d), so jumps are integrated far better, and smooth
functions just as well.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft

from dkengine.dynamics import Dynamics
from dkengine.exact.sites import above_rounding, product_series
from dkengine.formulas.fourier import WIDTH, Series
from dkengine.grid import Array

# z = (1, a, a²) for 2^level points. Each a is from a search for a long shortest aliased
# frequency and a small worst-case error on products of periodic functions.
MULTIPLIERS = {
    1: dict.fromkeys((9, 11, 14, 16, 18, 20, 22), 1),
    2: {10: 283, 12: 1773, 14: 6725, 16: 31527, 18: 92855, 20: 474285, 22: 1714417},
    3: {12: 1819, 14: 1359, 16: 3215, 18: 41695, 20: 444347, 22: 1466715},
}
IRRATIONAL = np.sqrt([2.0, 3.0, 5.0]) % 1
DECAY = 39  # e^(−39) is below rounding
# A term of a direct sum costs this share of a point under the window of a non-uniform FFT.
DIRECT_COST = {1: 0.3, 2: 0.03, 3: 0.03}


def _box(reach: Array) -> Array:
    """Every k with |k| ≤ reach on each axis, as [k, axis]."""
    return np.indices(2 * reach + 1).reshape(len(reach), -1).T - reach


@lru_cache(maxsize=32)
def _shortest_alias(generator: tuple[int, ...], size: int) -> float:
    """The least |k| > 0 with k·z ≡ 0 mod n."""
    if len(generator) == 1:
        return size
    rest = _box(np.full(len(generator) - 1, int(1.2 * size ** (1 / len(generator)))))
    first = (rest @ generator[1:] + size // 2) % size - size // 2
    squares = first**2 + (rest**2).sum(axis=1)
    return float(np.sqrt(squares[squares > 0].min()))


class Lattice:
    """2^level points, and the modes on them that outlast the heat flow for `shortest_time`.

    A spectrum holds one of each pair ±k, for the rows k of `frequencies`.
    """

    def __init__(self, dynamics: Dynamics, level: int, shortest_time: float) -> None:
        self._dynamics, self._domain = dynamics, dynamics.domain
        dimension, self.size = self._domain.dimension, 2**level
        self.generator = tuple(
            pow(MULTIPLIERS[dimension][level], axis, self.size) for axis in range(dimension)
        )
        # No point lands on a jump, and no two levels agree merely by sharing their points.
        self._offset = level * IRRATIONAL[:dimension] % 1
        distinct = _shortest_alias(self.generator, self.size) / 2
        units = self._domain.wavenumbers
        radius = np.sqrt(2 * DECAY / dynamics.variance(shortest_time)) + units.min()
        k = _box(np.minimum(distinct, radius / units).astype(int))
        squares, entries = ((k * units) ** 2).sum(axis=1), k @ self.generator % self.size
        kept = (
            (squares < radius**2) & ((k**2).sum(axis=1) < distinct**2) & (2 * entries < self.size)
        )
        self.frequencies, self._squares, self._entries = k[kept], squares[kept], entries[kept]

    def points(self) -> list[Array]:
        """One array of coordinates per axis."""
        i, domain = np.arange(self.size), self._domain
        return [
            domain.fold(
                a, domain.lower[a] + period * (i * z % self.size / self.size + offset + 0.5)
            )
            for a, (z, offset, period) in enumerate(
                zip(self.generator, self._offset, domain.periods, strict=True)
            )
        ]

    def spectrum(self, values: Array) -> Array:
        return fft.rfft(values, norm="forward")[self._entries]

    def flow(self, spectrum: Array, time: float) -> Array:
        """The spectrum after ∂u = DΔu for this time."""
        return spectrum * np.exp(-0.5 * self._dynamics.variance(time) * self._squares)

    def values(self, spectrum: Array) -> Array:
        """The function at the lattice's points."""
        whole = np.zeros(self.size // 2 + 1, complex)
        whole[self._entries] = spectrum
        return fft.irfft(whole, norm="forward")

    def release(self) -> None:
        """A lattice holds nothing large."""

    def on_nodes(self, spectra: Array, axes: Sequence[Array]) -> Array:
        """Each function of `spectra` on evenly spaced nodes, as [function, node]."""
        periods = np.array(self._domain.periods)
        shape = tuple(
            round(p * (len(x) - 1) / (x[-1] - x[0])) for x, p in zip(axes, periods, strict=True)
        )
        first = (np.array([x[0] for x in axes]) - self._domain.lower) / periods
        # This moves the origin from x_0 to the first node, and counts −k with k.
        phase = np.exp(2j * np.pi * (self.frequencies @ (first - self._offset - 0.5)))
        phase *= np.where(self._squares > 0, 2, 1)
        places = np.ravel_multi_index(tuple(self.frequencies.T), shape, mode="wrap")
        found = np.empty((len(spectra), *map(len, axes)))
        for row, spectrum in zip(found, spectra, strict=True):
            folded = np.zeros(shape, complex)
            np.add.at(folded.ravel(), places, spectrum * phase)
            values = fft.ifftn(folded, norm="forward", overwrite_x=True)
            row[...] = values[tuple(map(slice, row.shape))].real
        return found.reshape(len(spectra), -1)

    def at_points(self, spectra: Array, points: Array) -> Array:
        """Each function of `spectra` at `points` [point, axis], as [function, point]."""
        used, d = above_rounding(spectra) | (self._squares == 0), self._domain.dimension
        k, spectra = self.frequencies[used], spectra[:, used]
        reach = np.abs(k).max(axis=0)
        turns = (points - self._domain.lower) / self._domain.periods - self._offset - 0.5
        angles = 2 * np.pi * turns

        def whole(spectrum: Array) -> Array:
            """The coefficients for k = −reach … reach."""
            found = np.zeros(2 * reach + 1, complex)
            found[*(reach - k).T], found[*(reach + k).T] = spectrum.conj(), spectrum
            return found

        if DIRECT_COST[d] * np.prod(2 * reach + 1) > WIDTH**d:
            return np.array([Series(whole(spectrum))(list(angles.T)) for spectrum in spectra])
        halves = np.array([whole(spectrum)[reach[0] :] for spectrum in spectra])
        halves[:, 1:] *= 2  # for −k

        def waves(a: int, angle: Array) -> Array:
            powers = np.vander(np.exp(1j * angle), reach[a] + 1, increasing=True)
            return np.hstack([powers[:, :0:-1].conj(), powers]) if a else powers

        return product_series(halves, waves, angles)
