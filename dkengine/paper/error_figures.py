"""Figures 4 to 6: the errors of the moments. Each panel is `dk.plot` of a study."""

from fractions import Fraction

import holoviews as hv
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dkengine.models import DEAN_KAWASAKI
from dkengine.paper.figure_style import GREY, Drawing, add_legend, new_figure
from dkengine.plots import plot
from dkengine.plots.studies.builder import UPPER_BOUND
from dkengine.plots.style import LABELS, padded_limits

COLUMNS = ("value", "reference", "error", "limit_error", "relative_error")
SAMPLED_COLUMNS = (
    "sampled_error",
    "standard_error",
    "resolved",
    "upper_bound",
    "paths",
    "reliable",
)
H_TICKS = [(h, f"{h:g}") for h in (0.05, 0.1, 0.2, 0.4, 0.8)]
RELATIVE_LIMITS = (1e-3, 10)  # the least that an axis of relative errors shows
UNRELIABLE = " Points with too few paths for a reliable error bar are left out."


def _for_print(layer: hv.Element) -> hv.Element:
    """The layer with thinner lines and smaller markers, under its name in the figure's legend."""
    if layer.group == "Exact":
        model = layer.label if layer.label in LABELS.values() else LABELS[DEAN_KAWASAKI]
        return layer.relabel(f"{model}, exact").opts(backend="matplotlib", linewidth=1.3)
    if layer.group == "Sampled":
        return layer.relabel("Monte Carlo").opts(backend="matplotlib", s=13, linewidth=0.5)
    if layer.group == "Error bars":
        return layer.opts(backend="matplotlib", linewidth=0.8)
    if layer.label == UPPER_BOUND:
        return layer.opts(backend="matplotlib", s=22, linewidth=0)
    limit = layer.relabel(f"exact as {layer.label}")
    return limit.opts(backend="matplotlib", linewidth=3.5, alpha=0.22)


def _draw_slope(panel: Axes, data: xr.Dataset) -> np.ndarray:
    """Draws the paper's rate in h or N under most of Dean–Kawasaki's curve. Returns its heights."""
    x, symbol, slope = (
        (data.h, "h", 2) if "h" in data.coords else (data.particles, "N", data.bound_slope.item())
    )
    points = x.values.astype(float)
    heights = np.ravel(data.error.sel(model=DEAN_KAWASAKI)) / points**slope
    line = np.quantile(heights, 0.25) / 5 * points**slope
    panel.plot(points, line, color=GREY, lw=0.7, linestyle=(0, (5, 2, 1, 2)))
    power, middle = str(Fraction(slope)).replace("-", "−"), len(points) // 2
    panel.annotate(
        f"${symbol}^{{{power}}}$",
        (points[middle], line[middle]),
        xytext=(2 * np.sign(slope), -10),
        textcoords="offset points",
        horizontalalignment="left" if slope > 0 else "right",
        color=GREY,
    )
    return line


def _draw_panel(panel: Axes, data: xr.Dataset, relative: bool) -> None:
    """The study's plot of one moment, on a vertical axis that is fitted to what it holds.

    Its reference slopes and their text would crowd so small a panel, so the paper has its own.
    """
    layers = [_for_print(layer) for layer in plot(data, relative=relative) if layer.label]
    heights = [layer.dimension_values(1) for layer in layers]
    heights.append(RELATIVE_LIMITS if relative else _draw_slope(panel, data))
    overlay = hv.Overlay(layers).opts(
        backend="matplotlib",
        logx=True,
        logy=True,
        yticks=None,
        ylim=padded_limits(heights, log=True),
        xticks=H_TICKS if "h" in data.coords else None,
    )
    hv.renderer("matplotlib").get_plot(overlay, fig=panel.figure, axis=panel)
    panel.minorticks_off()
    panel.grid(False)


