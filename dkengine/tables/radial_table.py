"""A function of the distance r from the origin, given by its values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dkengine.domain import Domain
from dkengine.errors import InputError
from dkengine.grid import Array
from dkengine.tables.grid_table import check_degree
from dkengine.tables.table import Origin, Table, finite_numbers, rising_numbers

SETTLED = 0.05  # of the steepest slope: a table that ends more steeply gets a warning


@dataclass(frozen=True, init=False, repr=False)
class RadialTable(Table):
    """Values at rising distances `r` from 0 on, in any dimension. Beyond them it is constant.

    The first distance may also be up to one step from 0. `degree` is that of the interpolating
    spline. The attribute `x` holds the distances.
    """

    def __init__(
        self,
        values: ArrayLike,
        r: ArrayLike,
        degree: int = 1,
        *,
        origin: Origin = Origin(),  # noqa: B008
    ) -> None:
        numbers, distances = finite_numbers(values, "values"), rising_numbers(r, "r")
        if len(distances) != len(numbers):
            raise InputError(
                "table",
                f"the table has {len(distances)} r but {len(numbers)} values; give one each",
            )
        if not 0 <= distances[0] <= 1.01 * (distances[1] - distances[0]):
            raise InputError(
                "table",
                f"the table starts at r = {distances[0]:g}; start it at r = 0, with a finite "
                "value, since the particles can come arbitrarily close",
            )
        vars(self).update(values=numbers, x=distances, degree=check_degree(degree), origin=origin)

    def in_domain(self, domain: Domain | None, is_density: bool = False) -> Self:
        return self if domain == self.domain else self._with(domain=domain)

    @property
    def dimension(self) -> int:
        return self.domain.dimension if self.domain else 1

    @cached_property
    def _spline(self) -> Callable[[Array], Array]:
        r, values = self.axes[0], self.array
        if self.degree == 1:
            return lambda at: np.interp(at, r, values)
        from scipy.interpolate import make_interp_spline  # slow to import

        if r[0] > 0:
            r, values = np.r_[-r[::-1], r], np.r_[values[::-1], values]
        return make_interp_spline(r, values, min(self.degree, len(r) // 2 * 2 - 1))

    def __call__(self, *coordinates: ArrayLike) -> Array:
        if len(coordinates) != self.dimension:
            raise TypeError(f"this table takes {self.dimension} coordinate(s)")
        folded = (self.box.fold(a, np.asarray(x, np.float64)) for a, x in enumerate(coordinates))
        distance = reduce(np.hypot, folded, np.zeros(()))
        return np.asarray(self._spline(np.minimum(distance, self.axes[0][-1])))

    def derivative(self, orders: Sequence[int], *coordinates: ArrayLike) -> Array:
        if any(orders):
            raise TypeError("a table of distances gives only its values")
        return self(*coordinates)

    @property
    def latex(self) -> str:
        return rf"\text{{table of {len(self.values)} values in }}r"

    @property
    def warnings(self) -> tuple[str, ...]:
        r = self.axes[0]
        slopes = np.abs(np.diff(self.array) / np.diff(r))
        farthest = float(np.hypot.reduce(self.box.upper))
        if r[-1] + 1.01 * (r[-1] - r[-2]) >= farthest or slopes[-1] <= SETTLED * slopes.max():
            return self.origin.warnings
        return (
            *self.origin.warnings,
            f"the table ends at r = {r[-1]:g} while it still slopes, and there is no force beyond. "
            f"If that is not the cutoff, check its units, or extend it to r = {farthest:.4g}.",
        )

    def as_read(self) -> dict[str, Any]:
        read = super().as_read()
        read["columns"] = {"r": self.origin.x or "r", "values": read["columns"]["values"]}
        read["r_range"] = read.pop("x_range")
        return read | {"degree": self.degree}

    @property
    def understood(self) -> str:
        return super().understood.replace("; x from", "; r from", 1)

    def to_dict(self) -> dict[str, Any]:
        degree = {"degree": self.degree} if self.degree > 1 else {}
        return {**degree, "r": self.axes[0].tolist(), "values": list(self.values)}

    def __str__(self) -> str:
        return f"table of {len(self.values)} values in r"
