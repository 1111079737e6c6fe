"""Reads a sweep's file in order to continue it, and compares it with the sweep asked for."""

import dataclasses
import json
import math
from itertools import accumulate
from os import PathLike

import numpy as np

from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import MODELS
from dkengine.runs import file_format, reader
from dkengine.runs.parameter_sweep.sweep_plan import KEYS, SweepPlan
from dkengine.runs.parameter_sweep.sweep_point import RESULT_VARIABLES, Point
from dkengine.runs.parameter_sweep.sweep_result import (
    ACCUMULATORS,
    ORDER_ACCUMULATORS,
    VERSION,
    SweepResult,
    checksum,
)
from dkengine.runs.raw_data import MOST_PATHS
from dkengine.runs.reader import Contents, Unusable, attribute
from dkengine.sampling import Tally
from dkengine.sampling.tally import Mean
from dkengine.validation.values import real_number, shown, whole_number


def _tally(experiment: Experiment, row: Array) -> Tally:
    blank = Tally(experiment).to_arrays()
    pieces = np.split(row, [*accumulate(values.size for values in blank.values())])
    pairs = zip(blank.items(), pieces, strict=False)  # the last piece is padding
    return Tally.from_arrays(experiment, {name: x.reshape(e.shape) for (name, e), x in pairs})


def _order(rows: Array) -> dict[str, Mean]:
    pairs = zip(MODELS, rows, strict=True)
    return {model: Mean(int(row[0]), *np.split(row[1:], 2)) for model, row in pairs}


def _sweep(contents: Contents) -> SweepResult:
    if attribute(contents, "format") != file_format.SWEEP_FORMAT:
        raise Unusable("exists already, and holds no sweep")
    reader.check_version(contents, VERSION)
    text, first, seed = (attribute(contents, name) for name in ("sweep", "experiment", "seed"))
    if checksum(text, first, seed, contents) != attribute(contents, "checksum"):
        raise Unusable(reader.DAMAGED)
    record = json.loads(text)
    changes = [point["changes"] for point in record["points"]]
    plan = SweepPlan.from_changes(
        record["axes"], Experiment.from_toml(first), changes, record["formulas"]
    )

    def by_point(name: str) -> Array:
        values = contents[name]
        return values.reshape(math.prod(plan.shape), *values.shape[len(plan.shape) :])

    points = tuple(
        Point(
            _tally(experiment, by_point(ACCUMULATORS)[n]),
            {name: by_point(name)[n] for name in RESULT_VARIABLES},
            tuple(stored["warnings"]),
            _order(by_point(ORDER_ACCUMULATORS)[n]) if record["order"] else {},
            stored["failure"],
        )
        for n, (experiment, stored) in enumerate(
            zip(plan.experiments, record["points"], strict=True)
        )
    )
    return SweepResult(
        plan,
        seed,
        whole_number(attribute(contents, "requested_paths"), reader.FIELD, 1, MOST_PATHS),
        record["models"] and tuple(record["models"]),
        record["order"],
        points,
        tuple(by_point(file_format.FINGERPRINT)),
        real_number(attribute(contents, "seconds"), reader.FIELD),
    )


def read_sweep(path: str | PathLike[str]) -> SweepResult:
    return reader.read_file(path, _sweep)


def _difference(stored: SweepResult, asked: SweepResult) -> str:
    """The first thing in which two sweeps differ, other than their paths, or ""."""
    if list(stored.plan.axes) != list(asked.plan.axes):
        return f"it is over {' and '.join(stored.plan.axes)}"
    for name, labels in stored.plan.axes.items():
        if labels != asked.plan.axes[name]:
            return f"it has other values of {name}"
    for ours, theirs in zip(asked.plan.experiments, stored.plan.experiments, strict=True):
        for key in KEYS:
            if getattr(ours, key) != getattr(theirs, key):
                return f"its experiment differs in `{key}`"
    if stored.seed != asked.seed:
        return f"its seed is {stored.seed}"
    if stored.models != asked.models:
        return f"its models are {', '.join(stored.models or ['the default ones'])}"
    if stored.order != asked.order:
        return "it differs in `order`, `mode` or `threshold`"
    return ""


def continued(path: str, asked: SweepResult) -> SweepResult:
    """The sweep in an existing file, which must be the one asked for."""
    advice = "The file is unchanged. Choose another name, or pass --overwrite (overwrite=True)"
    try:
        stored = read_sweep(path)
    except InputError as error:
        raise InputError("out", f"{error.problem}. {advice}") from None
    if difference := _difference(stored, asked):
        raise InputError("out", f"{shown(path)} holds another sweep: {difference}. {advice}")
    return dataclasses.replace(stored, goal=asked.goal)
