"""What `dkengine stability` prints."""

import json
import math

import numpy as np
import xarray as xr

from dkengine.cli.report import as_understood, print_table, without_nan
from dkengine.experiment import Experiment
from dkengine.runs.display import Cells
from dkengine.runs.uniform_stability import stability

MOST_ROWS = 8


def _number(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:z.4g}"


def _leading_modes(data: xr.Dataset) -> Cells:
    """The least stable modes, with one for each wavenumber."""
    order = np.argsort(-data.growth_rate.values.round(12), kind="stable")
    scaled = (data.wavenumber / data.wavenumber.min()).values.round(6)
    _, first = np.unique(scaled[order], return_index=True)
    shown = data.isel(mode=order[np.sort(first)[:MOST_ROWS]])
    modes = zip(*(shown[f"n_{axis}"].values for axis in data.axis.values), strict=True)
    names = ("wavenumber", "growth_rate", "scheme_growth_rate", "structure_factor")
    columns = [map(_number, shown[name].values) for name in names]
    rows = zip((", ".join(map(str, mode)) for mode in modes), *columns, strict=True)
    header = ["mode", "|k|", "growth rate", f"with {data.scheme}", "structure factor"]
    return [header, *map(list, rows)]


def print_stability(experiment: Experiment, as_json: bool) -> None:
    data = stability(experiment)
    warnings = data.warnings.splitlines()
    if as_json:
        values = {name: variable.values.tolist() for name, variable in data.variables.items()}
        modes = {name: values.pop(name) for name in list(values) if "mode" in data[name].dims}
        del values["axis"]
        found = {**data.attrs, **values, "warnings": warnings, "modes": modes}
        found |= {"understood": as_understood(experiment), "experiment": experiment.to_dict()}
        print(json.dumps(without_nan(found)))
        return
    lines = [data.summary]
    if math.isfinite(dt := float(data["dt"])):
        lines.append(f"A time step that should hold: dt = {dt:.12g}")
    print_table(experiment, [_leading_modes(data)], lines, warnings)
