"""Puts a study's plot together from exact curves, sampled points, reference slopes and text.

A DynamicMap matches the layers of successive plots by type, group and label. So a layer stays,
empty, while it has no data, and fitted numbers go into the legend by `legend_labels`.
"""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from bokeh.models import BasicTicker, FixedTicker, LogTicker
from numpy.typing import ArrayLike

from dkengine.plots import style
from dkengine.plots.number_text import figure, superscript
from dkengine.plots.studies.axis import Axis
from dkengine.plots.studies.series import Series

BAR = 2  # standard errors on either side of a point
UPPER_BOUND = "upper bound"
GAP = 0.045  # between a curve and its reference slope, as a fraction of the axis
STANDARD_ERROR = hv.Dimension("standard_error", label="standard error")
LONG_ENTRY = 18  # characters
TEXT_COLOUR = "#7d838d"  # legible on white and on black


def power_text(base: str, exponent: float) -> str:
    """For a whole exponent, or a negative half of one."""
    if exponent == round(exponent):
        return base + superscript(round(exponent))
    return f"1/√{base}" + (superscript(round(-2 * exponent)) if exponent < -0.5 else "")


def _restore_tickers(rendered: Any, _: hv.Overlay) -> None:
    """A Bokeh hook. HoloViews keeps an earlier plot's given ticks when an update gives none."""
    figure = rendered.state
    for axis, grid, ticks, log in (
        (figure.xaxis[0], figure.xgrid[0], rendered.xticks, rendered.logx),
        (figure.yaxis[0], figure.ygrid[0], rendered.yticks, rendered.logy),
    ):
        if ticks is None and isinstance(axis.ticker, FixedTicker):
            axis.update(ticker=LogTicker() if log else BasicTicker(), major_label_overrides={})
            grid.ticker = axis.ticker


def _set_limits(rendered: Any, layer: hv.Element) -> None:
    """A Matplotlib hook. HoloViews sets ticks before limits, which fails on an empty log axis."""
    x, y = layer.kdims
    rendered.handles["axis"].set(xlim=x.range, ylim=y.range)


