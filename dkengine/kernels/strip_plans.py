"""The layout of a grid in strips, and the plans of `strip_filters`."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import fft

from dkengine.grid import Array
from dkengine.kernels.convolution import (
    Axis,
    buffer_layout,
    fft_passes,
    no_plan,
    pairs_of,
    radices,
    reaches,
)
from dkengine.kernels.fft import Plan
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.strip_filters import STRIPS, Filter, Transform

ROUNDING = 1e-16
Rows = tuple[Transform, Array, int]


def lanes_of(values: Array) -> LaneArray:
    """A copy of `values`, whose last axis is the lanes."""
    array = LaneArray(values.shape[:-1], STRIPS, values.dtype.type)
    array.values[:] = values
    return array


def continued(index: Array, count: int, periodic: bool) -> Array:
    """The node that lies at `index` along an axis that is repeated, or mirrored in its walls."""
    return index % count if periodic else np.minimum(index % (2 * count), ~index % (2 * count))


class Layout:
    """Strips of `rows` rows each. Where the last ones run past the grid, they continue it."""

    def __init__(self, shape: tuple[int, ...], periodic: bool, halo: int) -> None:
        self.shape, self.periodic, self.halo = shape, periodic, halo
        self.rows, self.row_nodes = -(-shape[0] // STRIPS), math.prod(shape[1:])
        self.own = slice(halo, halo + self.rows)
        # As [row, strip], with the halo: the first coordinate, and the grid's row that lies there.
        self.index = np.arange(-halo, self.rows + halo)[:, None] + self.rows * np.arange(STRIPS)
        self.sources = continued(self.index, shape[0], periodic)
        self.inside = self.index[self.own] < shape[0]

    def images(self, factors: Array) -> Array:
        """A problem's `images`, for these `factors` [row, strip]."""
        rows, strips = np.indices(self.index.shape)
        source_strips, source_rows = np.divmod(self.sources, self.rows)
        table = np.stack([rows, strips, source_rows + self.halo, source_strips, factors], -1)
        return np.delete(table, self.own, 0).reshape(-1, 5).astype(np.int64)

    def split(self, field: Array, strips: Array) -> None:
        """Copies `field` [node] into `strips` [row, node, strip], with the halo."""
        rows = field.reshape(self.shape[0], -1)
        for row, sources in zip(strips, self.sources, strict=True):
            row[: self.row_nodes] = rows[sources].T

    def joined(self, strips: Array) -> Array:
        """The reverse of `split`, as a copy."""
        nodes = strips[self.own, : self.row_nodes]
        return nodes.transpose(2, 0, 1).flatten()[: math.prod(self.shape)]


def _transform(axes: Sequence[Axis], shape: Sequence[int], padded: bool = False) -> Transform:
    """If `padded`, the nodes fill only the corner `shape` of the axes' cells."""
    cells = [axis.cells for axis in axes]
    places, copies = buffer_layout(axes, np.arange(math.prod(cells)).reshape(*cells, 1))
    places = places.reshape(cells)[tuple(map(slice, shape))].flatten()
    empty, length = no_plan(np.float64), math.prod(axis.length for axis in axes)
    passes, pairs = fft_passes(axes, 1, np.complex128), pairs_of(axes, 1, np.complex128)
    plan = Plan(*passes, empty.symbol, *pairs)
    return Transform(plan, length, places, copies, padded and len(places) < length)


def _blocks(factors: Array) -> LaneArray:
    """From [place in a column, coefficient of a row]."""
    whole = np.pad(factors, [(0, 0), (0, -factors.shape[1] % STRIPS)])
    return lanes_of(whole.reshape(len(factors), -1, STRIPS).transpose(1, 0, 2))


def _opposites(axes: Sequence[Axis]) -> tuple[Array, int]:
    """A filter's `order` and `paired`. The FFT itself has made cosine coefficients real."""
    places = np.arange(math.prod(axis.length for axis in axes), dtype=np.uint32)
    opposite = places.reshape([axis.length for axis in axes])
    for a, axis in enumerate(axes):
        if not axis.cosine:
            opposite = opposite.take(np.argsort(axis.frequencies)[-axis.frequencies], a)
    opposite = opposite.ravel()
    pairs = np.column_stack([places, opposite])[places < opposite]
    return np.concatenate([pairs.ravel(), places[places == opposite]]), pairs.size


