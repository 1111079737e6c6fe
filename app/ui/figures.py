"""The one adapter from HoloViews to the data sources that the browser writes into.

HoloViews takes about 40 ms for each layer. So it builds each kind of figure once for the whole
server, with its images and one specimen of every other kind of layer, each named by a hook.
static/figure.js copies and styles the specimens, and fills their sources.
"""

import json
import threading
from dataclasses import replace
from functools import lru_cache
from itertools import starmap
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh.embed import json_item
from bokeh.models import BoxZoomTool

from .chart import Chart, Layer

# HoloViews keeps its options in globals, and newer versions of Bokeh serve tabs on threads.
BUILDING = threading.Lock()


def _specimens() -> dict[str, hv.Element]:
    one = ([1.0], [1.0])
    return {
        "line": hv.Curve(one),
        "points": hv.Scatter(one),
        "band": hv.Area((*one, [2.0]), vdims=["y", "high"]),
        "bars": hv.Segments([(1.0, 1.0, 1.0, 1.0)]),
        "text": hv.Labels([(1.0, 1.0, "")], vdims="text"),
    }


def _named(name: str, element: hv.Element, **style: Any) -> hv.Element:
    def name_renderer(plot: Any, _: hv.Element) -> None:
        plot.handles["glyph_renderer"].name = name

    return element.opts(backend="bokeh", hooks=[name_renderer], default_tools=[], **style)


def _image(layer: Layer) -> hv.Element:
    # An image with its own value dimension gets its own colour mapper.
    image = hv.Image(np.zeros((2, 2)), vdims=layer.name)
    return _named(
        layer.name, image, cmap=list(layer.palette), colorbar=layer.colour_bar, clim=(0, 1)
    )


@lru_cache(maxsize=32)
def _figure(images: tuple[Layer, ...], log_x: bool, log_y: bool) -> str:
    elements = [*map(_image, images), *starmap(_named, _specimens().items())]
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
    """The chart's Bokeh figure as JSON. Layers, labels and limits are set in the browser."""
    images = tuple(replace(layer, label="") for layer in chart.layers if layer.kind == "image")
    with BUILDING:
        return _figure(images, chart.x.log, chart.y.log)
