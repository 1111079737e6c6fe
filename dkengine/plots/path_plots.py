"""A sample path at one time: curves in one dimension, and images in two or three."""

import math
from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.palettes import BrBG11, Viridis256, interp_palette

from dkengine.grid import AXES, Array
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, PARTICLES
from dkengine.plots import style
from dkengine.plots.style import LABELS, Limits

DENSITY = hv.Dimension("density", label="density ρ")
FLUCTUATION = hv.Dimension("fluctuation", label="√N (ρ − ρ̄)")
MEAN_LABEL, DATUM_LABEL, NEGATIVE_LABEL = "Mean ± 2σ", "Datum", "ρ < 0"
ROUNDING = 1e-9  # of the greatest density: a value nearer to zero is not marked as negative

_POSITION = hv.Dimension("x", label="position x")
_TICKS = [(n * math.pi / 2, text) for n, text in enumerate(("−π", "−π/2", "0", "π/2", "π"), -2)]
_DIVERGING = list(interp_palette(BrBG11, 255))


def path_curves(
    axis: Array,
    fields: Mapping[str, Array],
    *,
    mean_field: Array | None = None,
    deviation: Array | None = None,
    datum: Array | None = None,
    fluctuation_scale: float | None = None,
    limits: Limits | None = None,
) -> hv.Overlay:
    """The densities of one path in d = 1, with marks where one is negative.

    axis               the nodes' coordinates; all other arrays have this shape
    fields             the density of each model to draw
    mean_field         ρ̄, drawn in a band of twice `deviation`, the standard deviation of ρ
    datum              the initial density
    fluctuation_scale  √N, to draw √N (ρ − ρ̄) in place of ρ; this needs `mean_field`
    limits             of the vertical axis, which otherwise fits the data
    """
    quantity = FLUCTUATION if fluctuation_scale else DENSITY
    x = np.append(axis, math.pi)  # the first node is drawn again at π

    def shown(density: Array) -> Array:
        return _shown(density, mean_field, fluctuation_scale)

    def curve(density: Array, label: str) -> hv.Curve:
        return hv.Curve(_columns(x, shown(density), quantity), _POSITION, quantity, label=label)

    layers = []
    if mean_field is not None:
        layers.append(_band(x, shown(mean_field), deviation, fluctuation_scale or 1.0, quantity))
    if datum is not None and not fluctuation_scale:
        layers.append(style.line(curve(datum, DATUM_LABEL), dash="dotdash", width=1.5))
    if mean_field is not None:
        layers.append(style.line(curve(mean_field, MEAN_LABEL), width=2))
    looks: dict[str, dict[str, Any]] = {
        PARTICLES: {"width": 2, "interpolation": "steps-mid"},
        DEAN_KAWASAKI: {},
        LINEARISED: {"width": 2},
    }
    for model in (model for model in looks if model in fields):
        layers.append(style.model_line(curve(fields[model], LABELS[model]), model, **looks[model]))
    if equations := [fields[model] for model in EQUATIONS if model in fields]:
        densities = np.array(equations)
        negative = _is_negative(densities)
        points = {"x": axis[negative.nonzero()[1]], quantity.name: shown(densities)[negative]}
        marks = hv.Scatter(points, _POSITION, quantity, label=NEGATIVE_LABEL)
        layers.append(style.markers(marks, style.NEGATIVE))
    vertical = {"ylim": limits} if limits else {}
    return style.overlay(layers, xlim=(-math.pi, math.pi), xticks=_TICKS, **vertical)


