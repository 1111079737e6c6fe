"""Presets, and experiments from fields, within this server's limits."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from dkengine.experiment import Experiment, box_keys, resolution
from dkengine.presets import PRESETS
from dkengine.state.axis_parameters import along_axes
from dkengine.state.experiment_state import experiment_from
from dkengine.state.mesh_fields import changed_fields, element_count, free_keys, own_fields

from ..server.tab_budget import LIMITS


@cache
def load_preset(name: str) -> Experiment:
    return Experiment.load(name)


def first_preset(dimension: int) -> str:
    return next(name for name, entry in PRESETS.items() if entry.dimension == dimension)


def build_experiment(fields: Mapping[str, Any]) -> Experiment:
    """The experiment, within this server's limits. This can take a while: keep it off the loop."""
    dimension = fields["dimension"]
    LIMITS.check_scheme(scheme := resolution.scheme_name(fields["scheme"], dimension), dimension)
    if mesh := fields["mesh"]:
        count = len(mesh.elements)
        if free_keys(mesh):  # it may be generated again, and is refused before that
            cells = (own_fields(mesh) | changed_fields(fields))["cells"]
            count = element_count(mesh, cells, dimension)
        LIMITS.check_elements(count, scheme, dimension, "cells" if free_keys(mesh) else "mesh")
        return LIMITS.check(experiment_from(fields))
    # A coarse grid first, so that a grid past the limit is refused before anything is put on it.
    plain = {"initial": "1", "observe": [("1", 0)], "potential": None, "force": None}
    plain["interaction"] = None
    coarse = experiment_from({**fields, **plain, "cells": 8, "moments": None})
    cells = box_keys.cells(fields["cells"], coarse.dimension)
    LIMITS.check_cells(along_axes("cells", cells, coarse.dimension), coarse.scheme)
    return LIMITS.check(experiment_from(fields))
