"""`dk.plot` for a sweep: curves against one key, or a heat map over two."""

import re
from collections.abc import Callable
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from bokeh.palettes import Viridis256

from dkengine.errors import InputError
from dkengine.models import DEAN_KAWASAKI, LINEARISED, MODELS, model_name
from dkengine.plots import style
from dkengine.plots.moment_plots import BAND
from dkengine.plots.number_text import moment_name, subscript
from dkengine.plots.plot_options import check_part, moment_index
from dkengine.plots.ranges import FAR
from dkengine.plots.sizes import sized
from dkengine.plots.style import COLOURS, LABELS
from dkengine.plots.swept_axis import SweptAxis
from dkengine.runs.file_format import SWEEP_FORMAT
from dkengine.runs.parameter_sweep.sweep_point import ORDER_QUANTITIES, RESULT_VARIABLES
from dkengine.sampling.observer import QUANTITIES
from dkengine.sampling.path_scales import RUNAWAY
from dkengine.validation.values import whole_number

PARTS = ("order", "order_squared", "clusters", "moments", "means")
MARKERS = dict(zip(MODELS, (("square", 9), ("circle", 8), ("diamond", 5)), strict=True))
_ERROR = hv.Dimension("standard_error", label="standard error")


def find_sweep_plot(thing: object) -> Callable[..., hv.core.Dimensioned] | None:
    """The plot function for a sweep's dataset, and None for anything else."""
    is_sweep = isinstance(thing, xr.Dataset) and thing.attrs.get("format") == SWEEP_FORMAT
    return sweep_plot if is_sweep else None


def sweep_plot(
    data: xr.Dataset,
    *,
    part: str | None = None,
    moment: object = None,
    observation: int | None = None,
    model: str | None = None,
) -> hv.core.Dimensioned:
    """A sweep, whole or after `.sel`.

    part         "order", "order_squared", "clusters", "moments" or "means". By default the order
                 parameter if the sweep has it, and else the moments
    moment       (2, 1) or "2,1"; by default curves have a panel for each, and a heat map the first
    observation  whose mean, counted from 1; likewise
    model        by default curves show all models, and a heat map Dean–Kawasaki
    """
    keys = [name for name in data.attrs["over"].split() if name in data.dims]
    if not keys or not all(data.sizes.values()):
        raise InputError("plot", "the selection leaves no swept key; keep several values of one")
    keys = [name for name in keys if data.sizes[name] > 1] or keys[:1]
    data = data.squeeze([n for n in data.attrs["over"].split() if n in data.dims and n not in keys])
    data = data.sortby([name for name in keys if data[name].dtype.kind in "iuf"] or [])
    data = _with_dimensions(data)
    quantities = _quantities(data, part, moment, observation)
    models = data.model.values.tolist()
    if model is not None and (model := model_name(model)) not in models:
        raise InputError("model", f"the selection has no {model}; give {' or '.join(models)}")
    if len(keys) == 1:
        axis, chosen = SweptAxis.of(data[keys[0]]), [model] if model else models
        plots = [_curves(one, name, axis, chosen) for name, one in quantities]
    else:
        sampled = [name for name in models if data.paths.sel(model=name).any()] or models
        model = model or (DEAN_KAWASAKI if DEAN_KAWASAKI in sampled else sampled[0])
        name, first = quantities[0]
        plots = [_heat_map(first.sel(model=model), name, keys)]
    for plot in plots:
        style.styled(plot, bokeh={"shared_axes": False})
    return sized(plots[0] if len(plots) == 1 else hv.Layout(plots))


def _with_dimensions(data: xr.Dataset) -> xr.Dataset:
    """Gives back to its variables a model, a moment or an observation that was selected."""
    of_models = (name + end for name in ORDER_QUANTITIES for end in ("", "_standard_error"))
    dimensions = RESULT_VARIABLES | dict.fromkeys(of_models, ("model",))
    for lost in {"model", "moment", "observation"} & (data.coords.keys() - data.dims):
        own = [name for name in data.data_vars if lost in dimensions.get(str(name), ())]
        data = data.drop_vars(lost).assign(data[own].expand_dims(lost))
    return data


