"""The look of every plot: one style for each model, and options for Bokeh and Matplotlib.

Options are set on each object with `.opts`, so a later `.opts` by the user replaces them.
HoloViews skips the options of a backend that is not loaded. Only `load_backends` loads Matplotlib,
so the page's server never pays for it.
"""

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from typing import Any, TypeVar

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike

from dkengine.models import DEAN_KAWASAKI, LINEARISED, PARTICLES
from dkengine.plots.notebook_setup import load_extension

# From Okabe and Ito's palette, which stays distinct under colour blindness.
COLOURS = {PARTICLES: "#009E73", DEAN_KAWASAKI: "#0072B2", LINEARISED: "#D55E00"}
DASHES = {PARTICLES: "dotted", DEAN_KAWASAKI: "solid", LINEARISED: "dashed"}
LABELS = {PARTICLES: "Particles", DEAN_KAWASAKI: "Dean–Kawasaki", LINEARISED: "Linearised"}
MEAN_FIELD_LABEL = "Mean field"
GREY = "#8a8f98"  # for what belongs to no model; legible on white and on black
NEGATIVE = "#e6007e"  # for a density below zero
JUST_NEGATIVE = "#6e0a50"  # where that fades with the depth below zero, in an image
UNFRAMED = {"background_fill_alpha": 0, "border_line_alpha": 0}  # a Bokeh legend

# Matplotlib's names for Bokeh's.
_LINE_STYLES = {"solid": "-", "dashed": "--", "dotted": ":", "dotdash": "-."}
# Matplotlib warns of an edge on its thin cross, so it gets the filled one.
_MARKERS = {"circle": "o", "square": "s", "diamond": "D", "inverted_triangle": "v", "x": "X"}
_POINTS_PER_PIXEL = 0.72

Plot = TypeVar("Plot", bound=hv.core.Dimensioned)
Options = Mapping[str, Any]
Limits = tuple[float, float]


def load_backends() -> None:
    """Loads both backends. Unlike `hv.extension`, this leaves Matplotlib's own backend alone.

    The current HoloViews backend stays as it is. If none was loaded, it is Bokeh, and a
    notebook is set up to show its plots.
    """
    load_extension()
    import_module("holoviews.plotting.bokeh")
    import_module("holoviews.plotting.mpl")
    hv.Store.set_current_backend(hv.Store.current_backend)  # this fills in hv.opts.Curve and so on


def styled(
    plot: Plot, *, bokeh: Options | None = None, matplotlib: Options | None = None, **both: Any
) -> Plot:
    """Sets each backend's options on `plot`, and returns it. `both` are those they share."""
    import_module("holoviews.plotting.bokeh")
    for backend, own in (("bokeh", bokeh), ("matplotlib", matplotlib)):
        if backend in hv.Store.renderers and (options := {**both, **(own or {})}):
            plot = plot.opts(backend=backend, **options)
    return plot


def line(
    element: Plot,
    colour: str = GREY,
    dash: str = "solid",
    width: float = 2.5,
    *,
    hover: bool = True,
    **both: Any,
) -> Plot:
    """Styles a Curve or Segments. `dash` is Bokeh's name, and `width` is in pixels."""
    return styled(
        element,
        color=colour,
        bokeh={"line_dash": dash, "line_width": width, "tools": ["hover"] if hover else []},
        matplotlib={"linestyle": _LINE_STYLES[dash], "linewidth": width * _POINTS_PER_PIXEL},
        **both,
    )


def model_line(element: Plot, model: str, width: float = 2.5, **options: Any) -> Plot:
    """Styles a Curve in the model's colour and line style. Label it with LABELS[model]."""
    return line(element, COLOURS[model], DASHES[model], width, **options)


def markers(
    element: Plot, colour: str = GREY, marker: str = "circle", size: float = 8, **both: Any
) -> Plot:
    """Styles a Scatter or Points. `marker` is Bokeh's name, and `size` is in pixels."""
    return styled(
        element,
        color=colour,
        bokeh={"marker": marker, "size": size, "tools": ["hover"]},
        matplotlib={"marker": _MARKERS[marker], "s": (size * _POINTS_PER_PIXEL) ** 2},
        **both,
    )


def band(element: Plot, colour: str = GREY, alpha: float = 0.2, **both: Any) -> Plot:
    """Styles an Area or Spread as a translucent band without an outline."""
    return styled(
        element,
        alpha=alpha,
        bokeh={"color": colour, "line_color": None},
        matplotlib={"color": colour, "facecolor": colour, "linewidth": 0},
        **both,
    )


def _tidy_axes(rendered: Any, _: hv.Element) -> None:
    """A Matplotlib hook: a pale grid behind the data, and no labels between given ticks."""
    axes = rendered.handles["axis"]
    axes.set_axisbelow(True)
    axes.tick_params(grid_alpha=0.3)
    for name, ticks in (("x", rendered.xticks), ("y", rendered.yticks)):
        if ticks:
            axes.tick_params(name, which="minor", length=0, labelcolor="none")


def overlay(
    layers: Sequence[hv.Element], legend_labels: Mapping[str, str] | None = None, **axes: Any
) -> hv.Overlay:
    """The layers, from back to front, on a grid and with a legend that covers no data.

    `axes` are options that both backends know, such as xlim, logy and xticks. They are set on
    layers, from which an overlay inherits them, so they survive `*`. No size is set.
    `legend_labels` gives the legend's text for a layer's label, where the two differ.
    """
    # In Matplotlib the first layer's scales cannot be undone by an option on the overlay.
    styled(layers[-1], **{name: axes.pop(name) for name in ("logx", "logy") if name in axes})
    styled(layers[0], show_grid=True, matplotlib={"hooks": [_tidy_axes]}, **axes)
    return styled(
        hv.Overlay(list(layers)),
        matplotlib={"legend_cols": 2},
        legend_position="top",
        legend_labels=dict(legend_labels or {}),
    )


def with_default_size(plot: Plot) -> Plot:
    """Sizes an Overlay for a notebook or a file, unless it has a size. Leaves anything else."""
    if not isinstance(plot, hv.Overlay):
        return plot
    first = plot.get(0)
    if not first.opts.get("plot", "bokeh").kwargs.keys() & {"width", "frame_width", "responsive"}:
        # HoloViews' own ratios come out wrong on axes of which only one is logarithmic.
        matplotlib = {"aspect": "auto", "fig_size": 160}
        styled(first, bokeh={"width": 720, "height": 480}, matplotlib=matplotlib)
        styled(plot, bokeh={"legend_cols": 3}, matplotlib={"fig_inches": (4.6, 3.0)})
    return plot


def padded_limits(columns: Iterable[ArrayLike], log: bool = False) -> Limits:
    """Axis limits that hold all the finite numbers in `columns`, with a small margin."""
    values = np.concatenate([np.empty(0), *(np.ravel(column) for column in columns)])
    values = values[np.isfinite(values)]
    values = np.log10(values[values > 0]) if log else values
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    margin = 0.06 * (high - low) or (0.5 if log else abs(high) / 2 or 1.0)
    low, high = low - margin, high + margin
    return (10**low, 10**high) if log else (low, high)
