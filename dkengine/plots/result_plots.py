"""`dk.plot` for a result: its moments beside their exact values, and the raw data that it kept."""

import math
import re
from collections.abc import Callable
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from dkengine.errors import InputError
from dkengine.exact import ExactMoments
from dkengine.exact.moments import label
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI, LINEARISED, model_name
from dkengine.plots import moment_plots, style
from dkengine.plots.moment_plots import BAND, OFF_SCALE, PAIRED_LABEL, UNRELIABLE_LABEL
from dkengine.plots.number_text import moment_name
from dkengine.plots.plot_options import check_part, moment_index
from dkengine.plots.sampled_path_plots import sampled_paths
from dkengine.plots.sizes import sized
from dkengine.plots.style import COLOURS, LABELS
from dkengine.runs import Result
from dkengine.sampling.history import BIN_EDGES, Progress
from dkengine.sampling.replay import replay
from dkengine.sampling.tally import PAIRED
from dkengine.validation.values import whole_number

# The options of each part.
PARTS = {
    "moments": ("moment",),
    "running": ("moment", "model"),
    "histogram": ("observation",),
    "snapshots": (),
}
_STANDARD_ERROR = hv.Dimension("standard_error", label="standard error")


def find_result_plot(thing: object) -> Callable[..., hv.core.Dimensioned] | None:
    """The plot function for a result, exact moments or their datasets, and else None."""
    if isinstance(thing, Result):
        return result_plot
    if isinstance(thing, xr.Dataset) and "exact" in thing and "study" not in thing.attrs:
        return moments if {"model", "moment"} == set(thing.exact.coords) else None
    return moments if isinstance(thing, ExactMoments) else None


def result_plot(
    result: Result,
    *,
    part: str = "moments",
    moment: object = None,
    model: str | None = None,
    observation: int | None = None,
) -> hv.core.Dimensioned:
    """One view of a result.

    part         "moments", "running" (an estimate against the number of paths), "histogram" or
                 "snapshots". The last three draw what `observations=` or `snapshots=` kept
    moment       (2, 1) or "2,1"; by default there is a panel for each moment
    model        whose running estimate; by default "paired", if both equations ran
    observation  whose histogram, counted from 1; by default there is a panel for each
    """
    check_part(part, PARTS)
    for name, value in (("moment", moment), ("model", model), ("observation", observation)):
        if value is not None and name not in PARTS[part]:
            parts = " or ".join(f'part="{other}"' for other in PARTS if name in PARTS[other])
            raise InputError(name, f"is not an option of the part {part}; give it with {parts}")
    if part == "moments":
        return moments(result.to_xarray(), moment=moment)
    if part == "running":
        return _running(result, moment, model)
    if part == "histogram":
        return _histograms(result, observation)
    if not result.snapshots:
        raise InputError("part", "this result kept no snapshots; run with snapshots=3, say")
    data = result.to_xarray()
    return sampled_paths(data.snapshots.assign_attrs(data.attrs))


def moments(data: xr.Dataset | ExactMoments, *, moment: object = None) -> hv.core.Dimensioned:
    """A panel for each moment, or for `moment` alone, with the models side by side."""
    data = data.to_xarray() if isinstance(data, ExactMoments) else data
    if not data.exact.size:
        raise InputError("plot", "the selection is empty; select at least one model and moment")
    for name in ("standard_error", "reliable"):
        if "estimate" in data and name not in data:
            raise InputError("plot", f"the estimates have lost `{name}`; give the whole dataset")
    labels = np.atleast_1d(data.moment.values).tolist()
    return _panels(
        [
            _side_by_side(data.isel(moment=k, missing_dims="ignore"))
            for k in _moment_indices(labels, moment)
        ]
    )


def _panels(plots: list[hv.Overlay]) -> hv.core.Dimensioned:
    """Each keeps its own limits, also beside another result's plot of the same moment."""
    for plot in plots:
        style.styled(plot, bokeh={"shared_axes": False})
    return sized(plots[0] if len(plots) == 1 else hv.Layout(plots))


