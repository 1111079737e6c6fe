"""Reads a result file, and checks everything in it."""

import dataclasses
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, TypeVar

import numpy as np

from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import MODELS
from dkengine.resources.memory import memory_limit
from dkengine.runs import file_format, fingerprint, hdf5
from dkengine.runs.exact_values import RecordedMoments, unknown_moments
from dkengine.runs.output import file_name
from dkengine.runs.raw_data import MOST_PATHS, observed_steps
from dkengine.runs.result import Goal, Result
from dkengine.runs.stored_values import RefusedExperiment, StoredValues
from dkengine.runs.tolerance import check_tolerance
from dkengine.sampling import Tally, check_seed
from dkengine.validation import limits
from dkengine.validation.values import real_number, shown, whole_number

FIELD = "file"
SIGNATURE = b"\x89HDF\r\n\x1a\n"
FOREIGN = "is not a dkengine result; give a file written by dkengine run --out, or the dashboard"
DAMAGED = "is truncated or damaged; copy it again from where it was made"

Contents = dict[str, Array]
T = TypeVar("T")


class Unusable(Exception):
    """Its message says what is wrong, and is put after the file's name."""


class SweepFileError(InputError):
    """The file holds a sweep, where the result of one run is needed."""


def attribute(contents: Contents, name: str) -> Any:
    value = contents[f"@{name}"].item() if f"@{name}" in contents else None
    return value.decode() if isinstance(value, bytes) else value


def _check_format(contents: Contents) -> None:
    if attribute(contents, "format") == file_format.SWEEP_FORMAT:
        raise SweepFileError(
            FIELD,
            "holds a sweep, not one run; open it with xarray.load_dataset, draw that with dk.plot, "
            "and continue it with resume",
        )
    if "structure_factor_theory" in contents and "@least_mass" in contents:
        raise Unusable("holds a time series, which cannot be resumed; use xarray.load_dataset")
    if attribute(contents, "format") != file_format.FORMAT:
        raise Unusable(FOREIGN)
    check_version(contents, file_format.FORMAT_VERSION)


def check_version(contents: Contents, newest: int) -> None:
    if (version := int(attribute(contents, "format_version"))) > newest:
        raise Unusable(
            f"has format version {version}, and this release reads up to {newest}; upgrade dkengine"
        )


def _with_raw_data(result: Result, contents: Contents) -> Result:
    experiment, models = result.experiment, result.models
    if (observations := contents.get("observations")) is not None:
        shapes = {(result.tally.paths(model), len(experiment.observe)) for model in models}
        if shapes != {observations.shape[1:]}:
            raise Unusable(DAMAGED)
        result = dataclasses.replace(
            result, observations=dict(zip(models, observations, strict=True))
        )
    if (snapshots := contents.get("snapshots")) is not None:
        if snapshots.shape[2:] != (len(observed_steps(experiment)), *experiment.node_set.shape):
            raise Unusable(DAMAGED)
        result = dataclasses.replace(result, snapshots=dict(zip(models, snapshots, strict=True)))
    return result


def _goal(contents: Contents) -> Goal | None:
    paths, tolerance = attribute(contents, "requested_paths"), attribute(contents, "tolerance")
    if paths is None:
        return None
    return Goal(
        whole_number(paths, FIELD, 1, MOST_PATHS),
        tolerance and check_tolerance(tolerance),
        whole_number(attribute(contents, "requested_snapshots") or 0, FIELD, 0, MOST_PATHS),
    )


def _text(contents: Contents, name: str) -> str:
    value = contents[f"@{name}"].item() if f"@{name}" in contents else b""
    return value.decode(errors="replace") if isinstance(value, bytes) else ""


def _lines(contents: Contents, name: str) -> tuple[str, ...]:
    return tuple(filter(None, _text(contents, name).split("\n")))


def _exact(experiment: Experiment, contents: Contents, verified: bool) -> RecordedMoments:
    """Without a checksum only the values are taken."""
    moments, observations = len(experiment.moments), len(experiment.observe)

    def by_model(name: str, size: int) -> dict[str, Array]:
        values = contents[name].astype(float).reshape(len(MODELS), size)
        values.flags.writeable = False
        return dict(zip(MODELS, values, strict=True))

    if np.shape(contents.get("exact", ())) != (len(MODELS), moments):
        return unknown_moments(experiment)
    if not verified:
        return RecordedMoments(experiment, by_model("exact", moments), np.nan)
    non_gaussianity = contents["exact_non_gaussianity"].reshape(moments)
    return RecordedMoments(
        experiment,
        by_model("exact", moments),
        float(contents["exact_accuracy"]),
        by_model("exact_variance", observations),
        by_model("exact_spread", moments),
        None if np.isnan(non_gaussianity).any() else non_gaussianity,
        notes=_lines(contents, "exact_warnings"),
        known_means=by_model("exact_mean", observations),
    )


