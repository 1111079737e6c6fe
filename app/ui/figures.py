"""The one adapter from HoloViews to the data sources that the browser writes into.

HoloViews takes about 40 ms for each layer, so it builds each kind of figure once for the whole
server, empty. A hook names every layer's renderer, and static/figure.js fills its source.
"""

import json
import threading
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh.embed import json_item
from bokeh.models import BoxZoomTool

from .chart import Chart, Layer

# HoloViews keeps its options in globals, and newer versions of Bokeh serve tabs on threads.
BUILDING = threading.Lock()
DASH_PATTERNS = {"solid": [], "dashed": [6, 6], "dotted": [2, 3], "dotdash": [2, 3, 8, 3]}


def _element(layer: Layer) -> tuple[hv.Element, dict[str, Any]]:
    one, paint = ([1.0], [1.0]), {"color": layer.colour, "alpha": layer.alpha}
    stroke = paint | {"line_width": layer.width}
    match layer.kind:
        case "line" | "steps":
            return hv.Curve(one), stroke | {"line_dash": DASH_PATTERNS[layer.dash]}
        case "points":
            return hv.Scatter(one), paint | {"size": 3 * layer.width, "marker": layer.marker}
        case "band":
            return hv.Area((*one, [2.0]), vdims=["y", "high"]), paint | {"line_alpha": 0}
        case "bars":
            return hv.Segments([(1.0, 1.0, 1.0, 1.0)]), stroke
        case "text":
            return hv.Labels([(1.0, 1.0, "")], vdims="text"), {"text_color": layer.colour}
        case "image":
            colours = {"cmap": list(layer.palette), "colorbar": layer.colour_bar, "clim": (0, 1)}
            # An image with its own value dimension gets its own colour mapper.
            return hv.Image(np.zeros((2, 2)), vdims=layer.name), colours


def _name_renderer(name: str, plot: Any, _: hv.Element) -> None:
    plot.handles["glyph_renderer"].name = name


@lru_cache(maxsize=128)
def _figure(layers: tuple[Layer, ...], log_x: bool, log_y: bool) -> str:
    elements = []
    for layer in layers:
        element, style = _element(layer)
        hooks = [partial(_name_renderer, layer.name)]
        elements.append(element.opts(backend="bokeh", hooks=hooks, default_tools=[], **style))
    overlay = hv.Overlay(elements).opts(
        backend="bokeh",
        logx=log_x,
        logy=log_y,
        responsive=True,
        show_grid=True,
        show_legend=False,
        toolbar=None,
        default_tools=[],
        active_tools=[],
        xlim=(1, 2),
        ylim=(1, 2),
    )
    plot = hv.renderer("bokeh").get_plot(overlay)
    plot.state.output_backend = "canvas"  # WebGL is slower without a graphics card
    plot.state.tools = [zoom := BoxZoomTool()]
    plot.state.toolbar.active_drag = zoom
    item = json.dumps(json_item(plot.state))
    plot.cleanup()
    return item


def empty_figure(chart: Chart) -> str:
    """The chart's Bokeh figure as JSON. Labels and limits are set in the browser."""
    layers = tuple(replace(layer, label="") for layer in chart.layers)
    with BUILDING:
        return _figure(layers, chart.x.log, chart.y.log)
