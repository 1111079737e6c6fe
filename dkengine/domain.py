"""Where the particles live: a box with periodic axes or walls, or a meshed region within one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dkengine.grid import AXES, Array, Function
from dkengine.mesh import Mesh


@dataclass(frozen=True)
class Domain:
    """The box from `lower` to `upper`. An axis that is not `periodic` has two reflecting walls.

    Reflection in a wall is the same as free motion on the box joined to its mirror image. That
    unfolded box is a torus with the sides `periods`, and `fold` maps it back.

    With a `region`, the particles live in that mesh, and the box only bounds it. Its boundary
    reflects, but on the faces of periodic axes. A mesh that fills its box is no region.
    """

    lower: tuple[float, ...]
    upper: tuple[float, ...]
    periodic: tuple[bool, ...]
    region: Mesh | None = None

    @classmethod
    def torus(cls, dimension: int) -> "Domain":
        """[−π, π)^d, the default."""
        return cls((-math.pi,) * dimension, (math.pi,) * dimension, (True,) * dimension)

    @property
    def dimension(self) -> int:
        return len(self.lower)

    @property
    def lengths(self) -> tuple[float, ...]:
        return tuple(high - low for low, high in zip(self.lower, self.upper, strict=True))

    @property
    def periods(self) -> tuple[float, ...]:
        pairs = zip(self.lengths, self.periodic, strict=True)
        return tuple(length if periodic else 2 * length for length, periodic in pairs)

    @property
    def wavenumbers(self) -> Array:
        """For each axis, that of the longest wave that fits: 1 on the default torus."""
        return 2 * np.pi / np.array(self.periods)

    @property
    def volume(self) -> float:
        return math.prod(self.lengths) if self.region is None else float(self.region.volumes.sum())

    @property
    def has_walls(self) -> bool:
        return self.region is not None or not all(self.periodic)

    @property
    def box(self) -> "Domain":
        """The same without its region."""
        return Domain(self.lower, self.upper, self.periodic)

    @property
    def is_default(self) -> bool:
        return self == Domain.torus(self.dimension)

    @property
    def displacements(self) -> "Domain":
        """The box of all x − x′: to the nearest image if periodic. Walls make no images."""
        upper = tuple(period / 2 for period in self.periods)
        return Domain(tuple(-end for end in upper), upper, self.periodic)

    def at(self, axis: int, fraction: Array) -> Array:
        """The coordinates that lie these fractions of the way from the lower end to the upper."""
        centre = (self.lower[axis] + self.upper[axis]) / 2
        return centre + self.lengths[axis] / 2 * (2 * fraction - 1)

    def points(self, axis: int, count: int, shift: float = 0.0) -> Array:
        """The lower ends of `count` equal parts of an axis, moved up by `shift` parts."""
        return self.at(axis, (np.arange(count) + shift) / count)

    def axes(self, counts: int | Sequence[int], shift: float = 0.0) -> list[Array]:
        """`points` for every axis."""
        each = np.broadcast_to(counts, self.dimension).tolist()
        return [self.points(axis, count, shift) for axis, count in enumerate(each)]

    def fold(self, axis: int, x: Array) -> Array:
        """The same points within the box. Those already there keep every bit."""
        low, high, period = self.lower[axis], self.upper[axis], self.periods[axis]
        if self.periodic[axis]:
            return x - period * np.floor((x - (low + high) / 2) / period + 0.5)
        x = x - period * np.floor((x - high) / period + 0.5)
        return np.maximum(np.where(x > high, 2 * high - x, x), low)

    def coordinate_text(self, axis: int, x: float) -> str:
        """A coordinate in a message, with as many digits as tell the box's points apart."""
        names = {-1: "−π", -0.5: "−π/2", 0.5: "π/2", 1: "π", 2: "2π"}
        length = self.lengths[axis]
        if abs(x) < 1e-7 * length:
            return "0"
        digits = 4 + max(0, math.floor(math.log10(abs(x) / length)))
        return names.get(round(x / math.pi, 6), f"{x:.{digits}g}")

    def interval_text(self, axis: int) -> str:
        """As in "[−π, π)", or "[0, 2]" between walls."""
        low, high = (self.coordinate_text(axis, ends[axis]) for ends in (self.lower, self.upper))
        return f"[{low}, {high}{')' if self.periodic[axis] else ']'}"

    def __str__(self) -> str:
        box = " × ".join(map(self.interval_text, range(self.dimension)))
        if self.region is not None:
            return f"{self.region} in {box}"
        walls = [name for name, periodic in zip(AXES, self.periodic, strict=False) if not periodic]
        return f"{box}, with walls in {' and '.join(walls)}" if walls else f"{box}, periodic"


def on_axes(function: Function, axes: Sequence[Array]) -> Array:
    """The values of `function` at every combination of the coordinates in `axes`."""
    values = function(*np.meshgrid(*axes, indexing="ij", sparse=True))
    return np.broadcast_to(values, [len(x) for x in axes]).astype(np.float64)


def at_points(function: Function, points: Array) -> Array:
    """The values of `function` at `points` [..., axis]."""
    values = function(*np.moveaxis(points, -1, 0))
    return np.broadcast_to(values, points.shape[:-1]).astype(np.float64)
