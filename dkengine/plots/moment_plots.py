"""The running estimate of a moment, and the histogram of an observation."""

import math
from collections.abc import Mapping

import holoviews as hv
import numpy as np

from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI, LINEARISED, PARTICLES
from dkengine.plots import style
from dkengine.plots.number_text import (
    exponent_of,
    moment_name,
    power_of_ten,
    subscript,
    with_error,
)
from dkengine.plots.style import COLOURS, LABELS, Limits
from dkengine.sampling.history import FIRST_RECORD, History
from dkengine.sampling.tally import PAIRED

BAND = 1.96  # standard errors, for 95 %
PAIRED_LABEL, UNRELIABLE_LABEL = "Paired estimate", "Unreliable"

_PATHS = hv.Dimension("paths", label="number of paths")
_UPPER = hv.Dimension("upper", label="upper edge")
_BACK_TO_FRONT = (DEAN_KAWASAKI, LINEARISED, PARTICLES)  # solid lines first, so that all show


def running_moment(
    histories: Mapping[str, History],
    exact: Mapping[str, float],
    powers: tuple[int, ...],
    paths: int,
) -> hv.Overlay:
    """Estimates of one moment in their 95 % bands, and its exact values as level lines.

    histories  those to draw, by model or "paired"; one band reads best. They may be empty
    exact      the moment's exact value, by model
    powers     the moment, such as (2, 1)
    paths      how many there will be in the end. The axes hold still until then

    Crosses mark the points whose band is not reliable. Values are in the power of ten that the
    axis names.
    """
    low, high = _limits(histories, list(exact.values()), paths)
    exponent = exponent_of(max(abs(low), abs(high)))
    unit, span = 10.0**exponent, (min(max(paths / 2000, 16), 100, paths / 2), 1.15 * paths)
    name = moment_name(powers) + (f" / {power_of_ten(exponent)}" if exponent else "")
    moment = hv.Dimension("moment", label=name)

    levels = []
    for model in (model for model in _BACK_TO_FRONT if model in exact):
        ends = {"paths": np.array(span), "moment": np.full(2, exact[model] / unit)}
        level = hv.Curve(ends, _PATHS, moment, group="Exact", label=LABELS[model])
        levels.append(style.model_line(level, model, width=2))
    scaled = {
        series: History(h.paths, h.value / unit, h.standard_error / unit, h.reliable)
        for series, h in histories.items()
    }
    alpha = 0.25 if len(scaled) == 1 else 0.1
    estimates = [layer for item in scaled.items() for layer in _estimate(*item, moment, alpha)]
    doubtful = [
        (at, value)
        for history in scaled.values()
        for at, value, _, reliable in zip(*history, strict=True)
        if at >= span[0] and not reliable
    ]
    layers = [*levels, *estimates]
    if doubtful:
        crosses = hv.Scatter(doubtful, _PATHS, moment, label=UNRELIABLE_LABEL)
        layers.append(style.markers(crosses, marker="x"))
    return style.overlay(layers, logx=True, xlim=span, ylim=(low / unit, high / unit))


def boltzmann_text(variance: float, histories: Mapping[str, History]) -> str:
    """The variance at rest, and the latest estimate over it if there is one. Empty for NaN."""
    if not math.isfinite(variance):
        return ""
    exponent = exponent_of(variance)
    value = f"{variance / 10.0**exponent:.2f}·{power_of_ten(exponent)}"
    text = f"Level lines are exact. At rest, Boltzmann's law gives {value}"
    history, *others = histories.values() or [None]
    if others or history is None or not np.isfinite(history.standard_error[-1:]).any():
        return f"{text}; a single estimate is divided by that."
    ratio = with_error(history.value[-1] / variance, history.standard_error[-1] / variance, 6)
    return f"{text}; the estimate is {ratio} times that."


def _estimate(
    series: str, history: History, moment: hv.Dimension, alpha: float
) -> list[hv.Element]:
    model = DEAN_KAWASAKI if series == PAIRED else series
    label, colour = PAIRED_LABEL if series == PAIRED else LABELS[model], COLOURS[model]
    known = np.isfinite(history.standard_error)
    x, y, reach = history.paths[known], history.value[known], BAND * history.standard_error[known]
    if len(x) == 1 and x[0] > FIRST_RECORD:  # stored paths, with no curve that leads to them
        # HoloViews matches the layers of a live plot by their groups, so these have their own.
        ends = [_PATHS, moment, _PATHS.clone("last", label="number of paths, again"), _UPPER]
        bar = hv.Segments((x, y - reach, x, y + reach), ends, group="Bar", label=label)
        point = hv.Scatter((x, y), _PATHS, moment, group="Point", label=label)
        return [style.line(bar, colour, hover=False), style.markers(point, colour)]
    edges = {"paths": x, "moment": y - reach, "upper": y + reach}
    band = hv.Area(edges, _PATHS, [moment, _UPPER], group="Band", label=label)
    curve = hv.Curve({"paths": x, "moment": y}, _PATHS, moment, group="Estimate", label=label)
    width = 3.5 if series == PAIRED else 2
    return [
        style.band(band, colour, alpha, show_legend=True),
        style.model_line(curve, model, width),
    ]


def _limits(histories: Mapping[str, History], exact: list[float], paths: int) -> Limits:
    """The exact values, with room for the late bands, whose width the first paths predict."""
    latest = [h.value[-1] for h in histories.values() if h.paths.size]
    known = [value for value in exact if math.isfinite(value)] or latest or [0.0]
    low, high = min(known), max(known)
    started = [history for history in histories.values() if history.paths.size]
    spreads = [np.nan_to_num(h.standard_error[0]) * math.sqrt(h.paths[0]) for h in started]
    margin = max([1.2 * (high - low), *(12 * spread / math.sqrt(paths) for spread in spreads)])
    margin = float(margin) or abs(low) or 1.0
    # Where ρ is often negative an estimate settles elsewhere. Doubling keeps such changes rare.
    for history in started:
        away = np.maximum(history.value - high, low - history.value) - 3 * history.standard_error
        farthest = np.max(away[history.reliable & np.isfinite(away)], initial=0.0)
        while margin < 1.25 * farthest:
            margin *= 2
    return low - margin, high + margin


def observation_histogram(edges: Array, shares: Mapping[str, Array], number: int) -> hv.Overlay:
    """The density of √N (X − E X) under each model, for one observation X.

    edges   of bins that span about nine standard deviations; all zero if X does not fluctuate
    shares  by model, the share of its paths in each bin, or an empty array
    number  the observation's, counted from 1
    """
    name = f"X{subscript(number)}"
    x = hv.Dimension("fluctuation", label=f"√N ({name} − E {name})")
    fluctuates = edges[-1] > edges[0]
    low, high = (float(edges[0]), float(edges[-1])) if fluctuates else (-1.0, 1.0)
    layers = []
    for model in (model for model in _BACK_TO_FRONT if model in shares):
        data = {"fluctuation": np.empty(0), "density": np.empty(0)}
        if fluctuates and len(shares[model]):
            centres = (edges[1:] + edges[:-1]) / 2
            data = {"fluctuation": centres, "density": shares[model] / np.diff(edges)}
        steps = hv.Curve(data, x, "density", label=LABELS[model])
        layers.append(style.model_line(steps, model, width=2, interpolation="steps-mid"))
    return style.overlay(layers, xlim=(low, high), ylim=(0, 4.5 / (high - low)))
