"""The axes of the studies. Their limits come from exact values, so sampling does not move them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from dkengine.plots.number_text import power_of_ten
from dkengine.plots.style import Limits, padded_limits

Ticks = tuple[tuple[float, str], ...]
NARROW = 150  # a logarithmic axis that spans a smaller factor also has ticks at 2 and 5


@dataclass(frozen=True)
class Axis:
    name: str  # of its dimension
    label: str
    limits: Limits
    log: bool = False
    ticks: Ticks = ()  # none for the backend's own

    @cached_property
    def dimension(self) -> hv.Dimension:
        return hv.Dimension(self.name, label=self.label, range=self.limits)

    def at(self, fraction: ArrayLike) -> Any:
        """The values at these fractions of the way along the axis."""
        (low, high), along = self.limits, np.asarray(fraction)
        return low * (high / low) ** along if self.log else low + (high - low) * along

    def fraction(self, value: ArrayLike) -> Any:
        """The inverse of `at`."""
        (low, high), at = self.limits, np.asarray(value)
        return np.log(at / low) / np.log(high / low) if self.log else (at - low) / (high - low)


def _tick(digit: int, exponent: int) -> tuple[float, str]:
    value, factor = float(f"{digit}e{exponent}"), f"{digit}·" if digit > 1 else ""
    return value, f"{value:g}" if abs(exponent + 0.5) < 4 else factor + power_of_ten(exponent)


def log_axis(name: str, label: str, *columns: ArrayLike) -> Axis:
    """Holds all the positive numbers in the columns, and spans at least a factor of ten."""
    low, high = padded_limits(columns, log=True)
    widen = max(10 * low / high, 1) ** 0.5
    low, high = low / widen, high * widen
    ticks: Ticks = ()
    if high / low < NARROW:
        exponents = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
        every = (_tick(digit, exponent) for exponent in exponents for digit in (1, 2, 5))
        ticks = tuple(tick for tick in every if low <= tick[0] <= high)
    return Axis(name, label, (low, high), log=True, ticks=ticks)


def h_axis(data: xr.Dataset) -> Axis:
    """Has a tick at each grid of the sweep, except those too close to the tick before."""
    spacings, cells = np.ravel(data.h).tolist(), np.ravel(data.cells).tolist()
    lengths, label = np.multiply(spacings, cells), data.h.attrs.get("long_name", "grid spacing h")
    side = ""  # ticks show h itself unless h × cells is the same side of the box on every grid
    is_side = (
        "long_name" not in data.h.attrs
        and np.isclose(data.h.attrs.get("sides", lengths[0]), lengths[0], atol=0).any()
    )
    if np.allclose(lengths, math.tau, rtol=1e-9, atol=0):
        side = "2π"
    elif is_side and np.allclose(lengths, lengths[0], rtol=1e-9, atol=0):
        side, label = "L", f"{label}, with L = {lengths[0]:.4g}"
    least_ratio = 1.45 + len(cells) / 20
    ticks: list[tuple[float, str]] = []
    for h, count in sorted(zip(spacings, cells, strict=True), reverse=True):
        if not ticks or ticks[-1][0] / h > least_ratio:
            ticks.append((h, f"{side}/{count}" if side else f"{h:.2g}"))
    return Axis("h", label, padded_limits([spacings], log=True), True, tuple(ticks))


def n_axis(*numbers: ArrayLike) -> Axis:
    return log_axis("particles", "number of particles N", *numbers)
