"""Figures 4 to 6: the errors of the moments, exact and sampled."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dkengine.models import DEAN_KAWASAKI, EQUATIONS
from dkengine.paper.style import GREY, LINES, Drawing, add_legend, new_figure
from dkengine.studies.sampling_plan import BOUND

COLUMNS = ("value", "reference", "error", "limit_error", "relative_error")
SAMPLED_COLUMNS = ("sampled_error", "standard_error", "resolved", "upper_bound", "paths")


def _draw_errors(
    panel: Axes, data: xr.Dataset, x: str, model: str, scale: xr.DataArray | int = 1
) -> None:
    """One model's exact curve and sampled points, for one moment."""
    data, line = data.sel(model=model), LINES[model]
    panel.loglog(data[x], data.error / scale, **line | {"label": f"{line['label']}, exact"})
    if "limit_error" in data:
        faint = {"color": line["color"], "lw": 3.5, "alpha": 0.22, "zorder": 1}
        panel.plot(data[x], data.limit_error, label=r"exact as $\Delta t \to 0$", **faint)
    if "resolved" not in data:
        return
    sure, labelled = data.resolved.values, model == DEAN_KAWASAKI
    panel.errorbar(
        data[x][sure],
        (data.sampled_error / scale)[sure],
        BOUND * (data.standard_error / scale)[sure],
        fmt="o",
        color=line["color"],
        markersize=3,
        elinewidth=0.8,
        capsize=1.5,
        label="Monte Carlo" if labelled else None,
    )
    panel.plot(
        data[x][~sure],
        (data.upper_bound / scale)[~sure],
        "v",
        color=line["color"],
        markersize=4,
        markerfacecolor="none",
        mew=0.7,
        label="upper bound" if labelled else None,
    )


def _draw_slope(panel: Axes, data: xr.Dataset, x: str, slope: float, symbol: str) -> None:
    """A reference line under most of Dean–Kawasaki's curve."""
    points = data[x].values.astype(float)
    heights = data.error.sel(model=DEAN_KAWASAKI).values / points**slope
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


def _against_h(panel: Axes, data: xr.Dataset, models: tuple[str, ...]) -> None:
    for model in models:
        _draw_errors(panel, data, "h", model)
    _draw_slope(panel, data, "h", 2, "h")
    panel.set_xticks([0.05, 0.1, 0.2, 0.4, 0.8], ["0.05", "0.1", "0.2", "0.4", "0.8"])


def _grid(
    figure: Figure, rows: list[xr.Dataset], names: list[str], x_label: str
) -> Iterator[tuple[int, Axes, xr.Dataset]]:
    """A panel for each row and moment, with its row's number and its data."""
    panels = figure.subplots(len(rows), rows[0].sizes["moment"], sharex=True)
    for n, (row, data, name) in enumerate(zip(panels, rows, names, strict=True)):
        row[0].set_ylabel(name)
        for panel, moment in zip(row, data.moment.values, strict=True):
            panel.set(title=f"moment {moment}" * (n == 0), xlabel=x_label * (n == len(rows) - 1))
            yield n, panel, data.sel(moment=moment)
            panel.minorticks_off()
    add_legend(figure, list(panels.flat), 5)


def _table(data: xr.Dataset) -> xr.Dataset:
    return data[[name for name in (*COLUMNS, *SAMPLED_COLUMNS) if name in data]]


def _points(data: xr.Dataset) -> str:
    if "paths" not in data:
        return " Lines are exact."
    return (
        f" Lines are exact. Points are Monte Carlo estimates from {int(data.paths.max()):,} paths "
        "each, by the paired estimator for Dean–Kawasaki, with bars of two standard errors. A "
        "triangle is an upper bound, two standard errors up, for a point within three of zero."
    )


def against_h(wide_well: xr.Dataset, cusp: xr.Dataset) -> Drawing:
    figure, rows = new_figure(4.3), [data.squeeze("scheme") for data in (wide_well, cusp)]
    for _, panel, data in _grid(figure, rows, ["error, wide well", "error, cusp"], "$h$"):
        _against_h(panel, data, (DEAN_KAWASAKI,))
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
    return Drawing(figure, table, caption + _points(cusp))


def against_n(wide_well: xr.Dataset) -> Drawing:
    figure = new_figure(4.3)
    for row, panel, data in _grid(figure, [wide_well] * 2, ["error", "relative error"], "$N$"):
        _draw_errors(panel, data, "particles", DEAN_KAWASAKI, abs(data.reference) if row else 1)
        if row:
            panel.set_ylim(1e-3, max(10, panel.get_ylim()[1]))
        else:
            _draw_slope(panel, data, "particles", float(data.bound_slope), "N")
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
    figure, rows = new_figure(4.8), [data.squeeze("particles") for data in (fewer, more)]
    names = [f"error, $N$ = {int(data.particles)}" for data in rows]
    for _, panel, data in _grid(figure, rows, names, "$h$"):
        _against_h(panel, data, EQUATIONS)
    caption = (
        "The distance of each equation's moments from the particles' against h, for the narrow "
        "well of figure 2, with our reading of φ₂, for N = 2011 (top) and 4096 (bottom). The "
        "exact curves for (2,0) coincide. The linearised moment (2,1) is zero, so its error is the "
        "whole of the particles' moment on every grid."
    )
    return Drawing(figure, [_table(fewer), _table(more)], caption + _points(more))
