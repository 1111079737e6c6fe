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
    significant,
    subscript,
    with_error,
)
from dkengine.plots.plot_values import PlotValues, Values
from dkengine.plots.style import COLOURS, LABELS, Limits
from dkengine.sampling.history import FIRST_RECORD, History
from dkengine.sampling.tally import PAIRED

BAND = 1.96  # standard errors, for 95 %
PAIRED_LABEL, UNRELIABLE_LABEL = "Paired estimate", "Unreliable"
OFF_SCALE = "off the scale"
MOST_RATIO = 20  # of a linearised moment to the other models', for both to be read on one axis

_PATHS = hv.Dimension("paths", label="number of paths")
_UPPER = hv.Dimension("upper", label="upper edge")
_BACK_TO_FRONT = (DEAN_KAWASAKI, LINEARISED, PARTICLES)  # solid lines first, so that all show
_MODELS = {PAIRED_LABEL: DEAN_KAWASAKI} | {label: model for model, label in LABELS.items()}


def running_moment(
    histories: Mapping[str, History],
    exact: Mapping[str, float],
    powers: tuple[int, ...],
    paths: int,
) -> hv.Overlay:
    """Estimates of one moment in their 95 % bands, and its exact values as level lines.

    histories  those to draw, by model or "paired"; one band reads best. They may be empty
    exact      the moment's exact value, by model; NaN where there is none
    powers     the moment, such as (2, 1)
    paths      how many there will be in the end. The axes hold still until then

    Crosses mark the points whose band is not reliable. Values are in the power of ten that the
    axis names. If the linearised equation is off the scale, the legend says so.
    """
    values = running_moment_values(histories, exact, powers, paths)
    moment = hv.Dimension("moment", label=values.label)
    estimates = sum(name.startswith(("Band", "Bar")) for name in values.columns)
    alpha = 0.25 if estimates == 1 else 0.1
    layers = [_moment_layer(*item, moment, alpha) for item in values.columns.items()]
    return style.overlay(layers, logx=True, xlim=values.xlim, ylim=values.ylim)


def _moment_layer(
    name: str, columns: tuple[Array, ...], moment: hv.Dimension, alpha: float
) -> hv.Element:
    """HoloViews matches the layers of a live plot by their groups, so each kind has its own."""
    if name == UNRELIABLE_LABEL:
        return style.markers(hv.Scatter(columns, _PATHS, moment, label=name), marker="x")
    group, _, label = name.partition(": ")
    model, names = _MODELS[label.partition(": ")[0]], {"group": group, "label": label}
    data = dict(zip(("paths", "moment", "upper"), columns, strict=False))
    if group == "Bar":
        ends = [_PATHS, moment, _PATHS.clone("last", label="number of paths, again"), _UPPER]
        return style.line(hv.Segments(columns, ends, **names), COLOURS[model], hover=False)
    if group == "Point":
        return style.markers(hv.Scatter(data, _PATHS, moment, **names), COLOURS[model])
    if group == "Band":
        band = hv.Area(data, _PATHS, [moment, _UPPER], **names)
        return style.band(band, COLOURS[model], alpha, show_legend=True)
    width = 3.5 if label == PAIRED_LABEL else 2
    return style.model_line(hv.Curve(data, _PATHS, moment, **names), model, width)


def running_moment_values(
    histories: Mapping[str, History],
    exact: Mapping[str, float],
    powers: tuple[int, ...],
    paths: int,
) -> PlotValues:
    """The numbers that `running_moment` draws."""
    exact = {model: value for model, value in exact.items() if math.isfinite(value)}
    labels = dict(LABELS)
    if DEAN_KAWASAKI in exact:
        low, high = _limits(histories, list(exact.values()), paths)
    else:
        if not _linearised_fits(histories, exact.get(LINEARISED, 0.0)):
            histories = {series: h for series, h in histories.items() if series != LINEARISED}
            exact[LINEARISED] = math.nan
            if any(history.paths.size for history in histories.values()):
                labels[LINEARISED] += f": {OFF_SCALE}"
        low, high = _limits_of_estimates(histories, list(exact.values()), paths)
    exponent = exponent_of(max(abs(low), abs(high)))
    unit, span = 10.0**exponent, (min(max(paths / 2000, 16), 100, paths / 2), 1.15 * paths)
    name = moment_name(powers) + (f" / {power_of_ten(exponent)}" if exponent else "")

    columns: Values = {
        f"Exact: {labels[model]}": (np.array(span), np.full(2, exact[model] / unit))
        for model in _BACK_TO_FRONT
        if model in exact
    }
    scaled = {
        series: History(h.paths, h.value / unit, h.standard_error / unit, h.reliable)
        for series, h in histories.items()
    }
    for series, history in scaled.items():
        columns |= _estimate(PAIRED_LABEL if series == PAIRED else LABELS[series], history)
    doubtful = [
        (at, value)
        for history in scaled.values()
        for at, value, _, reliable in zip(*history, strict=True)
        if at >= span[0] and not reliable and math.isfinite(value)
    ]
    if doubtful:
        columns[UNRELIABLE_LABEL] = tuple(np.transpose(doubtful))
    return PlotValues(columns, span, (low / unit, high / unit), name)


def is_off_scale(linearised: float, values: Array, errors: Array) -> bool:
    """Whether a linearised moment dwarfs these estimates of the other models."""
    sizes = np.abs(values) + 3 * np.nan_to_num(errors)
    return bool(0 < MOST_RATIO * np.nanmax(sizes, initial=0.0) < abs(linearised))


