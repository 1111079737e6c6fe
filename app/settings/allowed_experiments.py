"""Presets, and experiments from fields, within this server's limits."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from dkengine.experiment import Experiment
from dkengine.presets import PRESETS
from dkengine.state.experiment_state import experiment_from
from dkengine.validation.values import whole_number

from ..server.tab_budget import LIMITS


@cache
def load_preset(name: str) -> Experiment:
    return Experiment.load(name)


def first_preset(dimension: int) -> str:
    return next(name for name, entry in PRESETS.items() if entry.dimension == dimension)


def build_experiment(fields: Mapping[str, Any]) -> Experiment:
    """The experiment, within this server's limits. This can take a while: keep it off the loop."""
    # A coarse grid first, so that a grid past the limit is refused before anything is put on it.
    coarse = experiment_from(
        {**fields, "cells": 8, "initial": "1", "observe": [("1", 0)], "moments": None}
    )
    cells = whole_number(fields["cells"], "cells", 1, 10**15)
    LIMITS.check_cells(cells, coarse.scheme, coarse.dimension)
    return LIMITS.check(experiment_from(fields))
