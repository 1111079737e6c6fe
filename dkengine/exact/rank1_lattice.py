"""The heat flow of any function on the torus, from its values on a rank-1 lattice.

The n points are x_i = x_0 + 2π i z/n. Mode k is then entry k·z mod n of one FFT of length n, in any
dimension. Each axis sees n distinct coordinates, where a square grid has n^(1/d), so jumps are
integrated far better, and smooth functions just as well.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from dkengine import grid
from dkengine.grid import PERIOD, Array

# z = (1, a, a²) for 2^level points. Each a is from a search for a long shortest aliased
# frequency and a small worst-case error on products of periodic functions.
MULTIPLIERS = {
    1: dict.fromkeys((9, 11, 14, 16, 18, 20, 22), 1),
    2: {10: 283, 12: 1773, 14: 6725, 16: 31527, 18: 92855, 20: 474285, 22: 1714417},
    3: {12: 1819, 14: 1359, 16: 3215, 18: 41695, 20: 444347, 22: 1466715},
}
IRRATIONAL = np.sqrt([2.0, 3.0, 5.0]) % 1
DECAY = 39  # e^(−39) is below rounding


def _box(reach: int, dimension: int) -> Array:
    return np.indices((2 * reach + 1,) * dimension).reshape(dimension, -1).T - reach


@lru_cache(maxsize=32)
def _shortest_alias(generator: tuple[int, ...], size: int) -> float:
    """The least |k| > 0 with k·z ≡ 0 mod n."""
    if len(generator) == 1:
        return size
    rest = _box(int(1.2 * size ** (1 / len(generator))), len(generator) - 1)
    first = (rest @ generator[1:] + size // 2) % size - size // 2
    squares = first**2 + (rest**2).sum(axis=1)
    return float(np.sqrt(squares[squares > 0].min()))


class Lattice:
    """2^level points, and the modes on them that outlast the heat flow for `shortest_time`.

    A spectrum holds one of each pair ±k, for the rows k of `frequencies`.
    """

    def __init__(self, dimension: int, level: int, shortest_time: float) -> None:
        self.dimension, self.size = dimension, 2**level
        self.generator = tuple(
            pow(MULTIPLIERS[dimension][level], axis, self.size) for axis in range(dimension)
        )
        # No point lands on a jump, and no two levels agree merely by sharing their points.
        self._offset = level * IRRATIONAL[:dimension] % 1
        distinct = _shortest_alias(self.generator, self.size) / 2
        radius = min(distinct, np.sqrt(2 * DECAY / shortest_time) + 1)
        k = _box(int(radius), dimension)
        squares, entries = (k**2).sum(axis=1), k @ self.generator % self.size
        kept = (squares < radius**2) & (2 * entries < self.size)
        self.frequencies, self._squares, self._entries = k[kept], squares[kept], entries[kept]

    def points(self) -> list[Array]:
        """One array of coordinates per axis."""
        i = np.arange(self.size)
        return [
            grid.wrap(PERIOD * (i * z % self.size / self.size + offset))
            for z, offset in zip(self.generator, self._offset, strict=True)
        ]

    def spectrum(self, values: Array) -> Array:
        return fft.rfft(values, norm="forward")[self._entries]

    def flow(self, spectrum: Array, time: float) -> Array:
        """The spectrum after ∂u = ½Δu for this time."""
        return spectrum * np.exp(-0.5 * time * self._squares)

    def values(self, spectrum: Array) -> Array:
        """The function at the lattice's points."""
        whole = np.zeros(self.size // 2 + 1, complex)
        whole[self._entries] = spectrum
        return fft.irfft(whole, norm="forward")

    @cached_property
    def _to_corner(self) -> Array:
        """Moves the origin from x_0 to the first node, and counts −k with k."""
        phase = np.exp(-1j * PERIOD * (self.frequencies @ (self._offset + 0.5)))
        return phase * np.where(self._squares > 0, 2, 1)

    def on_nodes(self, spectra: Array, points: int) -> Array:
        """Each function of `spectra` on the grid of points^d nodes, as [function, node]."""
        shape = (points,) * self.dimension
        places = np.ravel_multi_index(tuple(self.frequencies.T), shape, mode="wrap")
        folded = np.zeros((len(spectra), points**self.dimension), complex)
        for row, spectrum in zip(folded, spectra, strict=True):
            np.add.at(row, places, spectrum * self._to_corner)
        values = fft.ifftn(folded.reshape(-1, *shape), shape, norm="forward", overwrite_x=True)
        return values.real.reshape(folded.shape).copy()