def _linearised_fits(histories: Mapping[str, History], level: float) -> bool:
    """Whether it can share an axis with the other models. Until they have paths, nobody knows."""
    others = [history for series, history in histories.items() if series != LINEARISED]
    started = [(h.value[-1], h.standard_error[-1]) for h in others if h.paths.size]
    if not started:
        return not others
    own = histories[LINEARISED].standard_error[-1:] if LINEARISED in histories else ()
    return not is_off_scale(np.nanmax([abs(level), *own]), *np.transpose(started))


def linearised_text(histories: Mapping[str, History], level: float, powers: tuple[int, ...]) -> str:
    """With an interaction: the one exact value, and how Dean–Kawasaki's estimate compares."""
    lead = "With an interaction only the linearised equation has an exact value"
    if not math.isfinite(level):
        return f"{lead}, and that has overflowed."
    text = f"{lead}, {significant(level)}"
    started = {series: history for series, history in histories.items() if history.paths.size}
    if not _linearised_fits(started, level):
        return f"{text}, which is {OFF_SCALE}."
    history = started.get(PAIRED) or started.get(DEAN_KAWASAKI)
    if history is None or not level or sum(powers) % 2 or math.isnan(history.standard_error[-1]):
        return f"{text}."
    ratio = with_error(history.value[-1] / level, history.standard_error[-1] / abs(level), 3)
    return f"{text}. Dean–Kawasaki's estimate is {ratio} times that."


def boltzmann_text(variance: float, histories: Mapping[str, History]) -> str:
    """The variance at rest, and the latest estimate over it if there is one. Empty for NaN."""
    if not math.isfinite(variance):
        return ""
    text = f"Level lines are exact. At rest, Boltzmann's law gives {significant(variance)}"
    history, *others = histories.values() or [None]
    if others or history is None or not np.isfinite(history.standard_error[-1:]).any():
        return f"{text}; a single estimate is divided by that."
    ratio = with_error(history.value[-1] / variance, history.standard_error[-1] / variance, 6)
    return f"{text}; the estimate is {ratio} times that."


def _estimate(label: str, history: History) -> Values:
    known = np.isfinite(history.standard_error)
    x, y, reach = history.paths[known], history.value[known], BAND * history.standard_error[known]
    if len(x) == 1 and x[0] > FIRST_RECORD:  # stored paths, with no curve that leads to them
        return {f"Bar: {label}": (x, y - reach, x, y + reach), f"Point: {label}": (x, y)}
    return {f"Band: {label}": (x, y - reach, y + reach), f"Estimate: {label}": (x, y)}


def _limits(histories: Mapping[str, History], exact: list[float], paths: int) -> Limits:
    """The exact values, with room for the late bands, whose width the first paths predict."""
    low, high = min(exact), max(exact)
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


def _limits_of_estimates(
    histories: Mapping[str, History], exact: list[float], paths: int
) -> Limits:
    """The exact values and the bands, but for the first few, which would dwarf the rest."""
    started = [history for history in histories.values() if history.paths.size]
    edges = []
    for history in started:
        late = history.paths >= min(history.paths[-1], paths / 100)
        values, reach = history.value[late], BAND * np.nan_to_num(history.standard_error[late])
        edges += [values - reach, values + reach]
    return style.padded_limits([exact, *edges])


def observation_histogram(
    edges: Array, shares: Mapping[str, Array], number: int, interacting: bool = False
) -> hv.Overlay:
    """The density of √N (X − E X) under each model, for one observation X.

    edges        of bins that span about nine standard deviations; all zero if X does not fluctuate
    shares       by model, the share of its paths in each bin, or an empty array
    number       the observation's, counted from 1
    interacting  whether the particles interact. Then X is measured from the mean field's value
    """
    values = histogram_values(edges, shares, number, interacting)
    x, layers = hv.Dimension("fluctuation", label=values.label), []
    for label, (centres, density) in values.columns.items():
        steps = hv.Curve({"fluctuation": centres, "density": density}, x, "density", label=label)
        layers.append(style.model_line(steps, _MODELS[label], width=2, interpolation="steps-mid"))
    return style.overlay(layers, xlim=values.xlim, ylim=values.ylim)


def histogram_values(
    edges: Array, shares: Mapping[str, Array], number: int, interacting: bool = False
) -> PlotValues:
    """The numbers that `observation_histogram` draws."""
    name = f"X{subscript(number)}"
    centre = "mean field" if interacting else f"E {name}"
    fluctuates = edges[-1] > edges[0]
    low, high = (float(edges[0]), float(edges[-1])) if fluctuates else (-1.0, 1.0)
    columns: Values = {}
    for model in (model for model in _BACK_TO_FRONT if model in shares):
        columns[LABELS[model]] = (np.empty(0), np.empty(0))
        if fluctuates and len(shares[model]):
            columns[LABELS[model]] = ((edges[1:] + edges[:-1]) / 2, shares[model] / np.diff(edges))
    top = 4.5 / (high - low)  # holds a bell, and moves only in large steps for anything narrower
    while interacting and any(y.max(initial=0.0) > top for _, y in columns.values()):
        top *= 1.5
    return PlotValues(columns, (low, high), (0, top), f"√N ({name} − {centre})")
