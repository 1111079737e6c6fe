"""A result as labelled data, which is also the layout of a result file."""

import io
from typing import TYPE_CHECKING, Any

import numpy as np

import dkengine
from dkengine.exact.moments import label
from dkengine.models import MODELS
from dkengine.runs import file_format
from dkengine.runs.densities import Variables, field_coordinates, observed_steps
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


def _moments(result: "Result") -> Variables:
    by_model = ("model", "moment")
    values, errors = zip(*map(result.estimate, MODELS), strict=True)
    variables: Variables = {
        "exact": (by_model, np.array([result.exact.values[model] for model in MODELS])),
        "estimate": (by_model, np.array(values)),
        "standard_error": (by_model, np.array(errors)),
        "paths": (("model",), np.array([result.tally.paths(model) for model in MODELS])),
    }
    if paired := result.paired():
        variables["paired_estimate"] = (("moment",), paired.value)
        variables["paired_standard_error"] = (("moment",), paired.standard_error)
    return variables | {name: ((), value) for name, value in result.diagnostics.items()}


def _coordinates(result: "Result") -> Variables:
    experiment = result.experiment
    labels = {
        "model": list(MODELS),
        "moment": [label(powers) for powers in experiment.moments],
        "observation": np.arange(1, len(experiment.observe) + 1),
        "series": list(SERIES),
        "negativity": ["went negative", "sup of squared norm"],
    }
    return {name: ((name,), values) for name, values in labels.items()} | {
        "powers": (("moment", "observation"), np.array(experiment.moments)),
        "function": (("observation",), [str(o.function) for o in experiment.observe]),
        "observation_time": (("observation",), [o.time for o in experiment.observe]),
    }


def _attributes(result: "Result", variables: Variables) -> dict[str, Any]:
    experiment = result.experiment.to_toml()
    attributes = {
        "format": file_format.FORMAT,
        "format_version": file_format.FORMAT_VERSION,
        "dkengine_version": dkengine.__version__,
        "experiment": experiment,
        "seed": result.seed,
        "seconds": float(result.seconds),
        "warnings": "\n".join(result.warnings),
        "checksum": file_format.checksum(
            experiment, result.seed, {name: x for name, (_, x) in variables.items()}
        ),
    }
    if result.goal:
        attributes["requested_paths"] = result.goal.paths
        if result.goal.tolerance:
            attributes["tolerance"] = result.goal.tolerance
    return attributes


def _raw_data(result: "Result") -> tuple[Variables, Variables]:
    """The optional variables, and their coordinates."""
    variables: Variables = {}
    coordinates: Variables = {}
    if result.observations:
        stacked = np.stack([result.observations[model] for model in result.models])
        variables["observations"] = (("sampled_model", "path", "observation"), stacked)
    if result.snapshots:
        coordinates = field_coordinates(result.experiment, observed_steps(result.experiment))
        stacked = np.stack([result.snapshots[model] for model in result.models])
        variables["snapshots"] = (("sampled_model", "snapshot_path", *coordinates), stacked)
    if variables:
        coordinates["sampled_model"] = (("sampled_model",), list(result.models))
    return variables, coordinates


def describe(result: "Result") -> tuple[Variables, Variables, dict[str, Any]]:
    """The variables, coordinates and attributes, as `xarray.Dataset` takes them."""
    raw, raw_coordinates = _raw_data(result)
    accumulators = {
        file_format.ACCUMULATOR + name: (ACCUMULATOR_DIMENSIONS[name], values)
        for name, values in result.tally.to_arrays().items()
    }
    variables = _moments(result) | accumulators | raw
    return variables, _coordinates(result) | raw_coordinates, _attributes(result, variables)


def to_netcdf(result: "Result") -> bytes:
    """Written without xarray, whose import alone would cost more than a minute's checkpoints."""
    import h5netcdf
    import h5py

    variables, coordinates, attributes = describe(result)
    auxiliary = [name for name, (dimensions, _) in coordinates.items() if dimensions != (name,)]
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        for name, value in (attributes | {"coordinates": " ".join(auxiliary)}).items():
            if isinstance(value, str):  # damage to text of variable length can hang HDF5
                text = value.encode()
                value = np.array([text], h5py.string_dtype("utf-8", len(text) or 1))
            file.attrs[name] = value
        arrays = {name: (d, np.asarray(x)) for name, (d, x) in (coordinates | variables).items()}
        file.dimensions = {
            dimension: size
            for dimensions, values in arrays.values()
            for dimension, size in zip(dimensions, values.shape, strict=True)
        }
        for name, (dimensions, values) in arrays.items():
            if values.dtype.kind == "U":
                values = values.astype(h5py.string_dtype())
            file.create_variable(name, dimensions, values.dtype, data=values)
    return buffer.getvalue()
