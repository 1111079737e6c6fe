"""The Lagrange element of any order on a simplex, by Basix, and its arrays on a mesh.

Points of an element are given by their barycentric coordinates, as [point, corner].
"""

import atexit
from functools import cache, cached_property
from typing import Any, NamedTuple

import basix
import numpy as np

from dkengine.grid import Array
from dkengine.mesh import Mesh

CELLS = {1: basix.CellType.interval, 2: basix.CellType.triangle, 3: basix.CellType.tetrahedron}
LEAST_RITZ_DEGREE = {1: 9, 2: 8, 3: 5}  # of the quadrature on test functions, by dimension
# The order in which the noise points of quadratic triangles take their normals. Seeds depend on it.
QUADRATIC_TRIANGLE = [2, 3, 4, 5, 0, 1]


class Rule(NamedTuple):
    points: Array
    weights: Array  # positive, with sum one


def _barycentric(points: Array) -> Array:
    return np.column_stack([1 - points.sum(axis=1), points])


def quadrature(dimension: int, degree: int) -> Rule:
    """Gauss's rule on an interval, and Xiao and Gimbutas's on a triangle or tetrahedron."""
    if dimension == 0:
        return Rule(np.ones((1, 1)), np.ones(1))
    kinds = basix.QuadratureType
    kind = kinds.gauss_jacobi if dimension == 1 else kinds.xiao_gimbutas
    points, weights = map(np.asarray, basix.make_quadrature(CELLS[dimension], degree, rule=kind))
    return Rule(_barycentric(points), weights / weights.sum())


class LagrangeElement:
    """Polynomials of degree `order`, with equally spaced nodes.

    Basis function i is one at the point `lattice[i]`/order. The noise lives on a rule of degree
    3·order − 2, that of ρ ∇f·∇g, so its cross-variation is exactly (ρ, ∇f·∇g) wherever ρ ≥ 0.
    """

    def __init__(self, order: int, dimension: int) -> None:
        self.order, self.dimension = order, dimension
        self.lattice = np.rint(order * _barycentric(np.asarray(self._element.points))).astype(int)
        self.noise = quadrature(dimension, 3 * order - 2)
        if (order, dimension) == (2, 2):
            self.noise = Rule(*(part[QUADRATIC_TRIANGLE] for part in self.noise))
        degree = max(LEAST_RITZ_DEGREE[dimension], 2 * order + 2)
        self.ritz_inside, self.ritz_facet = (quadrature(dimension - k, degree) for k in (0, 1))

    @cached_property
    def _element(self) -> Any:
        # Basix prints a warning about each of its objects that is still alive when Python ends.
        atexit.register(vars(self).pop, "_element", None)
        family, variant = basix.ElementFamily.P, basix.LagrangeVariant.equispaced
        return basix.create_element(family, CELLS[self.dimension], self.order, variant)

    def derivatives(self, points: Array, count: int = 0) -> Array:
        """The basis at the points, as [point, i, *axes], with `count` axes of derivatives.

        These are along the edges from corner 0 to each of the others.
        """
        table = np.asarray(self._element.tabulate(count, np.ascontiguousarray(points[:, 1:])))
        d, shape = self.dimension, (self.dimension,) * count
        rows = [
            basix.index(*np.bincount(np.array(axes, int), minlength=d).tolist())
            for axes in np.ndindex(shape)
        ]
        return np.moveaxis(table[rows, :, :, 0], 0, -1).reshape(table.shape[1:3] + shape)

    def on_facet(self, corner: int) -> Array:
        """The points of `ritz_facet` on the facet opposite a corner."""
        return np.insert(self.ritz_facet.points, corner, 0.0, axis=1)

    @cached_property
    def _products(self) -> tuple[Array, Array]:
        """The means of v_i v_j, and of ∂_a v_i ∂_b v_j as [a, b, i, j]."""
        points, weights = quadrature(self.dimension, 2 * self.order)
        values, slopes = self.derivatives(points), self.derivatives(points, 1)
        return (
            np.einsum("q,qi,qj->ij", weights, values, values),
            np.einsum("q,qia,qjb->abij", weights, slopes, slopes),
        )

    def masses(self, mesh: Mesh) -> Array:
        """∫ v_i v_j, as [element, i, j]."""
        return mesh.volumes[:, None, None] * self._products[0]

    def stiffnesses(self, mesh: Mesh, axes: slice = slice(None)) -> Array:
        """∫ ∇v_i·∇v_j, or its terms for some axes, as [element, i, j]."""
        inverse = mesh.barycentric_gradients[:, 1:, axes]
        metric = mesh.volumes[:, None, None] * (inverse @ inverse.mT)
        return np.tensordot(metric, self._products[1], 2)

    def gradients(self, mesh: Mesh, points: Array) -> Array:
        """∇v_i, as [element, point, axis, i]."""
        inverse = mesh.barycentric_gradients[:, 1:]
        return np.einsum("eax,qia->eqxi", inverse, self.derivatives(points, 1))


lagrange_element = cache(LagrangeElement)
