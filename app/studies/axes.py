"""The axes of the studies. They are fitted to exact curves, so they hold still under sampling."""

import math
from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..live.numbers import power_of_ten
from ..ui.chart import Axis, fit

MOST_TICKS = 7
NARROW = 2.2  # decades, below which an axis also has ticks at 2 and 5


def _tick(digit: int, exponent: int, plain: bool) -> tuple[float, str]:
    value, factor = float(f"{digit}e{exponent}"), f"{digit}·" if digit > 1 else ""
    return value, f"{value:g}" if plain or not exponent else factor + power_of_ten(exponent)


def log_axis(label: str, *columns: ArrayLike) -> Axis:
    """Holds all the positive numbers in the columns, and spans at least a factor of ten."""
    low, high = np.log10(fit(columns, log=True))
    room = max(1 - (high - low), 0) / 2
    low, high = low - room, high + room
    stride = math.ceil((high - low) / MOST_TICKS)
    ticks = (
        _tick(digit, exponent, plain=low > -4 and high < 4)
        for exponent in range(math.floor(low), math.ceil(high) + 1)
        for digit in ((1, 2, 5) if high - low < NARROW else (1,))
        if exponent % stride == 0
    )
    return Axis(label, (float(10**low), float(10**high)), log=True, ticks=tuple(ticks))


def _spread(ticks: Iterable[tuple[float, str]], ratio: float) -> tuple[tuple[float, str], ...]:
    kept: list[tuple[float, str]] = []
    for tick in ticks:
        if not kept or kept[-1][0] / tick[0] > ratio:
            kept.append(tick)
    return tuple(kept)


def h_axis(data: xr.Dataset) -> Axis:
    labels = (f"2π/{cells}" for cells in data.cells.values)
    ticks = _spread(zip(data.h.values.tolist(), labels, strict=True), 1.45 + data.h.size / 20)
    return Axis("grid spacing h", fit([data.h], log=True), log=True, ticks=ticks)


def n_axis(data: xr.Dataset) -> Axis:
    return log_axis("number of particles N", data.particles)