def _quantities(
    data: xr.Dataset, part: str | None, moment: object, observation: int | None
) -> list[tuple[str, xr.Dataset]]:
    """For each panel its name, and `value`, `error`, `exact`, `reliable` and `failed`."""
    default = "order" if "order" in data and moment is None else "moments"
    part = check_part(("means" if observation else default) if part is None else part, PARTS)
    for name, given, own in (("moment", moment, "moments"), ("observation", observation, "means")):
        if given is not None and part != own:
            raise InputError(name, f'is not an option of the part {part}; give part="{own}"')
    names = {"value": part, "error": f"{part}_standard_error"}
    if part == "moments":
        names = {"value": "estimate", "error": "standard_error", "reliable": "reliable"}
        names["exact"] = "exact"
    elif part == "means":
        names = {"value": "mean_estimate", "error": "mean_standard_error", "exact": "exact_mean"}
    elif part not in data:
        raise InputError("part", f"this sweep has no {part}; run it with order=True")
    for name in {*names.values(), "failed", "paths"} - set(data):
        raise InputError("plot", f"the sweep has lost `{name}`; give the whole dataset")
    value = data[names["value"]]
    found = xr.Dataset({"exact": value * np.nan, "reliable": xr.ones_like(value)})
    found = found.assign({new: data[old] for new, old in names.items()} | {"failed": data.failed})
    if part == "moments":
        labels = data.moment.values.tolist()
        wanted = labels if moment is None else [labels[moment_index(labels, moment)]]
        powers = (tuple(map(int, re.findall(r"\d+", label))) for label in wanted)
        return [(moment_name(j), found.sel(moment=x)) for j, x in zip(powers, wanted, strict=True)]
    if part == "means":
        numbers = data.observation.values.tolist()
        if observation is not None:
            numbers = [whole_number(observation, "observation", min(numbers), max(numbers))]
        return [(f"E[X{subscript(m)}]", found.sel(observation=m)) for m in numbers]
    return [(QUANTITIES[part][0], found)]


def _vertical_range(data: xr.Dataset, models: list[str]) -> tuple[style.Limits, bool, bool]:
    """The limits, whether the axis is logarithmic, and whether the linearised model leaves it.

    Past an instability it grows without bound, and would flatten the other curves.
    """

    def limits(names: list[str]) -> tuple[style.Limits, bool]:
        part = data.sel(model=names)
        ends = [part.exact, part.value, *(part.value + s * BAND * part.error for s in (-1, 1))]
        heights = np.ravel(ends)[np.isfinite(np.ravel(ends))]
        log = bool(heights.size and heights.min() > 0 and heights.max() > 100 * heights.min())
        return style.padded_limits([heights], log), log

    whole, others = limits(models), [model for model in models if model != LINEARISED]
    if data.value.sel(model=others).notnull().any():
        (low, high), log = limits(others)
        rest = data.sel(model=models)
        if max(abs(rest.value).max(), abs(rest.exact).max()) > RUNAWAY * max(-low, high):
            return (low, high), log, True
    return *whole, False


def _near(data: xr.Dataset, limits: style.Limits) -> xr.Dataset:
    """Without error bars that would cover the others', nor lines too long to draw."""
    reach = max(map(abs, limits))
    lines = {name: data[name].where(abs(data[name]) < FAR * reach) for name in ("value", "exact")}
    return data.assign(lines | {"error": data.error.where(BAND * data.error < reach)})