class OverlayBuilder:
    """Collects layers on two axes. `finish` gives the Overlay, with points in front of lines."""

    def __init__(self, x: Axis, y: Axis) -> None:
        self.x, self.y = x, y
        self.back: list[hv.Element] = []
        self.front: list[hv.Element] = []
        self.legend: dict[str, str] = {}  # what the legend shows in place of a layer's label
        self._bounds: list[hv.Element] = []
        self._texts: list[tuple[float, float, str]] = []
        self._slopes: list[tuple[float, float]] | None = None
        self._above = self._unreliable = 0

    def element(self, kind: type, x: ArrayLike, y: ArrayLike, **names: str) -> Any:
        """A Curve or Scatter. A value that a logarithmic axis cannot show becomes NaN."""
        values = np.ravel(y).astype(float)
        values = np.where(values > 0, values, np.nan) if self.y.log else values
        columns = (np.ravel(x).astype(float), values) if np.isfinite(values).any() else ([], [])
        return kind(columns, self.x.dimension, self.y.dimension, **names)

    def curve(self, series: Series, x: ArrayLike, y: ArrayLike, width: float = 2.5) -> None:
        """Exact values. A sweep of one value gets a marker, since it has no line."""
        names = {"group": "Exact", "label": series.label}
        if np.size(x) == 1:
            self.back.append(
                style.markers(self.element(hv.Scatter, x, y, **names), series.colour, "x")
            )
        else:
            curve = self.element(hv.Curve, x, y, **names)
            self.back.append(style.line(curve, series.colour, series.dash, width))

    def limit(self, series: Series, x: ArrayLike, y: ArrayLike, label: str) -> None:
        """A broad, pale line for what the series converges to."""
        curve = self.element(hv.Curve, x, y, group=series.label, label=label)
        self.back.append(style.line(curve, series.colour, width=7, alpha=0.35))

    def error_bars(
        self, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, label: str = ""
    ) -> None:
        ends = [self.x.dimension, "bar from", "bar at", "bar to"]
        bars = hv.Segments((x, low, x, high), ends, group="Error bars", label=label)
        style.line(bars, colour, width=1.5, hover=False)
        # In Bokeh, a click on the series in the legend then hides its bars too.
        self.front.append(
            style.styled(bars, bokeh={"show_legend": True}, matplotlib={"show_legend": False})
        )

    def points(
        self, series: Series, x: ArrayLike, data: xr.Dataset, variable: str, unit: ArrayLike = 1.0
    ) -> None:
        """A sampled variable in units of `unit`, if the data have it.

        A resolved point gets an error bar, and any other is drawn at its upper bound. Points whose
        standard error is not reliable yet are left out and counted.
        """
        if variable not in data:
            return
        at = np.ravel(x).astype(float)
        value, error, bound = (
            data[name].values / unit for name in (variable, "standard_error", "upper_bound")
        )
        paths = np.broadcast_to(data.paths.values, at.shape)
        reliable = np.broadcast_to(data.reliable.values if "reliable" in data else True, at.shape)
        resolved = data.resolved.values & np.isfinite(value)
        bounded = reliable & ~resolved & (bound > 0) & np.isfinite(bound)
        self._unreliable += int(np.sum(~reliable & (paths > 0)))
        self._above += int(
            np.sum(np.where(resolved, value, bound)[resolved | bounded] > self.y.limits[1])
        )

        def scatter(y: np.ndarray, kept: np.ndarray, **names: str) -> hv.Scatter:
            columns = tuple(column[kept] for column in (at, y, error, paths))
            return hv.Scatter(
                columns, self.x.dimension, [self.y.dimension, STANDARD_ERROR, "paths"], **names
            )

        low, high = (value + side * BAR * error for side in (-1, 1))
        self.error_bars(at[resolved], low[resolved], high[resolved], series.colour, series.label)
        sampled = scatter(value, resolved, group="Sampled", label=series.label)
        self.front.append(style.markers(sampled, series.colour, series.marker, series.size))
        bounds = scatter(bound, bounded, group=series.label, label=UPPER_BOUND)
        self._bounds.append(style.markers(bounds, series.colour, "inverted_triangle", 9, alpha=0.7))

    def fitted(self, series: Series, word: str, slope: xr.DataArray) -> None:
        """Adds a fitted slope, if there is one, to the series' entry in the legend."""
        if np.isfinite(value := slope.item()):
            self.legend[series.label] = f"{series.label}, {word} {figure(value, 2)}"

    def slope(
        self, x: ArrayLike, y: ArrayLike, base: str, power: float, above: bool = False
    ) -> None:
        """A dashed line x^power on log-log axes, beside the second half of the curve (x, y)."""
        self._slopes = self._slopes or []
        known = np.ravel(y) > 0
        if known.sum() < 2:
            return
        half = slice(min(known.sum() // 2, known.sum() - 2), None)
        along, values = np.ravel(x)[known][half].astype(float), np.ravel(y)[known][half]
        side, factors = (1 if above else -1), values / along**power
        factor = (factors.max() if above else factors.min()) * self.y.at(side * GAP) / self.y.at(0)
        heights = np.clip(factor * along[[0, -1]] ** power, *self.y.at([0.01, 0.99]))
        ends = (heights / factor) ** (1 / power)
        self._slopes += [*zip(ends, heights, strict=True), (np.nan, np.nan)]
        # Text below the line stands near its end, where several schemes' curves are far apart.
        weights = [0.6, 0.4] if above else [0.2, 0.8]
        across, up = self.x.fraction(ends) @ weights, self.y.fraction(heights) @ weights
        across -= 0.05 * side * np.sign(power)
        self.write(across, np.clip(up + 0.025 * side, 0.03, 0.97), power_text(base, power))

    def write(self, across: float, up: float, text: str) -> None:
        """Centres the text at these fractions of the axes."""
        self._texts.append((float(self.x.at(across)), float(self.y.at(up)), text))

    def _annotations(self, texts: list[tuple[float, float, str]]) -> hv.Labels:
        return style.styled(
            hv.Labels(texts, [self.x.dimension, self.y.dimension], "text"),
            bokeh={"text_color": TEXT_COLOUR, "text_font_size": "14px", "text_font_style": "bold"},
            matplotlib={"color": TEXT_COLOUR, "hooks": [_set_limits]},
        )

    def finish(self, reason_empty: str = "") -> hv.Overlay:
        """With `reason_empty`, the plot shows that sentence in place of its data."""
        layers = [*self.back, *self.front, *self._bounds]
        if self._slopes is not None:
            slopes = hv.Curve(
                self._slopes, self.x.dimension, self.y.dimension, group="Reference slopes"
            )
            layers.insert(len(self.back), style.line(slopes, dash="dashed", width=1.5, hover=False))
        counts = {"above the plot": self._above, "with too few paths": self._unreliable}
        missing = "; ".join(f"{count} {why}" for why, count in counts.items() if count)
        y_ticks = list(self.y.ticks) or None
        if reason_empty:
            y_ticks = [(self.y.limits[0], " ")]  # figures would mean nothing
            layers, self._texts = [layer.clone([]) for layer in layers], []
            self.write(0.5, 0.5, reason_empty)
        elif missing:
            self.write(0.5, 0.975, f"Points not shown: {missing}")
        plot = style.overlay(
            [*layers, self._annotations(self._texts)],
            legend_labels=self.legend,
            logx=self.x.log,
            logy=self.y.log,
            xticks=list(self.x.ticks) or None,
            yticks=y_ticks,
        )
        longest = max(len(self.legend.get(layer.label, layer.label)) for layer in layers)
        return style.styled(
            plot,
            bokeh={"hooks": [_restore_tickers], "legend_opts": style.UNFRAMED},
            # Matplotlib prints long entries over each other in the narrow panels of a Layout.
            matplotlib={"legend_cols": 1 if longest > LONG_ENTRY else 2},
        )