def _grid(figure: Figure, rows: dict[str, xr.Dataset], x_label: str) -> None:
    """A panel for each row and moment. The rows go by the label of their vertical axis."""
    moments = next(iter(rows.values())).moment.values.tolist()
    panels = figure.subplots(len(rows), len(moments), sharex=True)
    for n, (name, data) in enumerate(rows.items()):
        for panel, moment in zip(panels[n], moments, strict=True):
            _draw_panel(panel, data.sel(moment=moment), relative=name.startswith("relative"))
            panel.set(title=f"moment {moment}" if n == 0 else "", xlabel=x_label, ylabel=name)
            panel.tick_params(labelbottom=n == len(rows) - 1)
            panel.xaxis.label.set_visible(n == len(rows) - 1)
            panel.yaxis.label.set_visible(moment == moments[0])
    add_legend(figure, list(np.ravel(panels)), 5)


def _table(data: xr.Dataset) -> xr.Dataset:
    return data[[name for name in (*COLUMNS, *SAMPLED_COLUMNS) if name in data]]


def _points(*sweeps: xr.Dataset) -> str:
    data = sweeps[0]
    if "paths" not in data:
        return " Lines are exact."
    return (
        f" Lines are exact. Points are Monte Carlo estimates from {int(data.paths.max()):,} paths "
        "each, by the paired estimator for Dean–Kawasaki, with bars of two standard errors. A "
        "triangle is an upper bound, two standard errors up, for a point within three of zero."
    ) + ("" if all(data.reliable.all() for data in sweeps) else UNRELIABLE)


def against_h(wide_well: xr.Dataset, cusp: xr.Dataset) -> Drawing:
    figure, rows = new_figure(4.3), [data.squeeze("scheme") for data in (wide_well, cusp)]
    _grid(figure, {"error, wide well": wide_well, "error, cusp": cusp}, "$h$")
    table = [
        _table(data).sel(model=DEAN_KAWASAKI).expand_dims(datum=[name])
        for data, name in zip(rows, ("wide-well", "cusp"), strict=True)
    ]
    caption = (
        "The distance of Dean–Kawasaki's moments from the particles' against h, for the wide well "
        "of figure 3 with N = 8211 (top) and the cusp of figure 1 with N = 524291 (bottom). The "
        "test functions are ours. As dt → 0 every error falls as h². With dt = 0.001 the time "
        "step's error shows in the moment (2,1) on the finest grids, where it cancels part of "
        "the grid's."
    )
    return Drawing(figure, table, caption + _points(wide_well, cusp))


def against_n(wide_well: xr.Dataset) -> Drawing:
    figure, data = new_figure(4.3), wide_well.sel(model=[DEAN_KAWASAKI])
    _grid(figure, {"error": data, "relative error": data}, "$N$")
    caption = (
        "The same distance against N (top) and divided by the particles' moment (bottom), for the "
        "wide well of figure 3 on 64 cells (h = 0.098), with our test functions. The grey lines "
        "are the paper's rate N^(−|j|/2). Even moments follow it. The odd moment (2,1) falls "
        "faster, as N^(−2). Every relative error is level in N."
    )
    return Drawing(
        figure, [_table(wide_well).sel(model=DEAN_KAWASAKI)], caption + _points(wide_well)
    )


def against_linearised(fewer: xr.Dataset, more: xr.Dataset) -> Drawing:
    figure = new_figure(4.8)
    _grid(figure, {f"error, $N$ = {data.particles.item()}": data for data in (fewer, more)}, "$h$")
    caption = (
        "The distance of each equation's moments from the particles' against h, for the narrow "
        "well of figure 2, with our reading of φ₂, for N = 2011 (top) and 4096 (bottom). The "
        "exact curves for (2,0) coincide. The linearised moment (2,1) is zero, so its error is the "
        "whole of the particles' moment on every grid."
    )
    return Drawing(figure, [_table(fewer), _table(more)], caption + _points(fewer, more))