def _moment_indices(labels: list[str], moment: object) -> list[int]:
    return list(range(len(labels))) if moment is None else [moment_index(labels, moment)]


def _side_by_side(data: xr.Dataset) -> hv.Overlay:
    """One moment: for each model its exact value as a line, and its estimate with a 95 % bar."""
    powers = tuple(map(int, re.findall(r"\d+", data.moment.item())))
    names = np.atleast_1d(data.model.values).tolist()
    columns = {name: data.isel(model=n, missing_dims="ignore") for n, name in enumerate(names)}
    if DEAN_KAWASAKI in columns and "paired_estimate" in data:
        paired = {n: data[f"paired_{n}"] for n in ("estimate", "standard_error", "reliable")}
        columns[PAIRED] = columns[DEAN_KAWASAKI].assign(paired)
        columns = {name: columns[name] for name in sorted(columns, key=_column_order)}

    sampled = "estimate" in data
    key = "exact values (lines) and estimates with 95 % bars" if sampled else "exact values"
    x, y = hv.Dimension("column", label=key), hv.Dimension("moment", label=moment_name(powers))
    layers: list[hv.Element] = []
    ticks, heights = [], []
    for at, (series, column) in enumerate(columns.items()):
        model = DEAN_KAWASAKI if series == PAIRED else series
        name, exact = PAIRED_LABEL if series == PAIRED else LABELS[model], column.exact.item()
        if series == LINEARISED and _dwarfs_the_others(columns):
            ticks.append((at, f"{name}\n{OFF_SCALE}"))
            continue
        level = hv.Curve(([at - 0.45, at + 0.45], [exact, exact]), x, y, group="Exact", label=name)
        layers.append(style.model_line(level, model, width=2))
        notes = ["no exact\nvalue"] * math.isnan(exact)
        heights.append(exact)
        if sampled and math.isfinite(value := column.estimate.item()):
            error, reliable = column.standard_error.item(), bool(column.reliable)
            layers += _estimate(at, value, error, reliable, [x, y], name, COLOURS[model])
            notes += [UNRELIABLE_LABEL.lower()] * (not reliable)
            heights += [value, value - BAND * error, value + BAND * error]
        elif sampled:
            ran = series == PAIRED or bool(column.get("paths", 0))
            notes.append("no estimate" if ran else "not sampled")
        ticks.append((at, "\n".join([name.removesuffix(" estimate"), *notes])))
    for layer in layers:  # the ticks name the models
        style.styled(layer, show_legend=False)
    xlim, ylim = (-0.5, len(columns) - 0.5), style.padded_limits([heights])
    plot = style.overlay(layers, xticks=ticks, xlim=xlim, ylim=ylim)
    return style.styled(plot, title=f"Moment {label(powers)}", show_legend=False)


def _dwarfs_the_others(columns: dict[str, xr.Dataset]) -> bool:
    """Whether the linearised moment does, which it can only where they have no exact values."""
    own, others = columns[LINEARISED], [x for name, x in columns.items() if name != LINEARISED]
    if not others or "estimate" not in own or not all(np.isnan(x.exact) for x in others):
        return False
    size = np.nanmax([0.0, abs(own.exact.item()), own.standard_error.item()])
    estimates = np.array([(x.estimate.item(), x.standard_error.item()) for x in others])
    return moment_plots.is_off_scale(size, *estimates.T)


def _column_order(series: str) -> int:
    """The paired estimate stands beside the plain one of the same equation."""
    return [*LABELS].index(DEAN_KAWASAKI if series == PAIRED else series)