def _curves(data: xr.Dataset, name: str, axis: SweptAxis, models: list[str]) -> hv.Overlay:
    """Exact values are lines. Estimates are marks with 95 % bars, dotted where unreliable."""
    x, dimensions = axis.positions, [axis.dimension, hv.Dimension("value", label=name)]
    ylim, logy, leaves = _vertical_range(data, models)
    layers: list[hv.Element] = []
    for n, model in enumerate(models):
        one, colour = data.sel(model=model), COLOURS[model]
        label = LABELS[model]
        if leaves and model == LINEARISED:
            label, one = f"{label}: off the scale", _near(one, ylim)
        value, error, exact = one.value.values, one.error.values, one.exact.values
        is_text = one[axis.dimension.name].dtype.kind not in "iuf"
        at = x + 0.2 * (n - (len(models) - 1) / 2) * is_text
        if np.isfinite(exact).any():
            line = (at, exact)
            if is_text or len(x) == 1:  # nothing lies between two schemes or formulas
                line = (np.ravel(at[:, None] + [-0.09, 0.09, np.nan]), np.repeat(exact, 3))
            curve = hv.Curve(line, *dimensions, group="Exact", label=f"{LABELS[model]}, exact")
            layers.append(style.model_line(curve, model, width=2))
        elif not is_text:
            curve = hv.Curve((at, value), *dimensions, group="Guide", label=label)
            layers.append(style.model_line(curve, model, width=1, hover=False, show_legend=False))
        known = np.isfinite(value)
        for reliable, dash in ((True, "solid"), (False, "dotted")):
            if (rows := known & np.isfinite(error) & (one.reliable.values == reliable)).any():
                ends = (at, value - BAND * error, at, value + BAND * error)
                bars = hv.Segments(
                    tuple(end[rows] for end in ends),
                    [*dimensions, "bar at", "bar to"],
                    group="Error bars" if reliable else "Unreliable error bars",
                    label=label,
                )
                layers.append(style.line(bars, colour, dash, 1.5, hover=False, show_legend=False))
        if known.any() or label != LABELS[model]:
            rows = known if known.any() else ~known  # with no rows, it would leave the legend
            columns = (at[rows], value[rows], error[rows])
            marks = hv.Scatter(
                columns, dimensions[0], [dimensions[1], _ERROR], group="Estimate", label=label
            )
            layers.append(style.markers(marks, colour, *MARKERS[model]))
    failed = x[data.failed.values > 0]
    if len(failed) or not layers:
        height = (np.geomspace if logy else np.linspace)(*ylim, 40)[1]  # at the lower edge
        marks = hv.Scatter((failed, np.full(len(failed), height)), *dimensions, label="Blew up")
        layers.append(_crosses(marks))
    xlim = (-0.5, len(x) - 0.5) if is_text else style.padded_limits([x], axis.log)
    layers.sort(key=lambda layer: isinstance(layer, hv.Scatter))
    # Matplotlib's common power of ten would lie under the legend.
    ticks: dict[str, Any] = {} if logy else {"yformatter": "%.6g"}
    plot = style.overlay(layers, ylim=ylim, logy=logy, **ticks, **axis.options("x", xlim))
    return style.styled(plot, bokeh={"legend_cols": 3})


def _heat_map(data: xr.Dataset, name: str, keys: list[str]) -> hv.Overlay:
    """A cell for each point. A cross marks a point that blew up, and a dot an unreliable error."""
    across, up = (SweptAxis.of(data[key]) for key in keys)
    data = data.transpose(*keys)
    (left, right), (low, high) = ((e[:-1], e[1:]) for e in (across.edges(), up.edges()))
    corners = (*np.meshgrid(left, low, indexing="ij"), *np.meshgrid(right, high, indexing="ij"))
    x, y = np.meshgrid(across.positions, up.positions, indexing="ij")
    value, error = data.value.values, data.error.values
    known, axes = np.isfinite(value), [across.dimension, up.dimension]
    quantity = hv.Dimension("value", label=name)
    place = [hv.Dimension(f"point_{n}", label=f"{key} of the point") for n, key in enumerate(keys)]
    labels = np.meshgrid(*(data[key].values for key in keys), indexing="ij")
    cells = hv.Rectangles(
        tuple(column[known] for column in (*corners, value, error, *labels)),
        [*axes, "right edge", "upper edge"],
        [quantity, _ERROR, *place],
    )
    largest = error[known & np.isfinite(error)]
    title = LABELS[data.model.item()]
    title += f", standard errors up to {largest.max():.2g}" if largest.size else ""
    layers: list[hv.Element] = [
        style.styled(
            cells,
            color="value",
            cmap=list(Viridis256),
            colorbar=True,
            clabel=name,
            show_legend=False,
            bokeh={
                "line_color": None,
                "hover_tooltips": [d.name for d in (*place, quantity, _ERROR)],
            },
            matplotlib={"linewidth": 0},
        )
    ]
    if (rows := data.failed.values > 0).any():
        layers.append(_crosses(hv.Points((x[rows], y[rows]), axes, label="Blew up")))
        title += "\nA cross: the point blew up"
    if (rows := known & (data.reliable.values == 0)).any():
        marks = hv.Points((x[rows], y[rows]), axes, label="Unreliable error")
        layers.append(style.markers(marks, size=4))
        title += "\nA dot: its standard error is unreliable"
    options = across.options("x", (left[0], right[-1])) | up.options("y", (low[0], high[-1]))
    plot = style.overlay(layers, **options)
    # Matplotlib's common power of ten would meet the title.
    style.styled(plot.get(0), show_grid=False, cformatter="%.6g")
    style.styled(plot.get(0), title=title)  # `*` drops an overlay's own
    return style.styled(plot, title=title, show_legend=False)


def _crosses(marks: hv.Element) -> hv.Element:
    return style.markers(marks, style.NEGATIVE, "x", 11)
