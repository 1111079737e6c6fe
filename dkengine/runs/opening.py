"""Reads a result file, trusting nothing in it."""

import dataclasses
import io
import os
from typing import IO, Any

import numpy as np

from dkengine import limits
from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.memory import memory_limit
from dkengine.runs import layout
from dkengine.runs.fields import field_shape, observed_steps
from dkengine.runs.result import Goal, Result
from dkengine.sampling import Tally, check_seed
from dkengine.values import shown, whole_number

FIELD = "file"
SIGNATURE = b"\x89HDF\r\n\x1a\n"
FOREIGN = "is not a dkengine result; give a file written by dkengine run --out, or the dashboard"
DAMAGED = "is truncated or damaged; copy it again from where it was made"


class _Unusable(Exception):
    """What is wrong with the file, to follow its name."""


def _array(file: Any, name: str, most_bytes: int) -> Array:
    """A variable's numbers. HDF5 can point at other files, and those are never followed."""
    import h5py

    if not isinstance(file.get(name, getlink=True), h5py.HardLink):
        raise _Unusable(DAMAGED)
    variable = file[name]
    if variable.external or variable.is_virtual or variable.dtype.kind not in "iuf":
        raise _Unusable(DAMAGED)
    if variable.size * 8 > most_bytes:
        raise _Unusable("holds more raw data than can be loaded here; open it with xarray")
    return np.asarray(variable[()])


def _attribute(file: Any, name: str) -> Any:
    value = np.asarray(file.attrs[name]).item()
    return value.decode() if isinstance(value, bytes) else value


def _check_format(file: Any) -> None:
    if "format" not in file.attrs or _attribute(file, "format") != layout.FORMAT:
        raise _Unusable(FOREIGN)
    if (version := int(_attribute(file, "format_version"))) > layout.FORMAT_VERSION:
        raise _Unusable(
            f"has format version {version}, and this release reads up to "
            f"{layout.FORMAT_VERSION}; upgrade dkengine"
        )


def _raw(file: Any, name: str, result: Result, most_bytes: int) -> dict[str, Array]:
    if file.get(name, getlink=True) is None:
        return {}
    values, experiment = _array(file, name, most_bytes), result.experiment
    if name == "observations":
        fits = all(
            values.shape[1:] == (result.tally.paths(model), len(experiment.observe))
            for model in result.models
        )
    else:
        fits = values.shape[2:] == (len(observed_steps(experiment)), *field_shape(experiment))
    if not fits:
        raise _Unusable(DAMAGED)
    return dict(zip(result.models, values, strict=True))


def _goal(file: Any) -> Goal | None:
    if "requested_paths" not in file.attrs:
        return None
    paths = whole_number(_attribute(file, "requested_paths"), FIELD, 1, limits.SEED)
    return Goal(paths, float(_attribute(file, "tolerance")) if "tolerance" in file.attrs else None)


def _result(file: Any, most_bytes: int) -> Result:
    _check_format(file)
    text, seed = str(_attribute(file, "experiment")), int(_attribute(file, "seed"))
    accumulators = {
        name.removeprefix(layout.ACCUMULATOR): _array(file, name, 10**5)
        for name in file
        if name.startswith(layout.ACCUMULATOR)
    }
    if layout.checksum(text, seed, accumulators) != _attribute(file, "checksum"):
        raise _Unusable(DAMAGED)
    experiment = Experiment.from_toml(text)
    tally = Tally.from_arrays(experiment, accumulators)
    result = Result(experiment, check_seed(seed), tally, float(_attribute(file, "seconds")))
    raw = {name: _raw(file, name, result, most_bytes) for name in ("observations", "snapshots")}
    return dataclasses.replace(result, goal=_goal(file), **raw)  # type: ignore[arg-type]


def _read(stream: IO[bytes], most_bytes: int) -> Result:
    import h5py

    start = stream.read(len(SIGNATURE))
    if start != SIGNATURE:
        raise _Unusable(DAMAGED if SIGNATURE.startswith(start) else FOREIGN)
    try:
        with h5py.File(stream, "r") as file:
            return _result(file, most_bytes)
    except (InputError, _Unusable):
        raise
    except Exception as error:  # HDF5 reports damage through almost every kind of exception
        raise _Unusable(DAMAGED) from error


def open_result(source: str | os.PathLike[str] | bytes) -> Result:
    """The result in a file, given by its path or its contents."""
    name = "the file"
    try:
        if isinstance(source, bytes | bytearray | memoryview):
            return _read(io.BytesIO(source), max(len(source), limits.FILE_BYTES))
        name = shown(os.fspath(source))
        with open(os.path.expanduser(source), "rb") as stream:
            return _read(stream, memory_limit() // 4)
    except _Unusable as error:
        raise InputError(FIELD, f"{name} {error}") from None
    except OSError as error:
        cause = str(error.strerror).lower()
        raise InputError(FIELD, f"cannot read {name}: {cause}; check the path") from None
