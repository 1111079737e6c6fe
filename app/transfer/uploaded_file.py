"""Reads an uploaded experiment or result. This runs in the pool."""

import re
from typing import Any, NamedTuple

from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.presets import PRESETS
from dkengine.runs import Result, open_result
from dkengine.runs.reader import SIGNATURE
from dkengine.runs.stored_values import RefusedExperiment
from dkengine.state.experiment_state import fields_of

from ..server.tab_budget import LIMITS
from ..settings.allowed_experiments import load_preset
from .stored import Stored, budget_beyond, store

RESULT_NAME = re.compile(r"\.(nc4?|h5|hdf5?)\W?\Z", re.IGNORECASE)
TABLE_NAME = re.compile(r"\.(csv|tsv|dat|xvg|npy|xlsx?|ods)\W?\Z", re.IGNORECASE)


class Opened(NamedTuple):
    experiment: Experiment
    settings: dict[str, Any]  # for `PageState.load`
    notice: str = ""  # of a result


def _preset(experiment: Experiment) -> str:
    """The preset to name in links: the one that has most in common with the experiment."""
    typed = fields_of(experiment)

    def likeness(name: str) -> tuple[bool, int]:
        other = fields_of(load_preset(name))
        return other["initial"] == typed["initial"], sum(other[k] == typed[k] for k in typed)

    alike = (name for name, entry in PRESETS.items() if entry.dimension == experiment.dimension)
    return max(alike, key=likeness)


def _notice(name: str, result: Result, stored: Stored) -> str:
    if not result.models:
        return f"{name} holds no paths yet. Play samples them."
    counts = {model: f"{result.tally.paths(model):,}" for model in result.models}
    listed = ", ".join(f"{model} {count}" for model, count in counts.items())
    paths = f"{result.paths:,} paths" + (f" ({listed})" if len(set(counts.values())) > 1 else "")
    sentences = [f"The moments start from the {paths} stored in {name}."]
    if len(stored.obstacles) < len(stored.progress):
        sentences.append("Play adds to them, and the histogram shows the new paths alone.")
    for models, obstacle in stored.obstacles.items():
        sentences.append(
            f"This page cannot add to the {'equations' if len(models) > 1 else 'particles'}' "
            f"paths, as {obstacle}; dkengine resume can."
        )
    return " ".join([*sentences, "Restart begins afresh."])


def _result(name: str, data: bytes) -> Opened | Result:
    with LIMITS.reading_meshes():
        result = open_result(data)
    if isinstance(result.experiment, RefusedExperiment):
        return result
    experiment = LIMITS.check(result.experiment)
    if result.outdated:  # its formulas read differently today, so the page must not run them
        return result
    stored = store(result)
    settings = {
        "preset": _preset(experiment),
        "seed": result.seed,
        "opened": stored,
        "budget": budget_beyond(stored, experiment),
        "playing": False,
        "view": "live",
    }
    return Opened(experiment, settings, _notice(name, result, stored))


def open_file(name: str, data: bytes) -> Opened | Result:
    """The contents decide what the file is. Its name only picks the message if it is neither."""
    if data.startswith(SIGNATURE):
        return _result(name, data)
    try:
        with LIMITS.reading_meshes():
            experiment = Experiment.from_toml(data)
    except InputError:
        if RESULT_NAME.search(name):
            return _result(name, data)
        if TABLE_NAME.search(name):
            problem = "it is neither an experiment nor a result; for a table, use Choose a table"
            raise InputError("file", problem) from None
        raise
    return Opened(LIMITS.check(experiment), {"preset": _preset(experiment), "playing": True})
