"""Linear maps that repeat from cell to cell of the periodic grid."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dkengine.grid import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ROUNDING = 1e-13


class Tap(NamedTuple):
    """Output `row` of a cell takes `value` times input `column` of the cell `offset` away."""

    row: int
    column: int
    offset: tuple[int, ...]
    value: float


@dataclass(frozen=True)
class Stencil:
    taps: tuple[Tap, ...]

    @classmethod
    def of(cls, taps: Iterable[Tap]) -> "Stencil":
        """Add up the taps that join the same two places, and drop those that cancel."""
        sums: dict[tuple[int, int, tuple[int, ...]], float] = defaultdict(float)
        for row, column, offset, value in taps:
            sums[row, column, offset] += value
        return cls(tuple(Tap(*key, sums[key]) for key in sorted(sums) if abs(sums[key]) > ROUNDING))

    @property
    def rows(self) -> int:
        return 1 + max(tap.row for tap in self.taps)

    def matrix(self, rows: Array, columns: Array) -> "csr_array":
        """The sparse matrix. `rows` and `columns` number the places, as [*cell, place in cell]."""
        from scipy.sparse import csr_array

        axes = tuple(range(rows.ndim - 1))
        row_index = np.concatenate([rows[..., tap.row].ravel() for tap in self.taps])
        column_index = np.concatenate(
            [
                np.roll(columns[..., tap.column], [-step for step in tap.offset], axes).ravel()
                for tap in self.taps
            ]
        )
        values = np.repeat([tap.value for tap in self.taps], rows[..., 0].size)
        return csr_array((values, (row_index, column_index)), shape=(rows.size, columns.size))

    def symbol(self, cells: int) -> Array:
        """A square stencil's block at each real-FFT frequency, as [*frequency, row, column]."""
        dimension = len(self.taps[0].offset)
        response = np.zeros((cells,) * dimension + (self.rows, self.rows))
        for row, column, offset, value in self.taps:
            response[(*(-step % cells for step in offset), row, column)] += value
        return np.fft.rfftn(response, axes=range(dimension))
