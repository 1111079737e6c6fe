"""A function of up to three coordinates, given by its values on a rectangular grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dkengine.errors import InputError
from dkengine.grid import AXES, Array
from dkengine.tables.coverage import even_points
from dkengine.tables.splines import TensorSpline
from dkengine.tables.table import Origin, Table, rising_numbers
from dkengine.validation import limits

DEGREES = (1, 3, 5, 7)


def check_degree(degree: object) -> int:
    if not isinstance(degree, int | np.integer) or degree not in DEGREES:
        raise InputError("table", "the degree must be 1, 3, 5 or 7")
    return int(degree)


def number_array(items: Any, name: str) -> Array:
    """An array of finite floats of any shape, or an `InputError` that says where it is not."""
    try:
        array = np.asarray(items)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        raise InputError("table", f"the {name} must be real numbers, in rows of equal length")
    if array.size > limits.TABLE_NUMBERS:
        raise InputError(
            "table", f"the {name} are {array.size:,} numbers; thin them to {limits.TABLE_NUMBERS:,}"
        )
    for bad, cause in ((np.ma.getmask(items), "masked"), (~np.isfinite(array), "not finite")):
        if np.any(bad):
            index = np.argwhere(bad)[0].tolist()
            raise InputError("table", f"the {name} are {cause} at index {index}; fill that in")
    return array.astype(float)


@dataclass(frozen=True, init=False, repr=False)
class GridTable(Table):
    """Values on a rectangular grid of any shape, interpolated over an experiment's box.

    values   an array indexed [x], [x, y] or [x, y, z]. An image, whose rows run down in y, is
             `image[::-1].T`. Along an axis of length one the function is constant
    x, y, z  rising coordinates. Without them, the n values of an axis stand at lower + iL/n if it
             is periodic, and at the centres of n equal cells between walls
    degree   of the interpolating spline: 1, 3, 5 or 7. A smooth potential is best given with 3

    The attribute `values` is flat, in C order, and `array` has the shape.
    """

    shape: tuple[int, ...] = ()
    y: tuple[float, ...] | None = None
    z: tuple[float, ...] | None = None

    def __init__(
        self,
        values: ArrayLike,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        degree: int = 1,
        *,
        origin: Origin = Origin(),  # noqa: B008
    ) -> None:
        array = number_array(values, "values")
        if not 1 <= array.ndim <= 3 or not array.size:
            raise InputError(
                "table", f"the values have shape {array.shape}; give one index for each coordinate"
            )
        vars(self).update(
            values=tuple(array.ravel().tolist()),
            shape=array.shape,
            degree=check_degree(degree),
            origin=origin,
        )
        for axis, (name, given) in enumerate(zip(AXES, (x, y, z), strict=True)):
            points = None if given is None else rising_numbers(given, name)
            if points and array.shape[axis : axis + 1] != (len(points),):
                raise InputError(
                    "table",
                    f"the table has {len(points)} {name} but values of shape {array.shape}; "
                    f"index them [{', '.join(AXES[: max(array.ndim, axis + 1)])}]",
                )
            vars(self)[name] = points

    @property
    def coordinates(self) -> tuple[tuple[float, ...] | None, ...]:
        return (self.x, self.y, self.z)[: len(self.shape)]

    @cached_property
    def array(self) -> Array:
        return np.reshape(self.values, self.shape)

    @cached_property
    def axes(self) -> list[Array]:
        return [
            even_points(self.box, axis, count) if given is None else np.array(given)
            for axis, (given, count) in enumerate(zip(self.coordinates, self.shape, strict=True))
        ]

    @cached_property
    def knots(self) -> tuple[Array, Array]:
        """In one dimension, the points and their values."""
        return self.axes[0], self.array

    def slope(self, x: ArrayLike) -> Array:
        return self.derivative((1,), x)

    @cached_property
    def _spline(self) -> TensorSpline:
        return TensorSpline(self.box, self.axes, self.array, self.degree)

    def derivative(self, orders: Sequence[int], *coordinates: ArrayLike) -> Array:
        if len(coordinates) != self.dimension:
            raise TypeError(f"this table takes {self.dimension} coordinate(s)")
        values = self._spline([np.asarray(x, np.float64) for x in coordinates], orders)
        return np.maximum(values, 0.0) if self.is_density and not any(orders) else values

    @property
    def latex(self) -> str:
        shape = r" \times ".join(map(str, self.shape))
        return rf"\text{{table of }}{shape}\text{{ values}}"

    @property
    def understood(self) -> str:
        parts = [f"{' × '.join(map(str, self.shape))} values"]
        if self.origin.file:
            parts[0] += f" of {self.origin.file}"
        for name, x in zip(AXES, self.axes, strict=False):
            parts.append(f"{name} from {x[0]:z.6g} to {x[-1]:z.6g}" if x[1:].size else f"no {name}")
        parts.append(f"values from {min(self.values):z.6g} to {max(self.values):z.6g}")
        parts.append(f"a spline of degree {self.degree}" if self.degree > 1 else "linear between")
        return "; ".join(parts).replace(" -", " −")

    def as_read(self) -> dict[str, Any]:
        ranges = {
            f"{name}_range": [float(x[0]), float(x[-1])]
            for name, x in zip(AXES, self.axes, strict=False)
        }
        return {
            "shape": list(self.shape),
            "file": self.origin.file or None,
            **ranges,
            "value_range": [min(self.values), max(self.values)],
            "degree": self.degree,
        }

    def to_dict(self) -> dict[str, Any]:
        """The arguments that make this table again."""
        given = {name: list(x) for name, x in zip(AXES, self.coordinates, strict=False) if x}
        return {"degree": self.degree, **given, "values": self.array.tolist()}

    def __str__(self) -> str:
        return f"table of {' × '.join(map(str, self.shape))} values"
