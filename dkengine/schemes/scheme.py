"""What a scheme declares: one cell of  M dρ = −½ K ρ dt + N^(−1/2) Gᵀ(√(w · Qρ⁺) dβ)."""

from collections.abc import Callable
from dataclasses import dataclass

from dkengine.schemes.stencil import Stencil


@dataclass(frozen=True)
class RitzLoad:
    """∫ ∇φ·∇v for each basis function v, as a stencil on the values of φ at `points` of a cell."""

    points: tuple[tuple[float, ...], ...]
    stencil: Stencil


@dataclass(frozen=True)
class Cell:
    """The operators on a cell of side one. A cell's nodes are numbered in C order."""

    mass: Stencil  # M
    stiffness: Stencil  # K
    gradient: Stencil  # G: rows by noise point, then by direction
    density: Stencil  # Q: a row per noise point
    weights: tuple[float, ...]  # w
    ritz_load: RitzLoad | None = None  # None: observe through the values of φ at the nodes


@dataclass(frozen=True)
class Scheme:
    name: str
    title: str
    order: int  # of the moments' error in h
    cell: Callable[[int], Cell]  # from the dimension
    # Entries of M, K, G and Q per node, by dimension. Declared, so that a grid can be refused
    # without assembling anything.
    entries: tuple[int, ...]
    dimensions: tuple[int, ...] = (1, 2, 3)
    fewest_cells: int = 3  # per axis, so that no stencil meets itself around the torus
    refinement: int = 1  # nodes per cell and axis

    def bytes_needed(self, cells: int, dimension: int) -> int:
        """The memory that assembling and sampling take, on the generous side."""
        nodes = (cells * self.refinement) ** dimension
        return nodes * (600 + 40 * self.entries[dimension - 1])
