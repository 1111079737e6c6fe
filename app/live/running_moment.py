"""The running estimate of one moment, closing in on its exact values."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dkengine.models import DEAN_KAWASAKI, EQUATIONS, MODELS

from ..server.tab_budget import LIMITS
from ..settings.page_state import State
from ..settings.typed_fields import Powers, powers_text
from ..ui.chart import COLOURS, Axis, Chart, Layer, Limits, model_layer
from ..ui.html import Content, tag
from ..ui.plot import Plot
from ..ui.widgets import button, select, setter
from .ensemble import FIRST_RUNG, PAIRED, Results
from .numbers import exponent_of, moment_name, power_of_ten

BAND = 1.96  # standard errors, for 95 %
SKEW_ORDERS = (3, 5, 7)
PAIRED_LABEL = "Dean–Kawasaki, paired"
LAYERS = (
    *(model_layer(m, "band", f"{m} band", alpha=0.07) for m in MODELS),
    Layer(f"{PAIRED} band", "band", PAIRED_LABEL, COLOURS[DEAN_KAWASAKI], alpha=0.3),
    *(model_layer(m, width=1.25, alpha=0.8) for m in MODELS),
    *(model_layer(m, name=f"{m} exact", width=2) for m in MODELS[::-1]),
    Layer(PAIRED, "line", PAIRED_LABEL, COLOURS[DEAN_KAWASAKI], width=3.5),
)
# An opened result file has one estimate of each series, and no curve that leads to it.
LONE_LAYERS = tuple(
    replace(layer, name=f"{layer.name} {kind}", kind=kind, width=2.5, alpha=1)
    for layer in LAYERS
    if layer.name in (*MODELS, PAIRED)
    for kind in ("bars", "points")
)
CAPTIONS = (
    "Estimates, in their 95 % bands, close in on the level lines: the exact values.",
    "Level lines are exact, and the linearised one is at zero. Plain estimates stay wide (95 % "
    "bands); the paired one settles sooner.",
)


def _is_skew(powers: Powers) -> bool:
    """Whether this is an odd moment beyond the mean: one that linearising loses."""
    return sum(powers) in SKEW_ORDERS


def chosen_moment(state: State) -> int:
    """The index of the moment that the state names. Failing that, it is the first that parts the
    models in one dimension, where there are paths enough to see it, and the first otherwise."""
    moments = state.experiment.moments
    named = (n for n, powers in enumerate(moments) if powers_text(powers) == state.moment)
    odd = (n for n, powers in enumerate(moments) if _is_skew(powers))
    return next(named, next(odd, 0) if state.experiment.dimension == 1 else 0)


def _limits(results: Results, index: int) -> Limits:
    """The exact values, with room for late bands, whose width the first paths foretell."""
    exact = [float(values[index]) for values in results.known.values.values()]
    powers = results.experiment.moments[index]
    series = PAIRED if _is_skew(powers) else DEAN_KAWASAKI
    margin = 1.2 * (max(exact) - min(exact))
    if (progress := results.of(series)) and progress.passed:
        first = progress.passed[0]
        spread = first.estimates[series].standard_error[index] * math.sqrt(first.paths)
        margin = max(margin, np.nan_to_num(spread) * 16 / math.sqrt(results.budgets[EQUATIONS]))
    margin = float(margin) or abs(exact[0]) or 1.0
    return min(exact) - margin, max(exact) + margin


class Moments:
    def __init__(self, state: State) -> None:
        self.state = state
        self._results: Results | None = None
        self.plot = Plot("moments", "Running moment", CAPTIONS[0], self._controls, self._status)

    def show(self, results: Results | None) -> None:
        self._results = results
        if results is None:
            self.plot.clear()
            return
        index, stop = chosen_moment(self.state), results.budgets[EQUATIONS]
        powers, (low, high) = results.experiment.moments[index], _limits(results, index)
        exponent = exponent_of(max(abs(low), abs(high)))
        unit, span = 10.0**exponent, (min(max(stop / 2000, 16), 100, stop / 2), 1.15 * stop)
        data: dict[str, Any] = {
            f"{model} exact": {"x": span, "y": [values[index] / unit] * 2}
            for model, values in results.known.values.items()
        }
        for series in (*MODELS, PAIRED):
            if (progress := results.of(series)) and (points := progress.points):
                x = [point.paths for point in points]
                y = np.array([p.estimates[series].value[index] for p in points]) / unit
                errors = np.array([p.estimates[series].standard_error[index] for p in points])
                reach = BAND * errors / unit
                data[series] = {"x": x, "y": y}
                data[f"{series} band"] = {"x": x, "low": y - reach, "high": y + reach}
                if len(x) == 1 and x[0] > FIRST_RUNG:
                    data[f"{series} points"] = data.pop(series)
                    data[f"{series} bars"] = data.pop(f"{series} band")
        self.plot.caption = CAPTIONS[_is_skew(powers)]
        label = moment_name(powers) + (f" / {power_of_ten(exponent)}" if exponent else "")
        axes = Axis("number of paths", span, log=True), Axis(label, (low / unit, high / unit))
        lone = any(layer.name in data for layer in LONE_LAYERS)
        self.plot.draw(Chart(*axes, LAYERS + LONE_LAYERS if lone else LAYERS), data)

    def _controls(self) -> Content:
        moments = self.state.experiment.moments
        options = {powers_text(powers): f"({powers_text(powers)})" for powers in moments}
        value = powers_text(moments[chosen_moment(self.state)])
        tip = "The powers of the moment to plot"
        return select("Moment", value, options, setter(self.state, "moment"), tip)

    def _status(self) -> Content:
        if self._results is None:
            return tag("div.status", "Computing the exact values…")
        paths, stop = self._results.progress[EQUATIONS].paths, self._results.budgets[EQUATIONS]
        more = button(
            "More paths",
            lambda: self.state.param.update(budget=4 * self.state.budget, playing=True),
            f"Sample four times as many paths, up to {LIMITS.max_paths:,}",
            kind="quiet",
            disabled=stop >= LIMITS.max_paths
            or 4 * self.state.budget > State.param.budget.bounds[1],
        )
        bar = tag("progress", value=paths, max=stop, aria_label="Paths sampled")
        return tag(
            "div.status", bar, tag("output", f"{paths:,} of {stop:,} paths", aria_live="off"), more
        )
