"""Whole laws: their densities, the weak distances between them, and a joint sample."""

from collections.abc import Callable
from functools import partial

import holoviews as hv
import numpy as np
import xarray as xr

from dkengine.errors import InputError
from dkengine.models import DEAN_KAWASAKI, LINEARISED, PARTICLES
from dkengine.plots import style
from dkengine.plots.number_text import subscript
from dkengine.plots.plot_options import check_part
from dkengine.plots.studies.axis import Axis, h_axis, log_axis, n_axis
from dkengine.plots.studies.builder import OverlayBuilder
from dkengine.plots.studies.selection import one_model, require, setting, split
from dkengine.plots.studies.series import MARKERS, model_series
from dkengine.schemes import SCHEMES

SHORT_LABELS = {DEAN_KAWASAKI: "D–K", LINEARISED: "Lin."}
NO_LAW = "The method does not hold here: see the notes."
FIRST_PATHS = 16  # the least that a slice has, so an axis that is fitted to these holds still


def _fluctuation(observation: int) -> str:
    return f"√N (X{subscript(observation)} − E X{subscript(observation)})"


def _fluctuation_axis(data: xr.Dataset) -> Axis:
    if data.y.size < 2:
        raise InputError("plot", "a law needs two or more values of y; select a range of them")
    limits = float(data.y.min()), float(data.y.max())
    return Axis("y", _fluctuation(int(data.attrs["observation"])), limits)


def _density(data: xr.Dataset) -> hv.Overlay:
    data = require(data, ("model", "y"), ("density",))
    x = _fluctuation_axis(data)
    peak = style.padded_limits([data.density])[1] if data.density.count() else 0
    plot = OverlayBuilder(
        x, Axis("density", "density", (0, max(peak, 2.5 / max(map(abs, x.limits)))))
    )
    for model, part in split(data, "model").items():
        plot.curve(model_series(model), data.y, part.density)
        plot.points(model_series(model), data.coords.get("bin", []), part, "sampled_density")
    return plot.finish()


def _difference(data: xr.Dataset) -> hv.Overlay:
    data = require(data, ("model", "y"), ("difference",))
    limits = style.padded_limits([data.difference, -data.difference])
    plot = OverlayBuilder(
        _fluctuation_axis(data), Axis("difference", "density minus the particles'", limits)
    )
    for model, part in split(data, "model").items():
        plot.curve(model_series(model), data.y, part.difference)
    known = data.difference.where(data.model != PARTICLES).count()
    return plot.finish("" if known else NO_LAW)


def _distances(symbol: str, data: xr.Dataset) -> hv.Overlay:
    """Against N if `symbol` is "n", and against h if it is "h"."""
    variables = distance, slope = f"distance_against_{symbol}", f"slope_in_{symbol}"
    data = require(
        data, ("equation", "order", "particles" if symbol == "n" else "cells"), variables
    )
    x = n_axis(data.particles) if symbol == "n" else h_axis(data)
    label = "distance from the particles' law"
    plot = OverlayBuilder(x, log_axis("distance", label, data[distance] / 2, data[distance] * 2))
    equations = split(data, "equation")
    for model, orders in equations.items():
        for n, (order, part) in enumerate(split(orders, "order").items()):
            label = f"{SHORT_LABELS[model] if n else style.LABELS[model]} d₋{subscript(order)}"
            series = model_series(model)._replace(label=label)
            plot.curve(series, data[x.name], part[distance], width=2.5 - 0.6 * n)
            points = plot.element(
                hv.Scatter, data[x.name], part[distance], group="Points", label=label
            )
            plot.front.append(style.markers(points, series.colour, *MARKERS[n], alpha=1 - 0.25 * n))
            plot.fitted(series, "slope", part[slope])
    model, base, power = (
        (LINEARISED, "N", -0.5)
        if symbol == "n"
        else (DEAN_KAWASAKI, "h", SCHEMES[setting(data, "scheme")].order)
    )
    if model in equations:
        plot.slope(data[x.name], equations[model][distance].isel(order=0), base, power, above=True)
    return plot.finish("" if data[distance].count() else NO_LAW)


def _joint(data: xr.Dataset) -> hv.Overlay:
    if "joint" not in data:
        raise InputError("part", "the joint sample needs paths; run the study with paths=1000")
    data = require(data, ("model", "path", "observed", "y"), ())
    pairs = data.joint.transpose("model", "path", "observed").values
    first = one_model(data).joint.isel(path=slice(FIRST_PATHS), observed=-1)
    reach = (5 * float((first**2).mean()) ** 0.5 if first.count() else 0.0) or 1.0
    y = Axis("other", _fluctuation(data.observed.item(-1)), (-reach, reach))
    plot = OverlayBuilder(_fluctuation_axis(data), y)
    for model, pair in zip(data.model.values.tolist(), pairs, strict=True):
        series, known = model_series(model), pair[np.isfinite(pair[:, 0])]
        points = plot.element(
            hv.Scatter, known[:, 0], known[:, -1], group="Sampled", label=series.label
        )
        plot.front.append(
            style.markers(points, series.colour, series.marker, 0.7 * series.size, alpha=0.6)
        )
    if data.observed.size < 2:
        return plot.finish("This needs a second test function.")
    return plot.finish("" if data.joint.count() else "No paths yet.")


PARTS: dict[str, Callable[[xr.Dataset], hv.Overlay]] = {
    "density": _density,
    "difference": _difference,
    "distance-n": partial(_distances, "n"),
    "distance-h": partial(_distances, "h"),
    "joint": _joint,
}


def whole_laws(data: xr.Dataset, part: str = "density") -> hv.Overlay:
    """One of the PARTS: the densities, their differences, the distances or the joint sample."""
    return PARTS[check_part(part, PARTS)](data)