def _estimate(
    at: int, value: float, error: float, reliable: bool, axes: list[Any], name: str, colour: str
) -> list[hv.Element]:
    """A dot on a solid bar, or a cross on a dotted bar if the standard error is unreliable."""
    x, y = axes
    bar = _bars(np.array([at]), np.array([value]), np.array([error]), axes, name)
    point = hv.Scatter([(at, value, error)], x, [y, _STANDARD_ERROR], group="Estimate", label=name)
    return [
        style.line(bar, colour, "solid" if reliable else "dotted", hover=False),
        style.markers(point, colour, *(("circle", 8) if reliable else ("x", 13))),
    ]


def _bars(x: Array, y: Array, error: Array, axes: list[Any], name: str) -> hv.Segments:
    ends = (x, y - BAND * error, x, y + BAND * error)
    return hv.Segments(ends, [*axes, "bar at", "bar to"], group="Error bars", label=name)


def _running(result: Result, moment: object, model: str | None) -> hv.core.Dimensioned:
    """Without kept observations, only the last point of the running estimate is known."""
    choices = sorted(result.models, key=DEAN_KAWASAKI.__ne__)
    if result.is_paired:  # with an interaction, not every moment has a paired estimate
        choices.insert(int(np.isnan(result.error_bars(PAIRED).value).any()), PAIRED)
    if not choices:
        raise InputError("part", 'this result has no paths yet; draw part="moments"')
    series = choices[0] if model is None else PAIRED if model == PAIRED else model_name(model)
    if series not in choices:
        raise InputError("model", f"this result has no {series} estimate; give {choices[0]}")
    exact, powers = result.exact, result.experiment.moments
    progress = Progress.of(result.tally, exact)
    if result.observations:
        progress = replay(result.tally, exact, result.observations)
    plots = []
    for k in _moment_indices([label(item) for item in powers], moment):
        levels = {name: x[k] for name, x in exact.values.items() if not np.isnan(x[k])}
        history = progress.history(series, k)
        paths = result.tally.paths(series)
        plot = moment_plots.running_moment({series: history}, levels, powers[k], paths)
        legend = {LABELS[name]: f"{LABELS[name]}, exact" for name in levels if name != series}
        plots.append(style.styled(plot, legend_labels=legend))
    return _panels(plots)


def _histograms(result: Result, observation: int | None) -> hv.core.Dimensioned:
    if not result.observations:
        raise InputError("part", "this result kept no observations; run with observations=True")
    count = len(result.experiment.observe)
    numbers = [*range(1, count + 1)]
    if observation is not None:
        numbers = [whole_number(observation, "observation", 1, count)]
    return _panels([_histogram(result, number) for number in numbers])


def _histogram(result: Result, number: int) -> hv.Overlay:
    """The page's histogram, with a 95 % bar on each bin from the binomial law of its count."""
    scale = math.sqrt(result.experiment.particles)
    samples = {model: scale * x[:, number - 1] for model, x in result.observations.items()}
    widths = {model: math.sqrt(np.mean(x**2)) for model, x in samples.items()}
    interacting = result.experiment.interaction is not None
    if interacting and len(widths) > 1:
        widths.pop(LINEARISED, None)  # it may grow without bound
    edges = BIN_EDGES * np.nan_to_num(max(widths.values()))
    shares = {model: np.histogram(x, edges)[0] / len(x) for model, x in samples.items()}
    plot = moment_plots.observation_histogram(edges, shares, number, interacting)
    if not (width := edges[1] - edges[0]):
        return plot
    layers, tops = plot.values(), []
    for n, (model, share) in enumerate(shares.items()):
        centres = edges[:-1] + width * (n + 1) / (len(shares) + 1)
        error = np.sqrt(share * (1 - share) / len(samples[model])) / width
        bars = _bars(centres, share / width, error, layers[0].dimensions(), LABELS[model])
        layers.append(style.line(bars, COLOURS[model], width=1, hover=False, show_legend=False))
        tops.append(bars.range("bar to")[1])
    return style.overlay(layers, ylim=(0, 1.05 * max(tops)))