def _rows(axes: Sequence[Axis], layout: Layout, padded: bool = False) -> tuple[Rows, Array]:
    """A filter's first three fields, and the normalisation of each coefficient."""
    order, paired = _opposites(axes)
    scales = reduce(np.multiply.outer, (axis.normalisation for axis in axes)).ravel()[order]
    scales[:paired] /= 2
    return (_transform(axes, layout.shape[1:], padded), order, paired), scales


def _filter(
    layout: Layout, rows: Rows, column: Transform, factors: Array, reach: Array | None = None
) -> Filter:
    reads = column.places[layout.sources[layout.own]]
    writes = np.where(layout.inside, reads, np.uint32(column.length))
    reach = np.empty(0, np.int64) if reach is None else reach
    return Filter(
        *rows, column, reads, writes, _blocks(factors), reach, layout.periodic, layout.halo
    )


def convolution(layout: Layout, symbol: Array) -> Filter:
    """The periodic one of this symbol, which is even along each axis, of a field padded with 0."""
    first, *axes = (Axis(n, True, 0, real=a == 0) for a, n in enumerate(symbol.shape))
    rows, scales = _rows(axes, layout, padded=True)
    factors = symbol[np.ix_(*(axis.frequencies for axis in (first, *axes)))]
    factors = factors.reshape(first.length, -1)[:, rows[1]] * np.outer(first.normalisation, scales)
    return _filter(layout, rows, _transform([first], layout.shape[:1], padded=True), factors)


def _axis(
    cells: int, periodic: bool, line: dict[int, float], real: bool = False
) -> tuple[Axis, Array]:
    """An axis, and the symbol of the stencil `line` at each of its places.

    On a longer buffer the operator is the same but for where it wraps round, which is out of reach.
    """

    def symbol(turns: Array) -> Array:
        return np.sum([-2 * c * np.sin(np.pi * k * turns) ** 2 for k, c in line.items()], axis=0)

    reach, length = 0 if radices(cells) else math.inf, 16
    while 4 * reach > length:
        length *= 4
        green = fft.irfft(1 / (1 + symbol(fft.rfftfreq(length))))
        (reach,) = reaches([green[:, None, None]], 10 * ROUNDING)
    axis = Axis(cells, periodic, int(reach), real)
    return axis, symbol(axis.frequencies / (axis.length * (1 + axis.cosine)))


def solver(layout: Layout, periodic: Sequence[bool], lines: Sequence[dict[int, float]]) -> Filter:
    """The inverse of one plus a stencil along each axis. `lines` has their entries by offset."""
    axes, symbols = zip(*map(_axis, layout.shape[1:], periodic[1:], lines[1:]), strict=True)
    (rows, scales), count = _rows(axes, layout), layout.shape[0]
    diagonal = 1 + reduce(np.add.outer, symbols).ravel()[rows[1]]
    if max(lines[0]) > 1:
        first, symbol = _axis(count, periodic[0], lines[0], real=True)
        factors = np.outer(first.normalisation, scales) / np.add.outer(symbol, diagonal)
        return _filter(layout, rows, _transform([first], (count,)), factors)
    # diagonal − a δ² = diagonal (1 − r S)(1 − r S⁻¹)/(1 − r)²
    a = -lines[0][1] / diagonal
    r = 2 * a / (1 + 2 * a + np.sqrt(1 + 4 * a))
    terms = np.ceil(np.log(ROUNDING) / np.log(r)).clip(1, count)
    reach = np.maximum.reduceat(terms, np.arange(0, len(r), STRIPS)).astype(np.int64)
    factors = np.array(
        [r, scales * (1 - r) ** 2 / diagonal, np.where(terms < count, 0, r) ** count]
    )
    column = rows[0]._replace(length=count, places=np.arange(count, dtype=np.uint32))
    return _filter(layout, rows, column, factors, reach)
