"""A result as labelled data, which is also the layout of a result file."""

import io
from functools import lru_cache
from typing import Any

import numpy as np

import dkengine
from dkengine.exact.moments import label
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.mesh import Mesh
from dkengine.models import MODELS
from dkengine.runs import file_format
from dkengine.runs.fingerprint import fingerprint
from dkengine.runs.raw_data import (
    Variables,
    box_attributes,
    field_coordinates,
    field_dimensions,
    observed_steps,
)
from dkengine.runs.run_data import RunData
from dkengine.sampling.tally import PAIRED, SERIES

ACCUMULATOR_DIMENSIONS = {
    "paths": ("series",),
    "mean": ("series", "moment"),
    "squares": ("series", "moment"),
    "observed_paths": ("model",),
    "observed_mean": ("model", "observation"),
    "observed_squares": ("model", "observation"),
    "negativity_mean": ("negativity",),
    "negativity_squares": ("negativity",),
    "mass_error": (),
}


def _accumulator_dimensions(name: str, values: Array) -> tuple[str, ...]:
    """Each array of joint moments has dimensions of its own."""
    own = tuple(f"{name}_{axis}" for axis in range(values.ndim))
    return ACCUMULATOR_DIMENSIONS.get(name, own)


def _moments(result: RunData) -> Variables:
    by_model = ("model", "moment")
    values, errors, reliable = zip(*map(result.error_bars, MODELS), strict=True)
    variables: Variables = {
        "exact": (by_model, np.array([result.exact.values[model] for model in MODELS])),
        "estimate": (by_model, np.array(values)),
        "standard_error": (by_model, np.array(errors)),
        "reliable": (by_model, np.array(reliable, np.int8)),
        "paths": (("model",), np.array([result.tally.paths(model) for model in MODELS])),
    }
    if result.is_paired:
        paired = result.error_bars(PAIRED)
        variables["paired_estimate"] = (("moment",), paired.value)
        variables["paired_standard_error"] = (("moment",), paired.standard_error)
        variables["paired_reliable"] = (("moment",), paired.reliable.astype(np.int8))
    return variables | {name: ((), value) for name, value in result.diagnostics.items()}


def _means(result: RunData) -> Variables:
    values, errors = zip(*map(result.mean, MODELS), strict=True)
    exact = [result.exact.means[model] for model in MODELS]
    arrays = {"exact_mean": exact, "mean_estimate": values, "mean_standard_error": errors}
    return {name: (("model", "observation"), np.array(x)) for name, x in arrays.items()}


def _for_reuse(result: RunData) -> Variables:
    """What spares a later reader from computing: the rest of `exact`, and the fingerprint."""
    variables: Variables = {}
    exact = result.exact
    if exact.variances:
        unknown = np.full(len(result.experiment.moments), np.nan)
        shapes = unknown if exact.non_gaussianity is None else exact.non_gaussianity
        variables = {
            "exact_accuracy": ((), exact.accuracy),
            "exact_variance": (("model", "observation"), [exact.variances[m] for m in MODELS]),
            "exact_spread": (("model", "moment"), [exact.spreads[m] for m in MODELS]),
            "exact_non_gaussianity": (("moment",), shapes),
        }
    # The numbers of an outdated result must never get the fingerprint of today's reading.
    stored = result.stored if result.outdated else None
    values = stored.fingerprint if stored else fingerprint(result.experiment)
    if values is not None:
        variables[file_format.FINGERPRINT] = (("fingerprint_function", "fingerprint_value"), values)
    return variables


def result_coordinates(experiment: Experiment) -> Variables:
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


@lru_cache(maxsize=4)
def _with_mesh_written_out(experiment: Experiment) -> str:
    """A generated mesh is stored as arrays, so that the file does not depend on its generator."""
    assert experiment.mesh is not None
    return experiment.replace(mesh=Mesh(experiment.mesh.points, experiment.mesh.elements)).to_toml()


def _attributes(result: RunData, variables: Variables) -> dict[str, Any]:
    is_generated = getattr(result.experiment.mesh, "recipe", None)
    experiment = (
        _with_mesh_written_out(result.experiment) if is_generated else result.experiment.to_toml()
    )
    arrays = {name: values for name, (_, values) in variables.items()}
    attributes = {
        "format": file_format.FORMAT,
        "format_version": file_format.FORMAT_VERSION,
        "dkengine_version": dkengine.__version__,
        "experiment": experiment,
        "seed": result.seed,
        "seconds": float(result.seconds),
        "warnings": "\n".join(result.warnings),
        "checksum": file_format.checksum(experiment, result.seed, arrays),
    }
    if "exact_accuracy" in arrays:
        warnings = attributes["exact_warnings"] = "\n".join(result.exact.warnings)
        attributes["exact_checksum"] = file_format.exact_checksum(experiment, warnings, arrays)
    if file_format.FINGERPRINT in arrays:
        attributes["fingerprint_checksum"] = file_format.fingerprint_checksum(experiment, arrays)
    if result.goal:
        attributes["requested_paths"] = result.goal.paths
        if result.goal.tolerance:
            attributes["tolerance"] = result.goal.tolerance
        if result.goal.snapshots:
            attributes["requested_snapshots"] = result.goal.snapshots
    return attributes


def _raw_data(result: RunData) -> tuple[Variables, Variables]:
    """The optional variables, and their coordinates."""
    variables: Variables = {}
    coordinates: Variables = {}
    if result.observations:
        stacked = np.stack([result.observations[model] for model in result.models])
        variables["observations"] = (("sampled_model", "path", "observation"), stacked)
    if result.snapshots:
        coordinates = field_coordinates(result.experiment, observed_steps(result.experiment))
        stacked = np.stack([result.snapshots[model] for model in result.models])
        variables["snapshots"] = (
            ("sampled_model", "snapshot_path", *field_dimensions(result.experiment)),
            stacked,
        )
    if variables:
        coordinates["sampled_model"] = (("sampled_model",), list(result.models))
    return variables, coordinates


def describe(result: RunData) -> tuple[Variables, Variables, dict[str, Any]]:
    """The variables, coordinates and attributes, as `xarray.Dataset` takes them."""
    raw, raw_coordinates = _raw_data(result)
    accumulators = {
        file_format.ACCUMULATOR + name: (_accumulator_dimensions(name, values), values)
        for name, values in result.tally.to_arrays().items()
    }
    variables = _moments(result) | _means(result) | _for_reuse(result) | accumulators | raw
    coordinates = result_coordinates(result.experiment) | raw_coordinates
    return variables, coordinates, _attributes(result, variables)


def to_netcdf(result: RunData) -> bytes:
    """The bytes of a result file."""
    return netcdf_bytes(*describe(result), result.experiment)


def netcdf_bytes(
    variables: Variables,
    coordinates: Variables,
    attributes: dict[str, Any],
    box_of: Experiment | None = None,
) -> bytes:
    """A netCDF-4 file. It avoids xarray, whose import would delay the first save."""
    import h5netcdf
    import h5py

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
            variable = file.create_variable(name, dimensions, values.dtype, data=values)
            variable.attrs.update(box_attributes(box_of, name) if box_of else {})
    return buffer.getvalue()