def path_images(
    axis: Array,
    fields: Mapping[str, Array],
    *,
    mean_field: Array | None = None,
    fluctuation_scale: float | None = None,
    limits: Limits | None = None,
    cut: str = "z",
    depth: float | None = 0.0,
) -> hv.Layout:
    """The densities of one path in d = 2 or 3, as one image for each model on one colour scale.

    axis               the nodes' coordinates along one axis
    fields             the density of each model to draw, as [x, y] or [x, y, z]
    fluctuation_scale  √N, to draw √N (ρ − ρ̄) in place of ρ; this needs `mean_field`, which is ρ̄
    limits             of the colour scale, which otherwise fits the data
    cut, depth         in d = 3, the slice nearest to `cut` = `depth`, or for None the mean along it
    """
    quantity = FLUCTUATION if fluctuation_scale else DENSITY
    models = [model for model in (*EQUATIONS, PARTICLES) if model in fields]
    across, up = list(AXES.replace(cut if fields[models[0]].ndim == 3 else "z", ""))
    densities = {model: _plane(axis, fields[model], cut, depth) for model in models}
    mean = None if mean_field is None else _plane(axis, mean_field, cut, depth)
    values = {model: _shown(densities[model], mean, fluctuation_scale) for model in models}
    reach = max(float(np.abs(plane).max()) for plane in values.values()) or 1.0
    colours: dict[str, Any] = {
        "clim": limits or (-reach if fluctuation_scale else 0.0, reach),
        "cmap": _DIVERGING if fluctuation_scale else list(Viridis256),
        "xticks": _TICKS[:-1],
        "yticks": _TICKS[:-1],
    }

    def image(plane: Array, dimension: hv.Dimension, **names: str) -> hv.Image:
        data = {across: axis, up: axis, dimension.name: plane.T}
        return hv.Image(data, [across, up], dimension, datatype=["grid"], **names)

    panels = []
    for model in models:
        first, last, label = model == models[0], model == models[-1], LABELS[model]
        layers = [image(values[model], quantity, label=label)]
        own: dict[str, Any] = {"colorbar": last, "yaxis": "left" if first else None}
        style.styled(layers[0], bokeh={"tools": ["hover"]}, **colours, **own)
        if model in EQUATIONS:
            marked = np.where(_is_negative(densities[model]), densities[model], np.nan)
            dimension = hv.Dimension("negative", label="negative density ρ", range=(-1, 0))
            layers.append(image(marked, dimension, group="Negative", label=label))
            style.styled(layers[1], cmap=[style.NEGATIVE] * 2)
        panels.append(style.styled(hv.Overlay(layers, label=label), title=label, show_legend=False))
    return style.styled(hv.Layout(panels), matplotlib={"sublabel_format": ""})


def nearest_node(axis: Array, position: float) -> int:
    return int(np.abs(axis - position).argmin())


def _plane(axis: Array, field: Array, cut: str, depth: float | None) -> Array:
    if field.ndim == 2:
        return field
    through = AXES.index(cut)
    return field.mean(through) if depth is None else field.take(nearest_node(axis, depth), through)


def _shown(density: Array, mean_field: Array | None, fluctuation_scale: float | None) -> Array:
    if not fluctuation_scale:
        return density
    if mean_field is None:
        raise ValueError("a fluctuation needs the mean field; give mean_field too")
    return fluctuation_scale * (density - mean_field)


def _is_negative(density: Array) -> Array:
    return density < -ROUNDING * density.max()


def _columns(x: Array, values: Array, quantity: hv.Dimension) -> dict[str, Array]:
    return {"x": x, quantity.name: np.append(values, values[0])}


def _band(
    x: Array, centre: Array, deviation: Array | None, scale: float, quantity: hv.Dimension
) -> hv.Area:
    """It is empty without `deviation`, so that a live plot keeps its layers when that arrives."""
    upper = hv.Dimension("upper", label="upper edge")
    data: Any = []
    if deviation is not None:
        reach = 2 * scale * deviation
        data = _columns(x, centre - reach, quantity) | _columns(x, centre + reach, upper)
    area = hv.Area(data, _POSITION, [quantity, upper], group="Band", label=MEAN_LABEL)
    return style.band(area, alpha=0.22, show_legend=True)
