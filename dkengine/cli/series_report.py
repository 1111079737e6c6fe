"""What `dkengine series` prints: tables for people, or one JSON object."""

import json
import math
from typing import TYPE_CHECKING

from dkengine.cli.report import print_table, without_nan
from dkengine.runs.display import Cells, with_error
from dkengine.runs.series_dataset import SeriesResult
from dkengine.sampling.animation import even_steps

if TYPE_CHECKING:  # every run imports this module, and xarray would delay its start
    import xarray as xr

ROWS = 11  # of times, for each model
MOST_WAVENUMBERS = 16
COLUMNS = {
    "order": "r",
    "order_squared": "r²",
    "clusters": "clusters",
    "largest_cluster": "largest's mass",
}


def print_series(result: SeriesResult, as_json: bool, interrupted: bool) -> None:
    experiment, data = result.experiment, result.to_xarray()
    about, warnings = data.attrs, data.attrs["warnings"].splitlines()
    if as_json:
        arrays = {name: array.values.tolist() for name, array in data.variables.items()}
        own = {"warnings": warnings, "interrupted": interrupted, "experiment": experiment.to_dict()}
        print(json.dumps(without_nan(arrays | about | own)))
        return
    lines = [
        f"{about['paths']:,} paths, seed {about['seed']}. Each ± is one standard error.",
        f"r is the order parameter of the mode {','.join(map(str, about['mode']))}.",
    ]
    rows = slice(None) if result.times_were_given else even_steps(len(result.steps) - 1, ROWS)
    tables = [_by_time(data.isel(time=rows))]
    if result.observer.rule:
        tables.append(_by_wavenumber(data))
        lines += [
            f"A cluster is above {about['threshold']:g} times the uniform density after smoothing "
            f"over {about['smoothing']:.3g}, and holds at least {about['least_mass']:.3g} of the "
            "mass.",
            f"S(k) is at t = {data.time.values[-1]:g}. --json and --out give every time and "
            "every k.",
        ]
    print_table(experiment, tables, lines, warnings)


def _estimate(point: "xr.Dataset", name: str) -> str:
    value, error = point[name].item(), point[f"{name}_standard_error"].item()
    if math.isnan(value):
        return "unbounded"
    return with_error(value, error if error > 1e-12 * abs(value) or math.isnan(error) else 0.0)


def _by_time(data: "xr.Dataset") -> Cells:
    columns = {name: title for name, title in COLUMNS.items() if name in data}
    rows, times = [["model", "t", *columns.values()]], data.time.values
    for model in data.model.values.tolist():
        for time in times:
            point = data.sel(model=model, time=time)
            rows.append([model, f"{time:g}", *(_estimate(point, name) for name in columns)])
    for time in times:
        values = (data[f"{name}_mean_field"].sel(time=time).item() for name in columns)
        rows.append(["mean field", f"{time:g}", *(f"{value:.4g}" for value in values)])
    return rows


def _by_wavenumber(data: "xr.Dataset") -> Cells:
    last, models = data.isel(time=-1), data.model.values.tolist()
    known = bool(data.structure_factor_theory.notnull().all())
    rows = [["k", *(f"S(k), {model}" for model in models), *["equilibrium"] * known]]
    for k in last.k.values[:MOST_WAVENUMBERS]:
        point = last.sel(k=k)
        values = (_estimate(point.sel(model=model), "structure_factor") for model in models)
        rows.append([f"{k:.4g}", *values, *[f"{point.structure_factor_theory.item():.4g}"] * known])
    return rows
