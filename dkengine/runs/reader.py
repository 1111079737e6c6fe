"""Reads a result file, trusting nothing in it."""

import dataclasses
import os
from collections.abc import Callable
from typing import Any

from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.resources.memory import memory_limit
from dkengine.runs import file_format, hdf5
from dkengine.runs.densities import MOST_PATHS, field_shape, observed_steps
from dkengine.runs.result import Goal, Result
from dkengine.runs.tolerance import check_tolerance
from dkengine.sampling import Tally, check_seed
from dkengine.validation import limits
from dkengine.validation.values import real_number, shown, whole_number

FIELD = "file"
SIGNATURE = b"\x89HDF\r\n\x1a\n"
FOREIGN = "is not a dkengine result; give a file written by dkengine run --out, or the dashboard"
DAMAGED = "is truncated or damaged; copy it again from where it was made"

Contents = dict[str, Array]


class _Unusable(Exception):
    """What is wrong with the file, to follow its name."""


def _attribute(contents: Contents, name: str) -> Any:
    value = contents[f"@{name}"].item() if f"@{name}" in contents else None
    return value.decode() if isinstance(value, bytes) else value


def _check_format(contents: Contents) -> None:
    if _attribute(contents, "format") != file_format.FORMAT:
        raise _Unusable(FOREIGN)
    if (version := int(_attribute(contents, "format_version"))) > file_format.FORMAT_VERSION:
        raise _Unusable(
            f"has format version {version}, and this release reads up to "
            f"{file_format.FORMAT_VERSION}; upgrade dkengine"
        )


def _with_raw_data(result: Result, contents: Contents) -> Result:
    experiment, models = result.experiment, result.models
    if (observations := contents.get("observations")) is not None:
        shapes = {(result.tally.paths(model), len(experiment.observe)) for model in models}
        if shapes != {observations.shape[1:]}:
            raise _Unusable(DAMAGED)
        result = dataclasses.replace(
            result, observations=dict(zip(models, observations, strict=True))
        )
    if (snapshots := contents.get("snapshots")) is not None:
        if snapshots.shape[2:] != (len(observed_steps(experiment)), *field_shape(experiment)):
            raise _Unusable(DAMAGED)
        result = dataclasses.replace(result, snapshots=dict(zip(models, snapshots, strict=True)))
    return result


def _goal(contents: Contents) -> Goal | None:
    paths, tolerance = _attribute(contents, "requested_paths"), _attribute(contents, "tolerance")
    if paths is None:
        return None
    return Goal(whole_number(paths, FIELD, 1, MOST_PATHS), tolerance and check_tolerance(tolerance))


def _result(contents: Contents) -> Result:
    _check_format(contents)
    text, seed = _attribute(contents, "experiment"), _attribute(contents, "seed")
    if file_format.checksum(text, seed, contents) != _attribute(contents, "checksum"):
        raise _Unusable(DAMAGED)
    experiment = Experiment.from_toml(text)
    accumulators = {
        name.removeprefix(file_format.ACCUMULATOR): values
        for name, values in contents.items()
        if name.startswith(file_format.ACCUMULATOR)
    }
    tally = Tally.from_arrays(experiment, accumulators)
    seconds = real_number(_attribute(contents, "seconds"), FIELD)
    result = Result(experiment, check_seed(seed), tally, seconds, goal=_goal(contents))
    return _with_raw_data(result, contents)


def _read(name: str, start: bytes, read: Callable[[], Contents]) -> Result:
    """`start` is the first bytes of the file."""
    try:
        if start != SIGNATURE:
            raise _Unusable(DAMAGED if SIGNATURE.startswith(start) else FOREIGN)
        return _result(read())
    except InputError:
        raise
    except _Unusable as error:
        raise InputError(FIELD, f"{name} {error}") from None
    except MemoryError:
        raise InputError(FIELD, f"{name} is too large to load here; open it with xarray") from None
    except Exception as error:  # HDF5 reports damage through almost every kind of exception
        raise InputError(FIELD, f"{name} {DAMAGED}") from error


def open_result(source: str | os.PathLike[str] | bytes) -> Result:
    """The result in a file, given by its path or its contents. Contents may be an upload."""
    if isinstance(source, bytes | bytearray | memoryview):
        data = bytes(source)
        most = len(data) + limits.FILE_BYTES
        start = data[: len(SIGNATURE)]
        return _read("the file", start, lambda: hdf5.contents_in_isolation(data, most))
    name = shown(os.fspath(source))
    try:
        with open(os.path.expanduser(source), "rb") as stream:
            start = stream.read(len(SIGNATURE))
            return _read(name, start, lambda: hdf5.contents(stream, memory_limit() // 3))
    except OSError as error:
        cause = str(error.strerror).lower()
        raise InputError(FIELD, f"cannot read {name}: {cause}; check the path") from None
