"""The cells and nodes of a scheme in a box."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dkengine.domain import Domain, on_axes
from dkengine.grid import Array, Function


@dataclass(frozen=True)
class Grid:
    """Nodes are numbered in C order, with x first.

    Along a periodic axis they start at its lower end. Between walls, differences and volumes have
    them at the centres of the cells, and elements have them on both walls too.
    """

    domain: Domain
    cells: tuple[int, ...]
    refinement: int = 1  # nodes per cell and axis
    nodes_on_walls: bool = False

    @property
    def spacings(self) -> tuple[float, ...]:
        """The width h of a cell along each axis."""
        return tuple(length / n for length, n in zip(self.domain.lengths, self.cells, strict=True))

    @property
    def cell_count(self) -> int:
        return math.prod(self.cells)

    @property
    def cell_volume(self) -> float:
        h = self.spacings
        return h[0] ** len(h) if len(set(h)) == 1 else math.prod(h)

    @property
    def node_volume(self) -> float:
        """The volume around a node that is not on a wall."""
        return self.cell_volume / self.refinement ** len(self.cells)

    @property
    def node_shares(self) -> Array:
        """Each node's weight in a norm, over `node_volume`: all count alike."""
        return np.ones(self.nodes)

    @property
    def h(self) -> float:
        return max(self.spacings)

    @property
    def least_h(self) -> float:
        return min(self.spacings)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        pairs = zip(self.cells, self.domain.periodic, strict=True)
        return tuple(
            n * self.refinement + (self.nodes_on_walls and not periodic) for n, periodic in pairs
        )

    @property
    def nodes(self) -> int:
        return math.prod(self.shape)

    @property
    def cells_key(self) -> int | list[int]:
        """`cells` as users write it."""
        return list(self.cells) if len(set(self.cells)) > 1 else self.cells[0]

    def rescaled(self, most: int) -> "Grid":
        """The grid of the same proportions with `most` cells along the axis that has the most."""
        return replace(
            self, cells=tuple(max(1, -(-n * most // max(self.cells))) for n in self.cells)
        )

    def _coordinates(self, axis: int, in_cells: Array) -> Array:
        """From distances to the first node, in cells."""
        centred = not (self.domain.periodic[axis] or self.nodes_on_walls)
        return self.domain.at(axis, (in_cells + centred / 2) / self.cells[axis])

    @cached_property
    def axes(self) -> tuple[Array, ...]:
        """The nodes' coordinates along each axis."""
        return tuple(
            self._coordinates(axis, np.arange(count) / self.refinement)
            for axis, count in enumerate(self.shape)
        )

    @property
    def points(self) -> Array:
        """[node, axis]."""
        return np.stack(np.meshgrid(*self.axes, indexing="ij"), axis=-1).reshape(self.nodes, -1)

    def sample(self, function: Function) -> Array:
        """Its values at the nodes."""
        return on_axes(function, self.axes).ravel()

    def reaches(self, axis: int, position: float) -> bool:
        """Whether a position along an axis lies in the box, or in the cell of its first node."""
        nodes, h = self.axes[axis], self.spacings[axis]
        return bool(nodes[0] - h / 2 <= position <= nodes[-1] + 1.01 * h)

    def in_each_cell(self, position: Sequence[float], extra: int = 0) -> list[Array]:
        """The axes of the point that lies `position` cells from each cell's first node.

        `extra` more cells are added at the upper end of each axis with walls.
        """
        counts = np.add(self.cells, np.logical_not(self.domain.periodic) * extra)
        return [self._coordinates(a, np.arange(n) + position[a]) for a, n in enumerate(counts)]

    def node_numbers(self, node: int, offset: Sequence[int]) -> Array:
        """For each cell, the number of node `node` in the cell `offset` away, as [*cell].

        Beyond a wall that is the node's mirror image.
        """
        within = np.unravel_index(node, (self.refinement,) * len(self.cells))
        numbers = np.zeros((), np.int32)
        for a, count in enumerate(self.shape):
            index = (np.arange(self.cells[a]) + offset[a]) * self.refinement + within[a]
            if self.domain.periodic[a]:
                index %= count
            else:
                index = np.minimum(np.maximum(index, -1 - index), 2 * count - 1 - index)
            numbers = np.add.outer(numbers * count, index.astype(np.int32))
        return numbers
