"""What a scheme declares: one cell of  M dρ = −D K ρ dt + √(2D/N) Gᵀ(√(w · Qρ⁺) dβ) + drift."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dkengine.domain import Domain
from dkengine.schemes.mesh_nodes import MeshNodes
from dkengine.schemes.node_grid import Grid
from dkengine.schemes.stencil import Stencil

Position = tuple[float, ...]  # in cells, from a cell's first node
NodeSet = Grid | MeshNodes


@dataclass(frozen=True)
class RitzLoad:
    """∫ ∂φ ∂v for each basis function v, as stencils on the values of φ at `points` of a cell."""

    points: tuple[Position, ...]
    stencils: tuple[Stencil, ...]  # by axis


@dataclass(frozen=True)
class Cell:
    """The operators on a cell of side one. A cell's nodes are numbered in C order."""

    mass: Stencil  # M
    stiffness: tuple[Stencil, ...]  # K: the part of each axis
    gradient: Stencil  # G: rows by noise point, then by direction. Row r is along axis r mod d
    density: Stencil  # Q: a row per noise point
    weights: tuple[float, ...]  # w
    points: tuple[Position, ...]  # the noise points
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
    elements: bool = False  # whether these are finite elements, which have nodes on walls
    walls: bool = True  # whether it keeps its order at walls
    fitted: bool = False  # whether the drift's flux is Scharfetter and Gummel's

    def grid(self, domain: Domain, cells: int | Sequence[int]) -> Grid:
        """With one count of cells for all axes, or one for each."""
        counts = (cells,) * domain.dimension if isinstance(cells, int) else tuple(cells)
        return Grid(domain, counts, self.refinement, self.elements)

    def starts_on_nodes(self, node_set: NodeSet) -> bool:
        """In a box, for the low orders, whose row sums of M are sure not to be negative."""
        too_high = self.refinement > (1 if node_set.domain.dimension == 3 else 2)
        return isinstance(node_set, Grid) and not too_high

    def matrix_entries(self, node_set: NodeSet) -> int:
        """About the entries per node in M, K, G and Q."""
        d = node_set.domain.dimension
        if isinstance(node_set, Grid):
            return self.entries[d - 1]
        basis, points = len(node_set.element.lattice), len(node_set.element.noise.weights)
        in_each = basis * (2 * basis + (1 + d) * points)
        return math.ceil(in_each * len(node_set.given.elements) / node_set.nodes)

    def factor_entries(self, node_set: NodeSet) -> int:
        """About the entries per node in the factors of M + cK, where elements need them."""
        if isinstance(node_set, MeshNodes):
            sides = sorted(max(side, 2.0) for side in node_set.sides)
        elif self.elements and node_set.domain.has_walls:
            sides = sorted(node_set.shape)
        else:
            return 0
        if len(sides) == 3:
            return int(2 * sides[0] * sides[1])
        return max(6, 2 * self.refinement) if len(sides) == 1 else int(20 * math.log2(sides[0]))

    def bytes_needed(self, node_set: NodeSet) -> int:
        """The memory that assembling and sampling take, on the generous side."""
        entries = self.matrix_entries(node_set) + 2 * self.factor_entries(node_set)
        # The state of both equations in float64, on the 16 lanes that grids up to 2^18 nodes get.
        return node_set.nodes * (600 + 40 * entries) + 1024 * min(node_set.nodes, 2**18)
