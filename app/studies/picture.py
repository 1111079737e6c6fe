"""One plot of a study, put together curve by curve."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..ui.chart import Axis, Chart, Layer
from ..ui.html import Content, tag
from .series import BOUND, Series

BAR = 2  # standard errors on either side
KEY = f"Lines: exact. Points: sampled, ± {BAR} s.e."
GUIDES = Layer("reference slopes", "line", dash="dashed", width=1.5)
WORDS = Layer("words", "text")


def place(axis: Axis, fraction: ArrayLike) -> Any:
    """The values at these fractions of the way along an axis."""
    low, high = axis.limits or (0, 1)
    along = np.asarray(fraction)
    return low * (high / low) ** along if axis.log else low + (high - low) * along


def fraction(axis: Axis, value: ArrayLike) -> Any:
    low, high = axis.limits or (0, 1)
    at = np.asarray(value)
    return np.log(at / low) / np.log(high / low) if axis.log else (at - low) / (high - low)


def layers_of(series: Iterable[Series]) -> tuple[Layer, ...]:
    """All the lines, and over them the points. The upper bounds come last in the legend."""
    series = list(series)
    marks = sorted((m for s in series for m in s.marks()), key=lambda mark: mark.label == BOUND)
    return (*(s.line() for s in series), *marks)


class Picture:
    def __init__(self, x: Axis, y: Axis, layers: Iterable[Layer], key: str = KEY) -> None:
        self.chart = Chart(x, y, (GUIDES, *layers, WORDS))
        self.data: dict[str, dict[str, Any]] = {}
        self.title = ""  # if it depends on the data
        self.verdict = ""  # stands out under the figure, in place of the key
        self._key, self._above = key, 0

    @property
    def footer(self) -> Content:
        if self.verdict:
            return tag("p.verdict", self.verdict)
        text = self._key + (f" ({self._above} off the top)" if self._above else "")
        return tag("p.key", text, title=text)

    def add(self, name: str, **columns: Any) -> None:
        """Appends to a layer's columns."""
        layer = self.data.setdefault(name, {})
        for column, values in columns.items():
            layer[column] = np.concatenate([layer.get(column, []), np.ravel(values)])

    def line(self, name: str, x: ArrayLike, y: ArrayLike) -> None:
        """A value that is not known, or has no place on a logarithmic axis, leaves a gap."""
        values = np.asarray(y, float)
        values = np.where(values > 0, values, np.nan) if self.chart.y.log else values
        known = np.isfinite(values).any()
        self.add(name, x=x if known else [], y=values if known else [])

    def points(
        self, name: str, x: ArrayLike, data: xr.Dataset, variable: str, unit: ArrayLike = 1.0
    ) -> None:
        """A study's sampled variable, with error bars where it is resolved and bounds elsewhere.

        The layers are there before any path is, so that the legend does not change.
        """
        at, names = np.asarray(x, float), (variable, "standard_error", "upper_bound")
        value, error, bound = np.full((3, len(at)), np.nan)
        resolved = np.zeros(len(at), bool)
        if variable in data:
            value, error, bound = (data[column].values / unit for column in names)
            resolved = data.resolved.values & np.isfinite(value)
        bounded, reach = ~resolved & (bound > 0) & np.isfinite(bound), BAR * error
        bottom, top = place(self.chart.y, [0, 1])
        low = np.where(value > reach, value - reach, bottom)
        self.add(f"{name} sampled", x=at[resolved], y=value[resolved])
        self.add(
            f"{name} error bars", x=at[resolved], low=low[resolved], high=(value + reach)[resolved]
        )
        self.add(f"{name} {BOUND}", x=at[bounded], y=bound[bounded])
        self._above += int(np.sum(np.where(resolved, value, bound) > top))

    def slope(self, x: ArrayLike, y: ArrayLike, power: float, label: str, side: int = -1) -> None:
        """A dashed line of this slope on log-log axes, under the end of a curve or over it."""
        known = np.asarray(y) > 0
        if known.sum() < 2:
            return
        along, values = np.asarray(x, float)[known], np.asarray(y)[known]
        half = slice(min(len(along) // 2, len(along) - 2), None)
        along, values = along[half], values[half]
        step = place(self.chart.y, side * 0.045) / place(self.chart.y, 0)
        factors = values / along**power
        factor = step * (factors.min() if side < 0 else factors.max())
        line = np.clip(factor * along[[0, -1]] ** power, *place(self.chart.y, [0.01, 0.99]))
        ends = (line / factor) ** (1 / power)
        self.add(GUIDES.name, x=[*ends, np.nan], y=[*line, np.nan])
        across = fraction(self.chart.x, ends).mean() - 0.045 * side * np.sign(power)
        self.write(across, max(fraction(self.chart.y, line).mean() + 0.045 * side, 0.03), label)

    def write(self, across: float, up: float, text: str) -> None:
        """Centres the text at these fractions of the frame."""
        self.add(WORDS.name, x=place(self.chart.x, across), y=place(self.chart.y, up), text=text)

    def excuse(self, text: str) -> "Picture":
        """Draws nothing but the reason, on axes without figures that would mean nothing."""
        axis = self.chart.y
        blank = Axis(axis.label, axis.limits, axis.log, ticks=((float(place(axis, 0)), " "),))
        self.chart = Chart(self.chart.x, blank, self.chart.layers)
        self.data = {name: dict.fromkeys(columns, ()) for name, columns in self.data.items()}
        self._above, self._key = 0, "\xa0"
        self.write(0.5, 0.5, text)
        return self
