"""Whole laws: densities, weak distances and the joint sample, one pair of plots at a time."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, MODELS, PARTICLES
from dkengine.schemes import SCHEMES
from dkengine.studies import whole_laws

from ..settings.page_state import RESTARTS
from ..ui.chart import Axis, Layer, fit, model_layer
from ..ui.form import Form
from ..ui.html import Content, subscript, tag
from ..ui.widgets import button, labelled, select, setter
from .axes import h_axis, log_axis, n_axis
from .errors import add_slope, fitted
from .picture import Picture, layers_of
from .series import MARKERS, MODEL_SERIES
from .view import Card, StudyView

PARTS = {  # the keys of their plots, and their buttons' label and tooltip
    "densities": (("law", "law-difference"), "Densities", "Each model's law, and how they differ"),
    "distances": (("distance-n", "distance-h"), "Distances", "The weak distances of Theorem 1"),
    "joint": (("joint",), "Joint sample", "Two observations of the same paths"),
}
DENSITY = "With many particles the three laws are nearly one bell; the points are histograms."
DIFFERENCE = "An even wiggle is an error in the variance; an odd one is missing skewness."
AGAINST_H = (
    "The distances fall with h, to a floor: set by dt for Dean–Kawasaki, by N for linearised."
)
JOINT = "Each dot is one path: the cloud's tilt is the covariance of the two observations."
SHORT = {DEAN_KAWASAKI: "D–K", LINEARISED: "Lin."}
NO_LAW = "The method does not hold here: see the notes."


def _fluctuation(number: int) -> str:
    return f"√N (X{subscript(number)} − E X{subscript(number)})"


def _y_axis(data: xr.Dataset) -> Axis:
    return Axis(_fluctuation(data.attrs["observation"]), (data.y.item(0), data.y.item(-1)))


def _density(data: xr.Dataset) -> Picture:
    peak = max(fit([data.density])[1] * bool(data.density.count()), 2.5 / data.y.item(-1))
    picture = Picture(_y_axis(data), Axis("density", (0, peak)), layers_of(MODEL_SERIES.values()))
    for model in MODELS:
        part = data.sel(model=model)
        picture.line(model, data.y, part.density)
        picture.points(model, data.coords.get("bin", []), part, "sampled_density")
    return picture


def _difference(data: xr.Dataset) -> Picture:
    reach = fit([data.difference, -data.difference])
    layers = (MODEL_SERIES[model].line() for model in MODELS)
    y = Axis("density minus the particles'", reach)
    picture = Picture(_y_axis(data), y, layers, key="Lines: exact.")
    for model in MODELS:
        picture.line(model, data.y, data.difference.sel(model=model))
    return picture if data.difference.drop_sel(model=PARTICLES).count() else picture.excuse(NO_LAW)


def _distances(symbol: str, order: int, data: xr.Dataset) -> Picture:
    """Against N or h. `order` is the scheme's."""
    distances, slopes = data[f"distance_against_{symbol}"], data[f"slope_in_{symbol}"]
    x, along = (n_axis(data), data.particles) if symbol == "n" else (h_axis(data), data.h)
    layers: list[Layer] = []
    lines = {}
    for model in EQUATIONS:
        for n, j in enumerate(data.order.values.tolist()):
            name, at = f"{model} d-{j}", {"equation": model, "order": j}
            label = f"{SHORT[model] if n else MODEL_SERIES[model].label} d₋{subscript(j)}"
            style = {"label": fitted(label, "slope", slopes.sel(at)), "alpha": 1 - 0.25 * n}
            layers += [
                model_layer(model, "line", name, width=2.5 - 0.5 * n, **style),
                model_layer(model, "points", f"{name} points", marker=MARKERS[n], **style),
            ]
            lines[name] = lines[f"{name} points"] = distances.sel(at)
    y = log_axis("distance from the particles' law", distances / 2, distances * 2)
    picture = Picture(x, y, layers, key="Lines and points: exact.")
    for name, values in lines.items():
        picture.line(name, along, values)
    if not distances.count():
        return picture.excuse(NO_LAW)
    if symbol == "n":
        add_slope(picture, f"{LINEARISED} d-1", "N", -0.5, side=1)
    else:
        add_slope(picture, f"{DEAN_KAWASAKI} d-1", "h", order, side=1)
    return picture


class Laws(StudyView):
    study = whole_laws
    restarts_on = (*RESTARTS, "observation")

    def cards(self) -> list[Card]:
        return [
            Card("law", "Law of one observation", DENSITY, _density),
            Card("law-difference", "Difference", DIFFERENCE, _difference),
            Card(
                "distance-n", "Distances against N", self.study.claim, partial(self._against, "n")
            ),
            Card("distance-h", "Distances against h", AGAINST_H, partial(self._against, "h")),
            Card("joint", "Joint sample", JOINT, self._joint),
        ]

    def shown(self) -> list[Form]:
        embedded = (keys for keys, *_ in PARTS.values() if self.state.embed in keys)
        keys = next(embedded, PARTS[self.state.laws][0])
        return [card.plot for card in self._cards if card.plot.key in keys]

    def options(self) -> dict[str, Any]:
        return {"observation": min(self.state.observation, len(self.state.experiment.observe))}

    def controls(self) -> Content:
        state = self.state
        names = {n + 1: f"X{subscript(n + 1)}" for n in range(len(state.experiment.observe))}
        number, tip = self.options()["observation"], "The observation X = ⟨density at T, φ⟩"
        box = select("Observation", number, names, setter(state, "observation"), tip)
        parts = (
            button(label, partial(setattr, state, "laws", name), tip, pressed=state.laws == name)
            for name, (_, label, tip) in PARTS.items()
        )
        return [labelled("Observation", box, "inline"), tag("div.choices", parts, role="group")]

    def _against(self, symbol: str, data: xr.Dataset) -> Picture:
        return _distances(symbol, SCHEMES[self.state.experiment.scheme].order, data)

    def _joint(self, data: xr.Dataset) -> Picture:
        layers = [
            model_layer(model, "points", marker=series.marker, width=series.size * 0.7, alpha=0.6)
            for model, series in MODEL_SERIES.items()
        ]
        first, alone = self.first, len(self.state.experiment.observe) == 1
        if alone or first is None:
            blank = Picture(_y_axis(data), Axis("", (0, 1)), layers)
            return blank.excuse("This needs a second test function." if alone else "No paths yet.")
        reach = 4.5 * float(np.nanstd(first.joint.values[..., 1])) or 1.0
        y = Axis(_fluctuation(data.observed.item(1)), (-reach, reach))
        key = "The first paths of each model. Both equations share their noise, so they pair up."
        picture = Picture(_y_axis(data), y, layers, key)
        for model, pairs in zip(data.model.values.tolist(), data.joint.values, strict=True):
            known = pairs[np.isfinite(pairs[:, 0])]
            picture.add(model, x=known[:, 0], y=known[:, 1])
        return picture
