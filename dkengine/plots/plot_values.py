"""The numbers of a live plot, and how they enter the figure that HoloViews has rendered for it.

That takes about a twentieth of the time of building the elements and updating them by HoloViews.
"""

from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
from holoviews.operation import interpolate_curve

from dkengine.grid import Array
from dkengine.plots.csv_export import series_name
from dkengine.plots.style import Limits

Values = dict[str, tuple[Array, ...]]  # an array for each dimension, by the layer's series name


class PlotValues(NamedTuple):
    """What may differ between two plots that have the same layers, styles and labels."""

    columns: Values
    xlim: Limits | None = None
    ylim: Limits | None = None
    label: str = ""  # of the one dimension whose label depends on the data

    @property
    def outline(self) -> tuple[str, ...]:
        """Where this differs, HoloViews must draw the plot."""
        return (self.label, *self.columns)


def write_values(rendered: Any, values: PlotValues) -> bool:
    """Writes into the HoloViews plot of an overlay, which a hook was given.

    Returns False, and writes nothing, unless it can do so for every layer in `values`.
    """
    shown = (p for p in rendered.subplots.values() if p.current_frame is not None)
    layers = {series_name(layer.current_frame): layer for layer in shown}
    found = {
        layers[name].handles["source"]: _source_data(layers[name], *columns)
        for name, columns in values.columns.items()
        if name in layers
    }
    if len(found) < len(values.columns) or any(s.data.keys() != found[s].keys() for s in found):
        return False
    for source, data in found.items():
        if not all(np.array_equal(source.data[name], data[name]) for name in data):
            source.data = data
    figure = rendered.state
    for span, limits in ((figure.x_range, values.xlim), (figure.y_range, values.ylim)):
        if limits and limits != (span.start, span.end):
            span.update(start=limits[0], end=limits[1], reset_start=limits[0], reset_end=limits[1])
    return True


def _source_data(layer: Any, x: Array, y: Array, *more: Array) -> dict[str, Array]:
    """The columns that HoloViews would make. Empty for a layer of any other kind."""
    element, glyph = layer.current_frame, layer.handles["glyph"]
    if isinstance(element, hv.Area) and np.isfinite([y, *more]).all():
        x, y = np.append(x, x[::-1]), np.append(more[0], y[::-1])
    elif type(element) not in (hv.Curve, hv.Scatter):
        return {}
    elif getattr(layer, "interpolation", "") == "steps-mid":
        x, (y,) = interpolate_curve.pts_to_midstep(x, (y,))
    return {glyph.x: x, glyph.y: y}
