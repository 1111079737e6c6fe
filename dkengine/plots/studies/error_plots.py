"""The error of a moment against h and against N, on log-log axes."""

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from dkengine.errors import InputError
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI, LINEARISED
from dkengine.plots.number_text import figure, subscript
from dkengine.plots.studies.axis import Axis, h_axis, log_axis, n_axis
from dkengine.plots.studies.builder import OverlayBuilder
from dkengine.plots.studies.selection import one_model, one_moment, require, setting, split
from dkengine.plots.studies.series import Series, model_series, scheme_series
from dkengine.schemes import SCHEMES

VARIABLES = ("error", "reference", "vanishes")
MARGIN = 3  # a factor beyond the curves, for the reference slopes
LIMIT = "dt → 0"
PALER = {DEAN_KAWASAKI: "#6DB8E6", LINEARISED: "#F2A765"}


def _unit(data: xr.Dataset, relative: bool) -> Array:
    size = abs(data.reference.values)
    return np.where(size > 0, size, np.nan) if relative else np.ones_like(size)


def _errors(data: xr.Dataset, relative: bool, variable: str = "error") -> Array:
    return data[variable].values / _unit(data, relative)


def _error_axis(data: xr.Dataset, curves: list[xr.Dataset], relative: bool, suffix: str) -> Axis:
    """For sampled data it reaches up to one path's spread, near the first upper bounds."""
    names = [name for name in ("error", "limit_error") if name in data]
    errors = np.concatenate([_errors(curve, relative, name) for curve in curves for name in names])
    sampled = "sampled_error" in data and "spread" in data
    tops = [_errors(curve, relative, "spread") / 2 for curve in curves] if sampled else []
    label = f"{'relative error' if relative else 'error'} of the moment {data.moment.item()}"
    name = "relative_error" if relative else "error"
    return log_axis(name, label + suffix, errors / MARGIN, errors * MARGIN, *tops)


def _draw(
    x: Axis, data: xr.Dataset, curves: dict[Series, xr.Dataset], relative: bool, suffix: str = ""
) -> OverlayBuilder:
    """`data` is one moment's, and each of the `curves` is a part of it along x."""
    plot = OverlayBuilder(x, _error_axis(data, list(curves.values()), relative, suffix))
    for series, curve in curves.items():
        plot.curve(series, data[x.name], _errors(curve, relative))
        plot.points(series, data[x.name], curve, "sampled_error", _unit(curve, relative))
    for series, curve in curves.items():
        if "limit_error" in curve:
            plot.limit(series, data[x.name], _errors(curve, relative, "limit_error"), LIMIT)
    return plot


def _reason_empty(data: xr.Dataset) -> str:
    if data.vanishes.all():
        return f"The moment {data.moment.item()} is zero by symmetry."
    return "" if (data.error > 0).any() else "No error is known here: see the notes."


def _limits_alone(data: xr.Dataset) -> xr.Dataset:
    """The errors as dt → 0 in place of those at the experiment's dt, on the grids that have any."""
    if "limit_error" not in data:
        raise InputError("only_limit", "needs the errors as dt → 0; run the study with limit=True")
    data = data.assign(
        error=data.limit_error, order=data.limit_order, time_step_floor=xr.zeros_like(data.h)
    )
    data = data.drop_vars(["limit_error", "sampled_error"], errors="ignore")
    known = (data.error > 0).any("scheme")
    return data.isel(cells=known.values) if known.any() else data


def error_against_h(
    data: xr.Dataset, moment: object = None, relative: bool = False, only_limit: bool = False
) -> hv.Overlay:
    """One curve for each scheme, with a slope for each declared order, or on a mesh proved one.

    `only_limit` draws the curves as dt → 0 and no others.
    """
    variables = (*VARIABLES, "h", "order", "declared_order", "time_step_floor")
    data = require(data, ("model", "scheme", "cells", "moment"), variables)
    data = one_model(one_moment(data, moment))
    data = _limits_alone(data) if only_limit else data
    model, schemes = data.model.item(), split(data, "scheme")
    curves = {
        scheme_series(name, model)
        if len(schemes) > 1
        else model_series(model)._replace(label=name): curve
        for name, curve in schemes.items()
    }
    plot = _draw(h_axis(data), data, curves, relative, f" as {LIMIT}" * only_limit)
    for series, curve in curves.items():
        plot.fitted(series, "order", curve["limit_order" if "limit_order" in curve else "order"])
    shown = "proved_order" if "proved_order" in data else "declared_order"
    for order, curve in {curve[shown].item(): curve for curve in curves.values()}.items():
        if "limit_error" in curve:
            errors = _errors(curve, relative, "limit_error")
        else:
            on_floor = curve.error.values < 2 * curve.time_step_floor.values
            errors = np.where(on_floor, np.nan, _errors(curve, relative))
        plot.slope(data.h, errors, "h", order)
    return plot.finish(_reason_empty(data))


def orders_table(data: xr.Dataset) -> pd.DataFrame:
    """Dean–Kawasaki's fitted orders as text, by moment and scheme, above the declared orders."""
    orders = one_model(data)["limit_order" if "limit_order" in data else "order"]
    table = pd.DataFrame(orders.transpose("moment", "scheme").to_pandas())
    table = table.map(lambda order: figure(order, 2) if np.isfinite(order) else "–")
    table.loc[data.vanishes.values] = "zero"
    if "proved_order" in data:
        table.loc["proved"] = data.proved_order.values.astype(str)
    table.loc["declared"] = data.declared_order.values.astype(str)
    return table.rename_axis(index=None, columns="moment")


def error_against_n(data: xr.Dataset, moment: object = None, relative: bool = False) -> hv.Overlay:
    """One curve for each equation, beside the true slope and that of the paper's bound."""
    variables = (*VARIABLES, "slope", "expected_slope", "bound_slope")
    data = one_moment(require(data, ("model", "particles", "moment"), variables), moment)
    curves = {model_series(model): curve for model, curve in split(data, "model").items()}
    plot = _draw(n_axis(data.particles), data, curves, relative)
    if not relative:
        for series, curve in curves.items():
            plot.fitted(series, "slope", curve.slope)
        curve = one_model(data)
        numbers, errors = curve.particles.values, curve.error.values
        true, bound = curve.expected_slope.item(), curve.bound_slope.item()
        plot.slope(numbers, errors, "N", true)
        if bound != true:
            plot.slope(numbers[::-1], errors[::-1], "N", bound)
    return plot.finish(_reason_empty(data))


def against_linearised(
    data: xr.Dataset, moment: object = None, relative: bool = False
) -> hv.Overlay:
    """Both equations against h, for each N. The default moment is the last, the third."""
    data = require(data, ("model", "particles", "cells", "moment"), (*VARIABLES, "h"))
    data = one_moment(data, moment, default=-1)
    numbers, curves, legend = split(data, "particles"), {}, {}
    for n, (particles, part) in enumerate(numbers.items()):
        for model, curve in split(part, "model").items():
            series = model_series(model)
            if len(numbers) > 1:
                label = f"{series.label}, N{subscript(n + 1)}"
                legend[label] = f"{series.label}, N = {particles:,}"
                series = series._replace(
                    label=label, colour=PALER[model] if n % 2 else series.colour
                )
            curves[series] = curve
    plot = _draw(h_axis(data), data, curves, relative)
    plot.legend |= legend
    lowest = one_model(data.isel(particles=-1))
    plot.slope(data.h, _errors(lowest, relative), "h", SCHEMES[setting(data, "scheme")].order)
    return plot.finish(_reason_empty(data))
