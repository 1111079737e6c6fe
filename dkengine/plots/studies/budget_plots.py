"""The error budget of one moment, and the cost of a path."""

import math
from typing import NamedTuple

import holoviews as hv
import numpy as np
import xarray as xr

from dkengine.errors import InputError
from dkengine.models import DEAN_KAWASAKI, PARTICLES
from dkengine.plots import style
from dkengine.plots.number_text import figure, power_of_ten, scientific
from dkengine.plots.plot_options import check_part
from dkengine.plots.studies.axis import Axis, log_axis, n_axis
from dkengine.plots.studies.builder import BAR, UPPER_BOUND, OverlayBuilder
from dkengine.plots.studies.selection import one_moment, require, setting, split
from dkengine.plots.studies.series import model_series
from dkengine.studies.budget import SPACE, TIME_STEP

EXACT, MEASURED = "exact", "measured"
COLOURS = {EXACT: style.COLOURS[DEAN_KAWASAKI], MEASURED: "#56B4E9", UPPER_BOUND: "#b9bdc4"}
HALF_WIDTH = 0.25
CROSSING = "crossing"


class Bar(NamedTuple):
    source: str
    kind: str  # a key of COLOURS
    value: float  # with its sign; NaN if not known
    standard_error: float
    text: str


def _signed(value: float) -> str:
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{figure(float(mantissa), 1)}·{power_of_ten(int(exponent))}" if value else "0"


def _bar(source: str, data: xr.Dataset) -> Bar:
    value, kind = data.error.item(), EXACT if source in (SPACE, TIME_STEP) else MEASURED
    if math.isnan(value):
        return Bar(source, kind, value, 0.0, "not known" if kind == EXACT else "not sampled")
    if kind == EXACT:
        return Bar(source, kind, value, 0.0, _signed(value))
    error = data.standard_error.item()
    if "reliable" in data and not data.reliable.item():
        return Bar(source, kind, math.nan, error, "few paths")
    if data.resolved.item() or not (bound := data.upper_bound.item()):
        return Bar(source, kind, value, error, _signed(value))
    return Bar(source, UPPER_BOUND, bound, error, f"< {_signed(bound)}")


def _rectangles(plot: OverlayBuilder, bars: list[Bar], kind: str) -> hv.Rectangles:
    bottom = plot.y.limits[0]
    rows = [
        (n - HALF_WIDTH, bottom, n + HALF_WIDTH, abs(bar.value), bar.source, bar.value)
        for n, bar in enumerate(bars)
        if bar.kind == kind and abs(bar.value) > bottom
    ]
    corners = [plot.x.dimension, plot.y.dimension, "right", "top"]
    return style.styled(
        hv.Rectangles(rows, corners, ["source", "value"], label=kind),
        color=COLOURS[kind],
        show_legend=True,
        bokeh={"line_color": None, "hover_tooltips": ["source", "value"]},
        matplotlib={"linewidth": 0},
    )


def _errors(data: xr.Dataset, moment: object) -> hv.Overlay:
    data = one_moment(
        require(data, ("source", "moment"), ("error", "reference", "vanishes")), moment
    )
    bars = [_bar(source, part) for source, part in split(data, "source").items()]
    size = math.nan if data.vanishes.all() else abs(data.reference.values.flat[0])
    spread = data.spread.values.flat[0] if "spread" in data else size
    exact = np.array([abs(bar.value) for bar in bars if bar.kind == EXACT])
    ticks = tuple((n, bar.source.replace(" ", "\n")) for n, bar in enumerate(bars))
    label = f"error in the moment {data.moment.item()}"
    plot = OverlayBuilder(
        Axis("position", "source of error", (-0.6, len(bars) - 0.4), ticks=ticks),
        log_axis("error", label, exact / 10, 2 * exact, [2 * size, spread, spread * 1e-4]),
    )
    kinds = list(COLOURS) if "resolved" in data else [EXACT]
    plot.back += [_rectangles(plot, bars, kind) for kind in kinds]
    itself = model_series(PARTICLES)._replace(label="the moment itself")
    plot.curve(itself, plot.x.limits, [size, size])
    heights = np.array([abs(bar.value) for bar in bars])
    reach = np.array([BAR * bar.standard_error * (bar.kind == MEASURED) for bar in bars])
    uncertain = np.flatnonzero((reach > 0) & (heights > reach))
    plot.error_bars(
        uncertain, (heights - reach)[uncertain], (heights + reach)[uncertain], style.GREY
    )
    for n, (bar, top) in enumerate(
        zip(bars, np.fmax(heights + reach, plot.y.limits[0]), strict=True)
    ):
        plot.write(plot.x.fraction(n), min(plot.y.fraction(top) + 0.04, 0.96), bar.text)
    return plot.finish()


def _cost(data: xr.Dataset) -> hv.Overlay:
    """Each model's cost at the experiment's N, and a line through it: rising with N, or level."""
    if "seconds_per_path" not in data:
        raise InputError("part", "the cost is measured on paths; run the study with paths=1000")
    data, particles = require(data, ("model",), ("crossing",)), setting(data, "particles")
    y = log_axis("seconds_per_path", "processor seconds per path", [1e-7, 10])
    plot = OverlayBuilder(n_axis([30, 1e9, particles]), y)
    span = np.array(plot.x.limits)
    for model, part in split(data, "model").items():
        series, cost = model_series(model), part.seconds_per_path.item()
        line = plot.element(
            hv.Curve, span, cost * (span / particles) ** (model == PARTICLES), label=series.label
        )
        plot.back.append(style.model_line(line, model))
        reach = BAR * part.seconds_per_path_standard_error.item()
        at = np.array([particles] if cost > reach else [], float)
        plot.error_bars(
            at, 0 * at + cost - reach, 0 * at + cost + reach, series.colour, series.label
        )
        point = plot.element(hv.Scatter, particles, cost, group="Sampled", label=series.label)
        plot.front.append(style.markers(point, series.colour, series.marker, series.size))
    crossing, error = data.crossing.values.flat[0], data.crossing_standard_error.values.flat[0]
    known = 0 < crossing < math.inf and math.isfinite(error)
    if known:
        plot.legend[CROSSING] = f"{CROSSING} at N = {scientific(crossing, error)}"
    line = plot.element(
        hv.Curve, [crossing] * 2, y.limits if known else [np.nan] * 2, label=CROSSING
    )
    plot.back.append(style.line(line, dash="dashed", width=1.5, hover=False))
    return plot.finish()


def error_budget(data: xr.Dataset, moment: object = None, part: str = "errors") -> hv.Overlay:
    """The "errors" of one moment by their source, or the "cost" of a path against N."""
    return _cost(data) if check_part(part, ("errors", "cost")) == "cost" else _errors(data, moment)