def _stored_values(experiment: Experiment, text: str, contents: Contents) -> StoredValues:
    """What fails its own checksum is treated as absent, since it can be computed again."""
    digest = file_format.exact_checksum(text, _text(contents, "exact_warnings"), contents)
    verified = digest == _text(contents, "exact_checksum") and "exact_mean" in contents
    values = None
    if file_format.fingerprint_checksum(text, contents) == _text(contents, "fingerprint_checksum"):
        values = contents[file_format.FINGERPRINT]
        values = values.reshape(len(fingerprint.function_names(experiment)), fingerprint.SIZE)
    return StoredValues(
        _exact(experiment, contents, verified),
        verified,
        values,
        {name: contents[name].item() for name in file_format.DIAGNOSTICS if name in contents},
        _lines(contents, "warnings"),
    )


def _experiment(text: str) -> Experiment:
    try:
        return Experiment.from_toml(text)
    except InputError as refusal:
        try:
            return RefusedExperiment(text, refusal)
        except (ValueError, LookupError, TypeError, AttributeError):  # the fault is in no function
            raise refusal from None


def _result(contents: Contents) -> Result:
    _check_format(contents)
    text, seed = attribute(contents, "experiment"), attribute(contents, "seed")
    if file_format.checksum(text, seed, contents) != attribute(contents, "checksum"):
        raise Unusable(DAMAGED)
    experiment = _experiment(text)
    accumulators = {
        name.removeprefix(file_format.ACCUMULATOR): values
        for name, values in contents.items()
        if name.startswith(file_format.ACCUMULATOR)
    }
    tally = Tally.from_arrays(experiment, accumulators)
    seconds = real_number(attribute(contents, "seconds"), FIELD)
    goal, stored = _goal(contents), _stored_values(experiment, text, contents)
    # The file holds the mesh as it was converted, so only its warnings tell of the conversion.
    notes = tuple(line for line in stored.warnings if line.startswith("mesh: "))
    result = Result(
        experiment, check_seed(seed), tally, seconds, notes=notes, goal=goal, stored=stored
    )
    return _with_raw_data(result, contents)


def _read(name: str, start: bytes, read: Callable[[], T]) -> T:
    """`start` is the first bytes of the file."""
    try:
        if start != SIGNATURE:
            raise Unusable(DAMAGED if SIGNATURE.startswith(start) else FOREIGN)
        return read()
    except InputError:
        raise
    except Unusable as error:
        raise InputError(FIELD, f"{name} {error}") from None
    except MemoryError:
        raise InputError(FIELD, f"{name} is too large to load here; open it with xarray") from None
    except Exception as error:  # HDF5 reports damage through almost every kind of exception
        raise InputError(FIELD, f"{name} {DAMAGED}") from error


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    name = file_name(path, FIELD)
    try:
        with open(os.path.expanduser(name), "rb") as stream:
            yield stream
    except OSError as error:
        cause = str(error.strerror).lower()
        raise InputError(FIELD, f"cannot read {shown(name)}: {cause}; check the path") from None


def check_readable(path: str | os.PathLike[str]) -> None:
    """Raises InputError for a file that cannot be opened. It reads nothing."""
    with _opened(path):
        pass


def read_file(path: str | os.PathLike[str], interpret: Callable[[Contents], T]) -> T:
    """What `interpret` makes of a netCDF file. Any failure becomes an InputError."""
    with _opened(path) as stream:
        name, start = shown(os.fspath(path)), stream.read(len(SIGNATURE))
        return _read(name, start, lambda: interpret(hdf5.contents(stream, memory_limit() // 3)))


def open_result(source: str | os.PathLike[str] | bytes) -> Result:
    """The result in a file, given by its path or its contents. Contents may be an upload.

    A run may be writing the file meanwhile: this gives its last checkpoint. A file whose formulas
    this release reads differently, or refuses, gives its stored numbers; see `Result.outdated`.
    """
    if isinstance(source, bytes | bytearray | memoryview):
        data = bytes(source)
        most = len(data) + limits.FILE_BYTES
        start = data[: len(SIGNATURE)]
        return _read("the file", start, lambda: _result(hdf5.contents_in_isolation(data, most)))
    return read_file(source, _result)
