"""Interpolation of values on a rectangular grid in a box, by a tensor product of B-splines."""

import math
from collections.abc import Sequence

import numpy as np

from dkengine.domain import Domain
from dkengine.grid import Array
from dkengine.tables.coverage import closes_period


class TensorSpline:
    """It is periodic along a periodic axis, unless the points close the period themselves.

    Towards a wall it goes on for one step beyond the last point, and is constant from there.
    """

    def __init__(self, domain: Domain, axes: Sequence[Array], values: Array, degree: int) -> None:
        # Importing this takes a quarter of a second, which most experiments do not need.
        from scipy.interpolate import NdBSpline, make_interp_spline

        self._domain, self._axes, self._values = domain, axes, values
        self._varying = [a for a, x in enumerate(axes) if len(x) > 1]
        coefficients = values.reshape([len(axes[a]) for a in self._varying])
        knots, degrees = [], []
        for place, a in enumerate(self._varying):
            x, period, ends = axes[a], domain.lengths[a], None
            if domain.periodic[a] and np.ptp(x) < period and not closes_period(x, period):
                x, ends = np.append(x, x[0] + period), "periodic"
                coefficients = coefficients.take(np.arange(len(x)), place, mode="wrap")
            k = min(degree, len(axes[a]) // 2 * 2 - 1)
            spline = make_interp_spline(
                self._fraction(a, x), coefficients, k, bc_type=ends if k > 1 else None, axis=place
            )
            coefficients = np.moveaxis(spline.c, 0, place)
            knots.append(spline.t)
            degrees.append(k)
        if self._varying:
            self._spline = NdBSpline(tuple(knots), coefficients, tuple(degrees))

    def _fraction(self, axis: int, x: Array) -> Array:
        return (x - self._axes[axis][0]) / self._domain.lengths[axis]

    def _folded(self, axis: int, x: Array) -> Array:
        domain, points = self._domain, self._axes[axis]
        x = domain.fold(axis, x)
        if not domain.periodic[axis] or points[0] == domain.lower[axis]:
            return x
        return x - domain.lengths[axis] * np.floor((x - points[0]) / domain.lengths[axis])

    def __call__(self, coordinates: Sequence[Array], orders: Sequence[int]) -> Array:
        """The derivative of these orders, at coordinates that broadcast."""
        shape = np.broadcast_shapes(*(x.shape for x in coordinates))
        if any(order and a not in self._varying for a, order in enumerate(orders)):
            return np.zeros(shape)
        folded = {a: self._folded(a, coordinates[a]) for a in self._varying}
        values = None if any(orders) else self._given_values(folded)
        if values is None:
            values = self._interpolated(folded, orders)
        return np.broadcast_to(values, shape).copy()

    def _given_values(self, folded: dict[int, Array]) -> Array | None:
        """The values to the last bit, if all points are the grid's own."""
        index: list[Array | int] = [0] * len(self._axes)
        for a, x in folded.items():
            index[a] = np.searchsorted(self._axes[a][:-1], x)
            if not np.array_equal(self._axes[a][index[a]], x):
                return None
        return self._values[tuple(index)]

    def _interpolated(self, folded: dict[int, Array], orders: Sequence[int]) -> Array:
        fractions, factor = [], np.ones(())
        for a, x in folded.items():
            points, near = self._axes[a], x
            if not self._domain.periodic[a]:
                near = np.clip(x, 2 * points[0] - points[1], 2 * points[-1] - points[-2])
            if orders[a]:
                factor = factor * (near == x) / self._domain.lengths[a] ** orders[a]
            fractions.append(self._fraction(a, near))
        nu = [orders[a] for a in folded]
        shape = np.broadcast_shapes(*(x.shape for x in fractions))
        if math.prod(x.size for x in fractions) == math.prod(shape) > 0:
            return factor * self._on_product(fractions, nu)
        return factor * self._spline(np.stack(np.broadcast_arrays(*fractions), -1), nu=nu)

    def _on_product(self, fractions: list[Array], orders: list[int]) -> Array:
        """Values on an open mesh, one axis at a time, the shortest first."""
        from scipy.interpolate import BSpline

        spline, values = self._spline, self._spline.c
        for a in np.argsort([x.size for x in fractions]).tolist():
            line = BSpline(spline.t[a], values, int(spline.k[a]), axis=a)
            values = line(fractions[a].ravel(), orders[a])
        return values[tuple(np.arange(x.size).reshape(x.shape) for x in fractions)]
