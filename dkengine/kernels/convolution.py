"""Plans for `fft.convolve`: (M + cK)⁻¹ as a convolution with its Green's function.

Between walls the convolution is that of the mirrored field. Makhoul's ordering of the cells lets
an FFT of the same length give its cosine transform.

A count of cells with a large prime factor would make the FFT slow. Such an axis is continued into
a longer buffer, periodically or by mirroring, far enough for the Green's function to have died out.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from dkengine.grid import Array
from dkengine.kernels.fft import Plan

if TYPE_CHECKING:
    from dkengine.discretisation.grid_operators import GridOperators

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


class Axis:
    """One axis of the buffer. `reach` is the distance in cells that the Green's function covers.

    If `real`, opposite frequencies are combined into real coefficients even without walls.
    """

    def __init__(self, cells: int, periodic: bool, reach: int, real: bool = False) -> None:
        self.cells, self.period = cells, cells if periodic else 2 * cells
        self.margin, self.length = 0, cells
        if radices(cells) is None:
            self.margin, self.length = reach, fft.next_fast_len(cells + 2 * reach, real=True)
        self.radices = radices(self.length) or []
        self.cosine = not periodic and self.length == cells
        self.real = real or self.cosine
        cell, place = np.arange(cells), np.arange(self.length)
        # The place of each cell, and the cell whose value each place holds.
        self.places = cell + self.margin
        unfolded = (place - self.margin) % self.period
        self.sources = unfolded if periodic else np.minimum(unfolded, self.period - 1 - unfolded)
        if self.cosine:
            self.places = np.where(cell % 2, cells - 1 - cell // 2, cell // 2)
            self.sources = np.argsort(self.places)
        # The frequency that the forward passes leave at each place.
        self.frequencies = np.zeros(1, int)
        for radix in reversed(self.radices):
            self.frequencies = (np.arange(radix)[:, None] + radix * self.frequencies).ravel()
        paired = self.real & (2 * self.frequencies % self.length != 0)
        self.normalisation = 1 / (self.length * (1 + paired))

    def transform(self, green: Array) -> Array:
        """Along the last axis, in the order of the places and with the inverse's normalisation."""
        if self.length != self.cells:
            offsets = np.arange(-self.margin, self.margin + 1)
            # Half way round, the offsets on both sides are one and the same.
            shares = np.where(2 * np.abs(offsets) == self.period, 0.5, 1.0)
            taps = green[..., offsets % self.period] * shares
            green = np.zeros((*taps.shape[:-1], self.length), taps.dtype)
            green[..., offsets] = taps
        return fft.fft(green)[..., self.frequencies] * self.normalisation


def reaches(greens: Sequence[Array], rounding: float = 1e-11) -> list[int]:
    """For each axis, the cells beyond which the Green's functions are below rounding."""
    matters = np.any([np.abs(g) > rounding * np.abs(g).max() for g in greens], axis=(0, -2, -1))
    pairs = zip(np.nonzero(matters), matters.shape, strict=True)
    return [int(np.minimum(offsets, period - offsets).max()) for offsets, period in pairs]


def fft_passes(axes: Sequence[Axis], block: int, dtype: DTypeLike) -> tuple[Array, Array, int, int]:
    """The first four fields of a `Plan`, for `block` values in each cell."""
    passes, sizes = [], [block * math.prod(axis.length for axis in axes)]
    twiddles: list[complex] = []
    for axis in axes:
        span, run = axis.length, sizes[-1] // axis.length
        for radix in axis.radices:
            passes.append((radix, span // radix, run, len(twiddles)))
            twiddles.extend(np.exp(-2j * np.pi * np.arange(span) / span))
            span //= radix
            sizes.append(span * run)
    wide = sum(size > CACHED_VALUES for size in sizes)
    return np.array(passes), np.array(twiddles, dtype), wide, sizes[wide]


def pairs_of(axes: Sequence[Axis], block: int, dtype: DTypeLike) -> tuple[Array, Array]:
    """The last two fields of a `Plan`."""
    pairs, turns = [np.empty((0, 3), np.int64)], [np.empty(0)]
    size = run = block * math.prod(axis.length for axis in axes)
    for axis in axes:
        n, k, starts = axis.length, axis.frequencies, np.arange(0, size, run)[:, None]
        run //= n
        low = np.flatnonzero(axis.real & (k > 0) & (2 * k < n))
        both = (starts + run * places for places in (low, np.argsort(k)[n - k[low]]))
        pairs.append(np.stack(np.broadcast_arrays(*both, run), -1).reshape(-1, 3))
        turns.append(np.tile(np.exp(-0.5j * np.pi * k[low] / n * axis.cosine), len(starts)))
    return np.concatenate(pairs), np.concatenate(turns).astype(dtype)


def buffer_layout(axes: Sequence[Axis], numbering: Array) -> tuple[Array, Array]:
    """Each node's place in the buffer, and the pairs (place, place that it repeats)."""
    shape = (*(axis.length for axis in axes), numbering.shape[-1])
    places = np.arange(math.prod(shape), dtype=np.uint32).reshape(shape)
    slots = np.empty(numbering.size, np.uint32)
    slots[numbering] = places[np.ix_(*(axis.places for axis in axes))]
    origins = slots[numbering[np.ix_(*(axis.sources for axis in axes))]]
    repeats = origins != places
    return slots, np.column_stack([places[repeats], origins[repeats]])


class Convolution:
    """The layout of the buffer, and a plan for `scale` (M + cK)⁻¹ for each stiffness factor c."""

    def __init__(
        self,
        operators: "GridOperators",
        stiffness_factors: Sequence[float],
        scale: float,
        dtype: type,
    ) -> None:
        grid, unfolded = operators.grid, operators.unfolded_cells
        self._complex, self.block = np.result_type(dtype, np.complex64), operators.nodes_per_cell
        greens = [
            fft.irfftn(scale * np.linalg.inv(operators.symbol(c)), unfolded, range(len(unfolded)))
            for c in stiffness_factors
        ]
        self.axes = list(map(Axis, grid.cells, grid.domain.periodic, reaches(greens)))
        self.size = math.prod(axis.length for axis in self.axes) * self.block
        self.slots, self.copies = buffer_layout(self.axes, operators.numbering)
        passes = fft_passes(self.axes, self.block, self._complex)
        pairs = pairs_of(self.axes, self.block, self._complex)
        self.plans = [Plan(*passes, self._symbol(green), *pairs) for green in greens]

    def _symbol(self, green: Array) -> Array:
        """The Green's function's transform, in the order in which the passes leave frequencies."""
        for a, axis in enumerate(self.axes):
            green = np.moveaxis(axis.transform(np.moveaxis(green, a, -1)), -1, a)
        return np.ascontiguousarray(green.reshape(-1, self.block, self.block), self._complex)


def no_plan(dtype: type) -> Plan:
    table, values = np.empty((0, 4), np.int64), np.empty(0, np.result_type(dtype, np.complex64))
    return Plan(table, values, 0, 1, values.reshape(0, 1, 1), table, values)


def periodic_plan(symbol: Array, dtype: type) -> Plan:
    """For the periodic convolution that multiplies each frequency by the real `symbol`."""
    axes, empty = [Axis(length, True, 0) for length in symbol.shape], no_plan(dtype)
    ordered = symbol[np.ix_(*(axis.frequencies for axis in axes))] / symbol.size
    factors = ordered.reshape(-1, 1, 1).astype(empty.symbol.dtype)
    return Plan(*fft_passes(axes, 1, factors.dtype), factors, empty.pairs, empty.turns)
