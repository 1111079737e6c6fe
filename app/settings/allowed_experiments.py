"""Presets, and experiments from fields, within this server's limits."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from dkengine.experiment import Experiment, box_keys
from dkengine.presets import PRESETS
from dkengine.state.axis_parameters import along_axes
from dkengine.state.experiment_state import experiment_from

from ..server.tab_budget import LIMITS


@cache
def load_preset(name: str) -> Experiment:
    return Experiment.load(name)


def first_preset(dimension: int) -> str:
    return next(name for name, entry in PRESETS.items() if entry.dimension == dimension)


def build_experiment(fields: Mapping[str, Any]) -> Experiment:
    """The experiment, within this server's limits. This can take a while: keep it off the loop."""
    # A coarse grid first, so that a grid past the limit is refused before anything is put on it.
    plain = {"initial": "1", "observe": [("1", 0)], "potential": None, "force": None}
    plain["interaction"] = None
    coarse = experiment_from({**fields, **plain, "cells": 8, "moments": None})
    cells = box_keys.cells(fields["cells"], coarse.dimension)
    LIMITS.check_cells(along_axes("cells", cells, coarse.dimension), coarse.scheme)
    return LIMITS.check(experiment_from(fields))
