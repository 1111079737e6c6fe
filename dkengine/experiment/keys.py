"""The keys of an experiment as plain data: which are needed, and what is written out."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from dkengine.errors import InputError
from dkengine.experiment import fields, mesh_keys
from dkengine.experiment.fields import Observation
from dkengine.mesh import Mesh
from dkengine.meshes import mesh_to_dict
from dkengine.tables import Table
from dkengine.validation.values import check_keys, described, shown

if TYPE_CHECKING:
    from dkengine.experiment.experiment import Experiment

REQUIRED = {
    "initial": 'initial = "2 + cos(x)"',
    "particles": "particles = 10000",
    "cells": "cells = 64, or give a mesh",
    "observe": "an [[observe]] section with a function and a time",
}
HINTS = {
    "n": "did you mean particles?",
    "d": "did you mean dimension, or diffusion?",
    "dim": "did you mean dimension?",
    "h": "give cells instead: h is the domain's length over cells",
    "v": "did you mean potential?",
    **dict.fromkeys(("w", "pair", "pair_potential", "kernel"), "did you mean interaction?"),
    **dict.fromkeys(("f", "drift"), "did you mean force?"),
    **dict.fromkeys(("box", "length", "l", "bounds"), "did you mean domain, as in [0, 2]?"),
    **dict.fromkeys(("walls", "bc", "periodic"), "did you mean boundary?"),
    **dict.fromkeys(("rho0", "rho_0", "datum", "density"), "did you mean initial?"),
    **dict.fromkeys(("timestep", "time_step", "step"), "did you mean dt?"),
    **dict.fromkeys(("file", "meshfile", "mesh_file", "shape"), "did you mean mesh?"),
    "positions": "write initial = { positions = … }",
    "powers": "did you mean moments?",
    **dict.fromkeys(("function", "time"), "it belongs under an [[observe]] line"),
    **{key: f"it belongs to a run: pass --{key}" for key in ("seed", "paths", "models")},
}


def check(data: Any, known: list[str]) -> None:
    """Refuses unknown keys and missing ones."""
    if not isinstance(data, Mapping):
        raise InputError("experiment", f"must be a set of keys and values, not {shown(data)}")
    check_keys(data, known, HINTS)
    mesh_keys.check_names_no_file(data.get("mesh"))
    if "observe" in data:  # first, since a missing key may have been put under [[observe]]
        fields.observations(data["observe"])
    for key, example in REQUIRED.items():
        if key not in data and not (key == "cells" and "mesh" in data):
            raise InputError(key, f"is missing; add {example}")


def _plain(value: Any) -> Any:
    if isinstance(value, Observation):
        return {"function": _plain(value.function), "time": value.time}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mesh):
        return mesh_to_dict(value)
    return value.to_dict() if isinstance(value, Table) else value


def to_dict(experiment: "Experiment") -> dict[str, Any]:
    unwritten = {field.name: field.default for field in dataclasses.fields(experiment)}
    if experiment.mesh:  # the boundary is always written, since its default depends on the mesh
        unwritten |= {"cells": None, "domain": experiment.domain, "boundary": None}
    state = {
        key: _plain(value)
        for key, default in unwritten.items()
        if (value := getattr(experiment, key)) != default
    }
    if experiment.force and experiment.dimension == 1:
        state["force"] = state["force"][0]
    state["observe"] = state.pop("observe")  # last, as in a file
    return state


def wrong_type(source: object, expected: str) -> InputError:
    hint = ""
    if isinstance(source, Mapping):
        hint = "; for a dictionary, use Experiment.from_dict"
    elif isinstance(source, bytes) or hasattr(type(source), "read"):
        hint = "; for a file's contents or an open file, use Experiment.from_toml"
    elif hasattr(getattr(source, "experiment", None), "observe"):
        hint = "; pass its .experiment"
    return InputError("experiment", f"expected {expected}, not {described(source)}{hint}")
