"""Lagrange elements on a cell cut into d! simplices around its diagonal, by scikit-fem."""

from collections.abc import Iterator
from functools import cache
from itertools import permutations
from typing import Any

import numpy as np
import skfem
from skfem.models.poisson import laplace, mass

from dkengine.grid import Array
from dkengine.schemes.scheme import Cell, RitzLoad
from dkengine.schemes.stencil import ROUNDING, Stencil, Tap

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
        self.offset = (lattice // degree).T
        self.node = np.ravel_multi_index(tuple(lattice % degree), (degree,) * dimension)

    def tap(self, row: int, i: int, value: float, origin: Array | int = 0) -> Tap:
        return Tap(int(row), int(self.node[i]), tuple((self.offset[i] - origin).tolist()), value)

    def assemble(self, form: skfem.BilinearForm) -> Iterator[Tap]:
        local = form.assemble(self.basis).toarray()[np.ix_(self.dofs, self.dofs)]
        for (i, j), value in np.ndenumerate(local):
            yield self.tap(self.node[i], j, value, origin=self.offset[i])

    def noise_points(self, degree: int) -> Iterator[tuple[float, Array, Array]]:
        """Each point's weight, and the basis functions' values [i] and gradients [axis, i]."""
        if degree == 1:
            centre = np.full((self.dimension, 1), 1 / (self.dimension + 1))
            rule: dict[str, Any] = {"quadrature": (centre, self.basis.W.sum(keepdims=True))}
        else:
            rule = {"intorder": degree}
        basis = skfem.Basis(self.mesh, self.element, **rule)
        values = np.array([np.asarray(v)[0] for (v,) in basis.basis])
        gradients = np.array([v.grad[:, 0] for (v,) in basis.basis])
        for point, weight in enumerate(basis.dx[0]):
            yield weight, values[:, point], gradients[:, :, point].T

    def ritz_terms(self) -> Iterator[tuple[int, Array, float]]:
        """(i, x, c) such that ∫ ∇φ·∇v_i = Σ c φ(x) over this element.

        Δv is constant, so by parts ∫ ∇φ·∇v = ∮ (φ − mean φ) ∂v/∂n: φ needs no derivative.
        """
        degree = RITZ_DEGREE[self.dimension]
        rim = skfem.FacetBasis(self.mesh, self.element, intorder=degree)
        inside = skfem.Basis(self.mesh, self.element, intorder=degree)
        points = np.concatenate(
            [
                np.asarray(b.global_coordinates()).reshape(self.dimension, -1).T
                for b in (rim, inside)
            ]
        )
        for i, (v,) in enumerate(rim.basis):
            outflow = ((v.grad * np.asarray(rim.normals)).sum(axis=0) * rim.dx).ravel()
            coefficients = np.append(outflow, -outflow.sum() * inside.dx / inside.dx.sum())
            for x, c in zip(points, coefficients, strict=True):
                if abs(c) > ROUNDING:
                    yield i, x, c


def ritz_load(simplices: list[Simplex]) -> RitzLoad:
    """Collect the elements' terms, so that a point on a shared facet is evaluated once."""
    columns: dict[tuple[float, ...], int] = {}
    taps = []
    for simplex in simplices:
        for i, x, c in simplex.ritz_terms():
            cell = np.floor(x + 1e-9)
            column = columns.setdefault(tuple((x - cell).round(12).tolist()), len(columns))
            offset = tuple((cell.astype(int) - simplex.offset[i]).tolist())
            taps.append(Tap(int(simplex.node[i]), column, offset, c))
    return RitzLoad(tuple(columns), Stencil.of(taps))


@cache
def lagrange(degree: int, noise_degree: int, dimension: int) -> Cell:
    """Elements of `degree`, with noise at the points of a rule exact to `noise_degree`."""
    simplices = [Simplex(axes, degree) for axes in permutations(range(dimension))]
    weights: list[float] = []
    density: list[Tap] = []
    gradient: list[Tap] = []
    for simplex in simplices:
        for weight, values, gradients in simplex.noise_points(noise_degree):
            point = len(weights)
            weights.append(float(weight))
            density += [simplex.tap(point, i, value) for i, value in enumerate(values)]
            gradient += [
                simplex.tap(point * dimension + axis, i, value)
                for (axis, i), value in np.ndenumerate(gradients)
            ]
    return Cell(
        mass=Stencil.of(tap for simplex in simplices for tap in simplex.assemble(mass)),
        stiffness=Stencil.of(tap for simplex in simplices for tap in simplex.assemble(laplace)),
        gradient=Stencil.of(gradient),
        density=Stencil.of(density),
        weights=tuple(weights),
        ritz_load=ritz_load(simplices),
    )
