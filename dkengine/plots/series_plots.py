"""Time series: a quantity against time, the structure factor, and the sizes of clusters.

For the same models, each function gives the same layers whatever the values, as a `Pipe` needs.
"""

import math
from collections.abc import Callable
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from dkengine.errors import InputError
from dkengine.grid import Array
from dkengine.plots import ranges, style
from dkengine.plots.plot_options import check_part
from dkengine.plots.ranges import FAR
from dkengine.plots.sizes import sized
from dkengine.plots.space_time_plots import TIME, UNBOUNDED
from dkengine.plots.style import COLOURS, LABELS, MEAN_FIELD_LABEL
from dkengine.sampling.observer import QUANTITIES

WAVENUMBER = hv.Dimension("k", label="wavenumber |k|")
MASS = hv.Dimension("mass", label="mass of a cluster")
THEORY_LABEL = "Theory at equilibrium"
ERRORS = 1.96  # to each side of a band
MOST_LINEAR = 30  # of the structure factor; higher peaks get a logarithmic axis


def find_series_plot(thing: object) -> Callable[..., hv.core.Dimensioned] | None:
    """The plot function for a dataset from `time_series`, and None for anything else."""
    if not (isinstance(thing, xr.Dataset) and "time" in thing.coords):
        return None
    return series_plot if {"mode", "warnings"} <= thing.attrs.keys() else None


def series_plot(data: xr.Dataset, *, part: str | None = None) -> hv.core.Dimensioned:
    """The quantity `part`; by default the order, the clusters and the structure factor."""
    if "model" not in data.coords:
        raise InputError("plot", "the data name no model; select from them without drop=True")
    for name in ("model", "time"):
        if name not in data.dims:
            own = [x for x in data.data_vars if name == "time" or not str(x).endswith("mean_field")]
            data = data.assign(
                data[own].drop_vars("structure_factor_theory", errors="ignore").expand_dims(name)
            )
        elif not data.sizes[name]:
            raise InputError("plot", f"the selection leaves no {name}; select at least one")
    draw = {"structure_factor": structure_curves, "cluster_sizes": size_curves}
    available = [
        name
        for name, (_, more) in QUANTITIES.items()
        if name in data and all(data.sizes.get(each, 0) > 1 for each in more or ("time",))
    ]
    usual = [name for name in ("order", "clusters", "structure_factor") if name in available]
    if not available:
        raise InputError("plot", "the selection leaves no curve; keep two or more times")
    parts = (usual or available[:1]) if part is None else [check_part(part, available)]
    panels = [draw[name](data) if name in draw else series_curves(data, name) for name in parts]
    return sized(hv.Layout(panels).opts(shared_axes=False) if len(panels) > 1 else panels[0])


def series_curves(
    data: xr.Dataset, quantity: str = "order", end: float | None = None
) -> hv.Overlay:
    """Each model's mean against time in its 95 % band, beside the mean field's value.

    With `end`, the time axis stands still while times are added. The vertical axis ends at a round
    number, so that it seldom moves.
    """
    top = _round_top(data, quantity)
    times = data.time.values
    span = (float(times[0]), end or float(times[-1]) or 1.0)
    return _curves(data, quantity, TIME, [], xlim=span, ylim=(-0.02 * top, 1.02 * top))


def structure_curves(data: xr.Dataset) -> hv.Overlay:
    """S(k) at the last time, beside the theory of a stable uniform state if there is one.

    The vertical axis is logarithmic where the peaks are high.
    """
    last, name = data.isel(time=-1), "structure_factor"
    theory = last.get(f"{name}_theory", last.k * np.nan).values
    top = max(_round_top(last, name), 1.1 * ranges.greatest(theory))
    log = top > MOST_LINEAR
    limits = (-0.02 * top, top)
    if log:
        values = ranges.within_bounds(ranges.by_model(last[name]))
        limits = (min(max(style.padded_limits(values, log=True)[0], 1e-3), 0.5), 2 * top)
    more = []
    if np.isfinite(theory).all():
        curve = hv.Curve((last.k.values, theory), WAVENUMBER, _dimension(name), label=THEORY_LABEL)
        more.append(style.line(curve, style.GREY, "dotdash", 3))
        last = last.drop_vars(f"{name}_mean_field", errors="ignore")
    axes = {"xlim": (0, 1.03 * float(last.k.max())), "ylim": limits, "logy": log}
    return _curves(last, name, WAVENUMBER, more, **axes)


