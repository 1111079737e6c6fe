"""Plans for `fft.convolve`: (M + cK)⁻¹ as a convolution with its Green's function.

A count of cells with a large prime factor would make the FFT slow. Such a grid is continued
periodically into a longer buffer, far enough for the Green's function to have died out.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from dkengine.discretisation.operators import Operators
from dkengine.grid import Array
from dkengine.kernels.fft import Plan

LARGEST_RADIX = 13
CACHED_VALUES = 512  # what the first-level cache holds


def radices(length: int) -> list[int] | None:
    """The factors of `length` that the passes use, or None if one is too large."""
    found = []
    for radix in (4, *range(2, LARGEST_RADIX + 1)):
        while length % radix == 0:
            found.append(radix)
            length //= radix
    return found if length == 1 else None


class Convolution:
    """The layout of the buffer, and a plan for each of the `stiffness_factors` c."""

    def __init__(
        self, operators: Operators, stiffness_factors: Sequence[float], dtype: type
    ) -> None:
        self._complex = np.result_type(dtype, np.complex64)
        self.cells, self.block = operators.cells, operators.nodes_per_cell
        self.axes = tuple(range(operators.dimension))
        greens = [
            fft.irfftn(
                np.linalg.inv(operators.symbol(c)), (self.cells,) * len(self.axes), self.axes
            )
            for c in stiffness_factors
        ]
        self.margin, self.length = 0, self.cells
        if radices(self.cells) is None:
            self.margin = max(self._reach(green) for green in greens)
            self.length = fft.next_fast_len(self.cells + 2 * self.margin, real=True)
        self.radices = radices(self.length) or []
        self.size = self.length ** len(self.axes) * self.block
        self.slots, self.copies = self._layout(operators.numbering)
        self.plans = [Plan(*self._passes(), self._symbol(green)) for green in greens]

    def _reach(self, green: Array) -> int:
        """The distance in cells beyond which the Green's function is lost in rounding."""
        matters = np.abs(green) > 1e-11 * np.abs(green).max()
        offsets = np.array(np.nonzero(matters.any(axis=(-2, -1))))
        return int(np.minimum(offsets, self.cells - offsets).max())

    def _layout(self, numbering: Array) -> tuple[Array, Array]:
        """Each node's place in the buffer, and the pairs (place, place that it repeats)."""
        places = np.arange(self.size, dtype=np.uint32).reshape(
            (self.length,) * len(self.axes) + (self.block,)
        )
        slots = np.empty(numbering.size, np.uint32)
        slots[numbering] = places[(slice(self.margin, self.margin + self.cells),) * len(self.axes)]
        cell = (np.arange(self.length) - self.margin) % self.cells
        origins = slots[numbering[np.ix_(*[cell] * len(self.axes))]]
        repeats = origins != places
        return slots, np.column_stack([places[repeats], origins[repeats]])

    def _passes(self) -> tuple[Array, Array, int, int]:
        passes, sizes = [], [self.size]
        twiddles: list[complex] = []
        for axis in self.axes:
            run, span = self.block * self.length ** (len(self.axes) - 1 - axis), self.length
            for radix in self.radices:
                passes.append((radix, span // radix, run, len(twiddles)))
                twiddles.extend(np.exp(-2j * np.pi * np.arange(span) / span))
                span //= radix
                sizes.append(span * run)
        wide = sum(size > CACHED_VALUES for size in sizes)
        return np.array(passes), np.array(twiddles, self._complex), wide, sizes[wide]

    def _symbol(self, green: Array) -> Array:
        """The Green's function's transform, in the order in which the passes leave frequencies."""
        order = np.zeros(1, int)
        for radix in reversed(self.radices):
            order = (np.arange(radix)[:, None] + radix * order).ravel()
        for axis in self.axes:
            green = fft.fft(self._continued(green, axis), axis=axis).take(order, axis) / self.length
        return np.ascontiguousarray(green.reshape(-1, self.block, self.block), self._complex)

    def _continued(self, green: Array, axis: int) -> Array:
        """The offsets up to the margin along `axis`, on a circle of the buffer's length."""
        if self.length == self.cells:
            return green
        offsets = np.arange(-self.margin, self.margin + 1)
        taps = np.moveaxis(green, axis, -1)[..., offsets % self.cells]
        # Half way round, the offsets on both sides are one and the same.
        taps = taps * np.where(2 * np.abs(offsets) == self.cells, 0.5, 1.0)
        longer = np.zeros((*taps.shape[:-1], self.length), green.dtype)
        longer[..., offsets] = taps
        return np.moveaxis(longer, -1, axis)
