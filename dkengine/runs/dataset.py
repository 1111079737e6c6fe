"""A result as labelled data, which is also the layout of a result file."""

import io
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
import xarray

import dkengine
from dkengine.exact.moments import label
from dkengine.models import MODELS
from dkengine.runs import layout
from dkengine.runs.fields import label_fields, observed_steps
from dkengine.sampling.tally import SERIES

if TYPE_CHECKING:
    from dkengine.runs.result import Result

ACCUMULATOR_DIMENSIONS = {
    "paths": ("series",),
    "mean": ("series", "moment"),
    "squares": ("series", "moment"),
    "negativity_mean": ("negativity",),
    "negativity_squares": ("negativity",),
    "mass_error": (),
}


def _moments(result: "Result") -> dict[str, Any]:
    by_model = ("model", "moment")
    values, errors = zip(*map(result.estimate, MODELS), strict=True)
    variables = {
        "exact": (by_model, np.array([result.exact.values[model] for model in MODELS])),
        "estimate": (by_model, np.array(values)),
        "standard_error": (by_model, np.array(errors)),
        "paths": ("model", np.array([result.tally.paths(model) for model in MODELS])),
    }
    if paired := result.paired():
        variables["paired_estimate"] = ("moment", paired.value)
        variables["paired_standard_error"] = ("moment", paired.standard_error)
    return variables | result.diagnostics


def _coordinates(result: "Result") -> dict[str, Any]:
    experiment = result.experiment
    return {
        "model": list(MODELS),
        "moment": [label(powers) for powers in experiment.moments],
        "observation": np.arange(1, len(experiment.observe) + 1),
        "powers": (("moment", "observation"), np.array(experiment.moments)),
        "function": ("observation", [str(o.function) for o in experiment.observe]),
        "observation_time": ("observation", [o.time for o in experiment.observe]),
        "series": list(SERIES),
        "negativity": ["went negative", "sup of squared norm"],
    }


def _attributes(result: "Result", dataset: xarray.Dataset) -> dict[str, Any]:
    experiment = result.experiment.to_toml()
    attributes = {
        "format": layout.FORMAT,
        "format_version": layout.FORMAT_VERSION,
        "dkengine_version": dkengine.__version__,
        "experiment": experiment,
        "seed": result.seed,
        "seconds": float(result.seconds),
        "warnings": "\n".join(result.warnings),
        "checksum": layout.checksum(experiment, result.seed, dataset.data_vars),
    }
    if result.goal:
        attributes["requested_paths"] = result.goal.paths
        if result.goal.tolerance:
            attributes["tolerance"] = result.goal.tolerance
    return attributes


def to_dataset(result: "Result") -> xarray.Dataset:
    variables = _moments(result) | {
        layout.ACCUMULATOR + name: (ACCUMULATOR_DIMENSIONS[name], values)
        for name, values in result.tally.to_arrays().items()
    }
    coordinates = _coordinates(result)
    if result.observations or result.snapshots:
        coordinates["sampled_model"] = list(result.models)
    if result.observations:
        stacked = np.stack([result.observations[model] for model in result.models])
        variables["observations"] = (("sampled_model", "path", "observation"), stacked)
    if result.snapshots:
        steps = observed_steps(result.experiment)
        fields = label_fields(result.experiment, result.snapshots, steps, 0)["density"]
        variables["snapshots"] = fields.rename(model="sampled_model", path="snapshot_path")
    dataset = xarray.Dataset(variables, coordinates)
    return dataset.assign_attrs(_attributes(result, dataset))


def to_netcdf(result: "Result") -> bytes:
    dataset, buffer = to_dataset(result), io.BytesIO()
    # Damage to text of variable length can send HDF5 into an endless loop, so fix the lengths.
    for name, value in dataset.attrs.items():
        if isinstance(value, str):
            text = value.encode()
            dataset.attrs[name] = np.array([text], h5py.string_dtype("utf-8", len(text) or 1))
    dataset.to_netcdf(buffer, engine="h5netcdf")
    return buffer.getvalue()