def size_curves(data: xr.Dataset) -> hv.Overlay:
    """The mean number of clusters in each bin of mass, at the last time."""
    last = data.isel(time=-1)
    top = _round_top(last, "cluster_sizes")
    span = (max(min(data.attrs["least_mass"], 0.1), float(last.mass[0])), 1.0)
    ticks = [(x, f"{x:g}") for x in (1e-4, 1e-3, 0.01, 0.1, 1.0) if x >= span[0]]
    axes = {"xlim": span, "xticks": ticks, "logx": True, "ylim": (-0.02 * top, top)}
    return _curves(last, "cluster_sizes", MASS, [], **axes)


def _dimension(quantity: str) -> hv.Dimension:
    return hv.Dimension(quantity, label=QUANTITIES[quantity][0])


def _half_width(data: xr.Dataset, quantity: str) -> xr.DataArray:
    """Of the bands. One path has none."""
    return ERRORS * data.get(f"{quantity}_standard_error", 0 * data[quantity]).fillna(0)


def _round_top(data: xr.Dataset, quantity: str) -> float:
    values = ranges.by_model(data[quantity] + _half_width(data, quantity))
    if f"{quantity}_mean_field" in data:
        values[ranges.MEAN_FIELD] = data[f"{quantity}_mean_field"].values
    highest = ranges.reach(values)
    if QUANTITIES[quantity][1] == () and quantity != "clusters":
        highest = min(highest, 1.0)  # as for any density
    power = 10.0 ** math.floor(math.log10(highest))
    return 1.04 * power * next(n for n in (1, 1.5, 2, 3, 4, 6, 8, 10, 15) if n * power >= highest)


def _curves(
    data: xr.Dataset, quantity: str, across: hv.Dimension, behind: list[Any], **axes: Any
) -> hv.Overlay:
    x, up, (low, high) = data[across.name].values, _dimension(quantity), axes["ylim"]
    widths = ranges.by_model(_half_width(data, quantity))
    upper = hv.Dimension("upper", label="upper edge")
    floor = low / FAR if axes.get("logy") else -np.inf

    def drawn(values: Array) -> Array:
        return np.where((floor < values) & (values < FAR * high), values, np.nan)

    bands, lines, legend = [], list(behind), {}
    if f"{quantity}_mean_field" in data:
        columns = (x, drawn(data[f"{quantity}_mean_field"].values))
        lines.append(style.line(hv.Curve(columns, across, up, label=MEAN_FIELD_LABEL), width=2))
    for model, values in ranges.by_model(data[quantity]).items():
        label, kept = LABELS[model], np.isfinite(drawn(values))
        edges = (np.maximum(values - widths[model], floor), values + widths[model])
        area = hv.Area(
            (x[kept], *(edge[kept] for edge in edges)),
            across,
            [up, upper],
            group="Band",
            label=label,
        )
        bands.append(style.band(area, COLOURS[model], show_legend=False))
        lines.append(style.model_line(hv.Curve((x, drawn(values)), across, up, label=label), model))
        if np.isnan(values).any():
            legend[label] = f"{label}: {UNBOUNDED}"
        elif values.min() > high:
            legend[label] = f"{label}: off the scale"
    plot = style.overlay([*lines, *bands], legend, **axes)
    if across is not TIME:
        style.styled(plot.get(0), xlabel=f"{across.label}, at t = {data.time.item():g}")
    return plot
