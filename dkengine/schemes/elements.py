"""Lagrange elements on a cell cut into d! simplices around its diagonal, by scikit-fem."""

from collections.abc import Iterator
from functools import cache
from itertools import permutations
from typing import Any

import numpy as np
import skfem
from skfem.models.poisson import mass

from dkengine.grid import Array
from dkengine.schemes.scheme import Cell, Position, RitzLoad
from dkengine.schemes.stencil import Offset, Stencil, Tap

MESHES: dict[int, Any] = {1: skfem.MeshLine1, 2: skfem.MeshTri1, 3: skfem.MeshTet1}
ELEMENTS: dict[tuple[int, int], Any] = {  # by dimension and degree
    (1, 1): skfem.ElementLineP1,
    (1, 2): skfem.ElementLineP2,
    (2, 1): skfem.ElementTriP1,
    (2, 2): skfem.ElementTriP2,
    (3, 1): skfem.ElementTetP1,
}
RITZ_DEGREE = {1: 9, 2: 8, 3: 5}  # of the quadrature on test functions, by dimension


class Simplex:
    """One element. Basis function i belongs to node `node[i]` of the cell `offset[i]` away."""

    def __init__(self, axes: tuple[int, ...], degree: int) -> None:
        self.dimension = dimension = len(axes)
        corners = np.cumsum([np.zeros(dimension), *np.eye(dimension)[list(axes)]], axis=0)
        self.mesh = MESHES[dimension](corners.T.copy(), np.arange(dimension + 1)[:, None])
        self.element = ELEMENTS[dimension, degree]()
        self.basis = skfem.Basis(self.mesh, self.element)
        self.dofs = self.basis.element_dofs[:, 0]
        lattice = np.rint(degree * self.basis.doflocs[:, self.dofs]).astype(int)
        self.offset = [tuple(offset) for offset in (lattice // degree).T.tolist()]
        self.node = np.ravel_multi_index(tuple(lattice % degree), (degree,) * dimension)

    def tap(self, row: int, i: int, value: float, origin: Offset = ()) -> Tap:
        return Tap(int(row), int(self.node[i]), self.offset[i], value, origin)

    def assemble(self, form: skfem.BilinearForm) -> Iterator[Tap]:
        local = form.assemble(self.basis).toarray()[np.ix_(self.dofs, self.dofs)]
        for (i, j), value in np.ndenumerate(local):
            yield self.tap(self.node[i], j, value, origin=self.offset[i])

    def noise_points(self, degree: int) -> Iterator[tuple[float, Array, Array, Array]]:
        """Each point's weight and place, and the basis' values [i] and gradients [axis, i]."""
        if degree == 1:
            centre = np.full((self.dimension, 1), 1 / (self.dimension + 1))
            rule: dict[str, Any] = {"quadrature": (centre, self.basis.W.sum(keepdims=True))}
        else:
            rule = {"intorder": degree}
        basis = skfem.Basis(self.mesh, self.element, **rule)
        values = np.array([np.asarray(v)[0] for (v,) in basis.basis])
        gradients = np.array([v.grad[:, 0] for (v,) in basis.basis])
        for point, weight in enumerate(basis.dx[0]):
            yield (
                weight,
                np.asarray(basis.global_coordinates())[:, 0, point],
                values[:, point],
                gradients[:, :, point].T,
            )

    def ritz_terms(self) -> Iterator[tuple[Array, Array]]:
        """(x, c) such that ∫ ∂φ ∂v_i = Σ c[axis, i] φ(x) over this element, along each axis.

        ∂²v is constant, so by parts ∫ ∂φ ∂v = ∮ (φ − mean φ) n ∂v: φ needs no derivative.
        """
        degree = RITZ_DEGREE[self.dimension]
        rim = skfem.FacetBasis(self.mesh, self.element, intorder=degree)
        inside = skfem.Basis(self.mesh, self.element, intorder=degree)
        on_rim, within = (
            np.asarray(b.global_coordinates()).reshape(self.dimension, -1).T for b in (rim, inside)
        )
        outflows = [v.grad * np.asarray(rim.normals) * rim.dx for (v,) in rim.basis]
        outflow = np.array(outflows).reshape(len(outflows), self.dimension, -1).T
        yield from zip(on_rim, outflow, strict=True)
        for x, weight in zip(within, inside.dx.ravel(), strict=True):
            yield x, -outflow.sum(axis=0) * weight / inside.dx.sum()


def ritz_load(simplices: list[Simplex]) -> RitzLoad:
    """Collect the elements' terms, so that a point on a shared facet is evaluated once."""
    columns: dict[Position, int] = {}
    taps: list[list[Tap]] = [[] for _ in range(simplices[0].dimension)]
    for simplex in simplices:
        for x, coefficients in simplex.ritz_terms():
            cell = np.floor(x + 1e-9).astype(int)
            column = columns.setdefault(tuple((x - cell).round(12).tolist()), len(columns))
            offset = tuple(cell.tolist())
            for (axis, i), c in np.ndenumerate(coefficients):
                taps[axis].append(Tap(int(simplex.node[i]), column, offset, c, simplex.offset[i]))
    return RitzLoad(tuple(columns), tuple(map(Stencil.of, taps)))


def _stiffness(simplices: list[Simplex], axis: int) -> Stencil:
    form = skfem.BilinearForm(lambda u, v, _: u.grad[axis] * v.grad[axis])
    return Stencil.of(tap for simplex in simplices for tap in simplex.assemble(form))


@cache
def lagrange(degree: int, noise_degree: int, dimension: int) -> Cell:
    """Elements of `degree`, with noise at the points of a rule exact to `noise_degree`."""
    simplices = [Simplex(axes, degree) for axes in permutations(range(dimension))]
    weights: list[float] = []
    points: list[Position] = []
    density: list[Tap] = []
    gradient: list[Tap] = []
    for simplex in simplices:
        for weight, x, values, gradients in simplex.noise_points(noise_degree):
            point = len(weights)
            weights.append(float(weight))
            points.append(tuple(x.tolist()))
            density += [simplex.tap(point, i, value) for i, value in enumerate(values)]
            gradient += [
                simplex.tap(point * dimension + axis, i, value)
                for (axis, i), value in np.ndenumerate(gradients)
            ]
    return Cell(
        mass=Stencil(tuple(tap for simplex in simplices for tap in simplex.assemble(mass))),
        stiffness=tuple(_stiffness(simplices, axis) for axis in range(dimension)),
        gradient=Stencil.of(gradient),
        density=Stencil.of(density),
        weights=tuple(weights),
        points=tuple(points),
        ritz_load=ritz_load(simplices),
    )
