"""Linear maps that repeat from cell to cell."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dkengine.grid import Array
from dkengine.schemes.node_grid import Grid

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ROUNDING = 1e-13
Offset = tuple[int, ...]  # in cells along each axis


class Tap(NamedTuple):
    """Each cell adds `value` times input `column` of the cell `offset` away to output `row`.

    The output is the cell's own, or with an `origin` that of the cell so far away.
    """

    row: int
    column: int
    offset: Offset
    value: float
    origin: Offset = ()


@dataclass(frozen=True)
class Stencil:
    taps: tuple[Tap, ...]

    @classmethod
    def of(cls, taps: Iterable[Tap]) -> "Stencil":
        """Add up the taps that join the same two places, and drop those that cancel."""
        sums: dict[tuple[int, int, Offset, Offset], float] = defaultdict(float)
        for row, column, offset, value, origin in taps:
            sums[row, column, offset, origin or (0,) * len(offset)] += value
        floor = ROUNDING * max(map(abs, sums.values()))
        kept = (key for key in sorted(sums) if abs(sums[key]) > floor)
        return cls(tuple(Tap(*key[:3], sums[key], key[3]) for key in kept))

    @classmethod
    def sum(cls, stencils: Iterable["Stencil"], factors: Iterable[float]) -> "Stencil":
        pairs = zip(stencils, factors, strict=True)
        return cls.of(tap._replace(value=c * tap.value) for s, c in pairs for tap in s.taps)

    @property
    def rows(self) -> int:
        return 1 + max(tap.row for tap in self.taps)

    def merged(self, periodic: Sequence[bool]) -> "Stencil":
        """The same map in fewer taps: along a periodic axis all cells are alike."""

        def moved(tap: Tap) -> Tap:
            shift = np.multiply(tap.origin, periodic)
            offset, origin = (tuple((part - shift).tolist()) for part in (tap.offset, tap.origin))
            return tap._replace(offset=offset, origin=origin)

        return Stencil.of(map(moved, self.taps))

    def to_nodes(self, grid: Grid) -> "csr_array":
        """The sparse matrix from nodes to nodes."""
        stencil = self.merged(grid.domain.periodic)
        rows = [grid.node_numbers(tap.row, tap.origin).ravel() for tap in stencil.taps]
        return stencil._matrix(grid, rows, grid.nodes)

    def to_points(self, grid: Grid) -> "csr_array":
        """The sparse matrix from nodes to the outputs of the first cell, the second, and so on."""
        first = np.arange(grid.cell_count, dtype=np.int32) * self.rows
        return self._matrix(grid, [first + tap.row for tap in self.taps], len(first) * self.rows)

    def _matrix(self, grid: Grid, rows: list[Array], height: int) -> "csr_array":
        from scipy.sparse import csr_array

        columns = [grid.node_numbers(tap.column, tap.offset).ravel() for tap in self.taps]
        values = np.repeat([tap.value for tap in self.taps], grid.cell_count)
        places = np.concatenate(rows), np.concatenate(columns)
        return csr_array((values, places), shape=(height, grid.nodes))

    def symbol(self, cells: Sequence[int]) -> Array:
        """A square stencil's block at each real-FFT frequency, as [*frequency, row, column]."""
        response = np.zeros((*cells, self.rows, self.rows))
        for row, column, offset, value, origin in self.taps:
            response[(*np.subtract(origin, offset) % cells, row, column)] += value
        return np.fft.rfftn(response, axes=range(len(cells)))
