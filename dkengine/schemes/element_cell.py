"""Lagrange elements in a box, where each cell is cut into d! simplices around its diagonal."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from dkengine.grid import Array
from dkengine.mesh import box_mesh
from dkengine.schemes.reference_element import lagrange_element
from dkengine.schemes.scheme import Cell, Position, RitzLoad
from dkengine.schemes.stencil import Offset, Stencil, Tap


class CutCell:
    """Function i of simplex s belongs to node `node[s][i]` of the cell `offset[s][i]` away."""

    def __init__(self, order: int, dimension: int) -> None:
        self.element, self.dimension = lagrange_element(order, dimension), dimension
        self.mesh = box_mesh([np.array([0.0, 1.0])] * dimension)
        lattice = (self.element.lattice @ self.mesh.corners).astype(int)
        self.offset = [list(map(tuple, offsets)) for offsets in (lattice // order).tolist()]
        within = tuple(np.moveaxis(lattice % order, -1, 0))
        self.node = np.ravel_multi_index(within, (order,) * dimension).tolist()

    def _tap(self, row: int, s: int, i: int, value: float, origin: Offset = ()) -> Tap:
        return Tap(row, self.node[s][i], self.offset[s][i], value, origin)

    def between_nodes(self, local: Array) -> Stencil:
        """From matrices [simplex, i, j]."""
        return Stencil.of(
            self._tap(self.node[s][i], s, j, value, self.offset[s][i])
            for (s, i, j), value in np.ndenumerate(local)
        )

    def to_rows(self, local: Array) -> Stencil:
        """From matrices [simplex, row, i]. The rows of each simplex follow those of the last."""
        return Stencil.of(
            self._tap(s * local.shape[1] + row, s, i, value)
            for (s, row, i), value in np.ndenumerate(local)
        )

    def _ritz_terms(self) -> Iterator[tuple[Array, Array]]:
        """Points [simplex, point, axis], and the factor of φ there in ∫ ∂φ ∂v_i for each axis.

        By parts that is ∮ φ n ∂v − ∫ φ ∂²v, so φ needs no derivative.
        """
        element, mesh, d = self.element, self.mesh, self.dimension
        for corner in range(d + 1):
            points = element.on_facet(corner)
            normals = -d * mesh.volumes[:, None] * mesh.barycentric_gradients[:, corner]
            slopes = element.gradients(mesh, points)
            weights = element.ritz_facet.weights
            yield points @ mesh.corners, np.einsum("q,sx,sqxi->sqxi", weights, normals, slopes)
        (points, weights), inverse = element.ritz_inside, mesh.barycentric_gradients[:, 1:]
        bends = np.einsum("sax,sbx,qiab->sqxi", inverse, inverse, element.derivatives(points, 2))
        yield points @ mesh.corners, -np.einsum("q,s,sqxi->sqxi", weights, mesh.volumes, bends)

    def ritz_load(self) -> RitzLoad:
        """A point on a shared facet is evaluated once."""
        columns: dict[Position, int] = {}
        taps: list[list[Tap]] = [[] for _ in range(self.dimension)]
        for points, factors in self._ritz_terms():
            for s, q in np.ndindex(points.shape[:2]):
                cell = np.floor(points[s, q] + 1e-9).astype(int)
                place = tuple((points[s, q] - cell).round(12).tolist())
                column, offset = columns.setdefault(place, len(columns)), tuple(cell.tolist())
                for along, values in zip(taps, factors[s, q].tolist(), strict=True):
                    terms = zip(self.node[s], values, self.offset[s], strict=True)
                    along += (Tap(node, column, offset, c, origin) for node, c, origin in terms)
        return RitzLoad(tuple(columns), tuple(map(Stencil.of, taps)))


@cache
def element_cell(order: int, dimension: int) -> Cell:
    cut = CutCell(order, dimension)
    element, mesh, (points, weights) = cut.element, cut.mesh, cut.element.noise
    values, gradients = element.derivatives(points), element.gradients(mesh, points)
    simplices, basis = len(mesh.elements), len(element.lattice)
    return Cell(
        mass=cut.between_nodes(element.masses(mesh)),
        stiffness=tuple(
            cut.between_nodes(element.stiffnesses(mesh, slice(a, a + 1))) for a in range(dimension)
        ),
        gradient=cut.to_rows(gradients.reshape(simplices, -1, basis)),
        density=cut.to_rows(np.broadcast_to(values, (simplices, *values.shape))),
        weights=tuple(np.outer(mesh.volumes, weights).ravel().tolist()),
        points=tuple(map(tuple, (points @ mesh.corners).reshape(-1, dimension).tolist())),
        ritz_load=cut.ritz_load(),
    )
