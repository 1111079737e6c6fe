"""One path in d = 1 as images over space and time."""

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from bokeh.palettes import BrBG11, Viridis256, interp_palette

from dkengine.grid import AXES, Array
from dkengine.models import EQUATIONS, PARTICLES
from dkengine.plots import ranges, style
from dkengine.plots.box_axes import axis_options
from dkengine.plots.path_dataset import box_of
from dkengine.plots.path_plots import DENSITY, FLUCTUATION, NEGATIVE_COLOURS, ROUNDING
from dkengine.plots.style import LABELS, MEAN_FIELD_LABEL, Limits

TIME = hv.Dimension("time", label="time t")
UNBOUNDED = "grew without bound"
PEAKED = 5  # times the mean density


def _density_colours(values: Mapping[str, Array], high: float) -> dict[str, Any]:
    """Magenta grows with the depth below zero. Under high peaks, low densities get more colours."""
    colours = np.array(Viridis256)
    if high > PEAKED * np.mean([x[0].mean() for x in values.values()]):
        colours = colours[np.rint(255 * np.sqrt(np.linspace(0, 1, 256))).astype(int)]
    if not any((x < -ROUNDING * high).any() for x in values.values()):
        return {"clim": (0.0, high), "cmap": colours.tolist()}
    below = NEGATIVE_COLOURS
    return {"clim": (-high * len(below) / len(colours), high), "cmap": [*below, *colours.tolist()]}


def space_time_images(
    path: xr.Dataset, limits: Limits | None = None, end: float | None = None, subtitle: str = ""
) -> hv.Layout | hv.Element:
    """An image for each model and then the mean field, on one colour scale. Overflow is grey.

    path    `density` or else `fluctuation` as [model, time, x] at two or more times, and any
            `mean_field` [time, x]
    limits  of the colour scale, which otherwise fits the data
    end     of the time axis, which then stands still while times are added
    """
    quantity = DENSITY if DENSITY.name in path else FLUCTUATION
    (name,) = (name for name in AXES if name in path.dims)
    values = ranges.by_model(path[quantity.name])
    if quantity is DENSITY and "mean_field" in path:
        values[ranges.MEAN_FIELD] = path.mean_field.values
    low, high = limits or (-ranges.reach(values), ranges.reach(values))
    options: dict[str, Any] = {"clim": (low, high), "cmap": list(interp_palette(BrBG11, 255))}
    options["clipping_colors"] = {"NaN": style.GREY}
    if quantity is DENSITY:
        options |= _density_colours(values, high)
    box, times = box_of(path), path.time.values
    options |= axis_options("x", f"position {name}", box, 0, 5)
    if box.has_walls:
        options["xlim"] = (box.lower[0], box.upper[0])
    if end is not None:
        options["ylim"] = (0.0, end)
    gaps = np.diff(times)
    kind = hv.Image if np.allclose(gaps, gaps[0], rtol=1e-6, atol=0) else hv.QuadMesh
    dimensions = [hv.Dimension(name, label=f"position {name}"), TIME]
    shown = [key for key in (*EQUATIONS, PARTICLES, ranges.MEAN_FIELD) if key in values]
    panels = []
    for key in shown:
        label, finite = LABELS.get(key, MEAN_FIELD_LABEL), np.isfinite(values[key])
        columns = (path[name].values, times, np.where(finite, values[key], np.nan))
        image = kind(columns, dimensions, quantity, label=label, datatype=["grid"])
        own: dict[str, Any] = options | {
            "colorbar": key == shown[-1],
            "yaxis": "left" if key == shown[0] else None,
        }
        title = "\n".join(
            filter(None, [label if finite.all() else f"{label}: {UNBOUNDED}", subtitle])
        )
        panels.append(style.styled(image, bokeh={"tools": ["hover"]}, title=title, **own))
    return hv.Layout(panels) if len(panels) > 1 else panels[0]
