"""Links: the whole state as a query, and a query as changes to the state.

    ?preset=cusp&particles=4096&function2=sin(x)&time2=0.1&moments=(2,0) (2,1)&seed=7&theme=dark

A link names a preset and what differs from it. What it leaves out takes its default.
"""

import json
import re
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple
from urllib.parse import quote, unquote, unquote_plus, urlencode

import numpy as np
import param

import dkengine as dk
from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.experiment.fields import function_source
from dkengine.grid import AXES
from dkengine.mesh import Mesh
from dkengine.plots.path_plots import slice_depths
from dkengine.presets import DEFAULT, PRESETS
from dkengine.state.axis_parameters import AXIS_NAMES, BOX_KEYS, join_force
from dkengine.state.experiment_state import FIELDS, NUMBERED, parameter_name, parameters_of
from dkengine.state.mesh_fields import OWN_KEYS, arriving_fields, free_keys, own_fields
from dkengine.tables import Table
from dkengine.validation import limits
from dkengine.validation.values import real_number, shown, suggestion, whole_number

from ..server.tab_budget import LIMITS
from . import box_text
from .allowed_experiments import build_experiment, first_preset, load_preset
from .mesh_text import mesh_text, read_mesh
from .packed_text import packed, unpacked
from .page_state import UNLINKED, PageState

PLAIN_FIELDS = tuple(name for name in FIELDS if name not in ("observe", "force"))
FORCES = AXIS_NAMES["force"]
EXPERIMENT_KEYS = ("preset", *PLAIN_FIELDS, *FORCES, "observations", *NUMBERED)
# Added by Bokeh, and by sites that pass links on.
FOREIGN_KEYS = re.compile(r"bokeh-.*|utm_.*|fbclid|gclid")
# When a field that the link does not set is refused, the first of these that it sets is dropped.
CAUSES = ("dt", "cells", "scheme", "dimension", "observations", "initial", "mesh")
# And before those, when dt is refused.
STEP_CAUSES = ("interaction", "potential", *FORCES, "diffusion", "domain")
TABLE = "table:"
KEYED_TABLE = "table:json:"  # a table that is more than x and values, such as positions
SWITCH = {"1": True, "true": True, "yes": True, "on": True, "": True}
SWITCH |= {"0": False, "false": False, "no": False, "off": False}
MOST_PROBLEMS = 6


class Link(NamedTuple):
    changes: dict[str, Any]  # for `PageState.apply`: a whole experiment, and the settings named
    problems: list[InputError]  # with the fields that were left out

    def notice(self, subject: str) -> str:
        listed = " ".join(f"{str(p).rstrip('.')}." for p in self.problems[:MOST_PROBLEMS])
        return listed and f"{subject} applies, except for: {listed}"


@cache
def settings() -> dict[str, param.Parameter]:
    """The parameters of the state that stand in links under their own names."""
    found = PageState.param.objects(instance=False)
    own = {name: p for name, p in found.items() if name == "seed" or name not in dk.State.param}
    return {name: p for name, p in own.items() if p.precedence != UNLINKED}


def _text(value: Any) -> str:
    if isinstance(value, Table) and type(value) is not Table:
        return KEYED_TABLE + packed(json.dumps(value.to_dict()).encode())
    if isinstance(value, Table):
        columns = [column for column in (value.values, value.x) if column]
        return TABLE + ":".join(packed(np.array(column, "<f8").tobytes()) for column in columns)
    if isinstance(value, list):
        return ",".join(map(_text, value))
    return str(int(value) if isinstance(value, bool) else value)


def _read_table(text: str, key: str) -> str | Table:
    rows = LIMITS.max_table_rows
    try:
        if text.startswith(KEYED_TABLE):
            keys = json.loads(unpacked(text.removeprefix(KEYED_TABLE), 64 * rows))
            return function_source(keys, key)
        parts = (unpacked(part, 8 * rows + 8) for part in text.removeprefix(TABLE).split(":"))
        return Table(*[tuple(np.frombuffer(data, "<f8")) for data in parts])
    except (ValueError, TypeError, RecursionError):
        problem = "the table is cut short, damaged or too long for this server; copy the link again"
        raise InputError(key, problem) from None


def _flat(experiment: Experiment) -> dict[str, Any]:
    values = parameters_of(experiment) | {key: getattr(experiment, key) for key in BOX_KEYS}
    values |= own_fields(experiment.mesh) if experiment.mesh else {}
    return {key: values[key] for key in EXPERIMENT_KEYS if key in values}


def _with_mesh(base: dict[str, Any], mesh: Mesh | None) -> dict[str, Any]:
    """A preset's fields with another mesh. An irregular one takes the preset's box and cells."""
    if mesh is None:
        return base | {"mesh": None}
    brought = arriving_fields(mesh, None, base["scheme"])
    kept = OWN_KEYS if "domain" in free_keys(mesh) else ()
    return base | {key: value for key, value in brought.items() if key not in kept} | {"mesh": mesh}


def write(state: PageState) -> str:
    """The query that brings back the last good experiment and every setting."""
    base, now = _flat(load_preset(state.preset)), _flat(state.experiment)
    if now["observations"] != base["observations"]:
        del base["moments"]
    mesh = state.experiment.mesh
    base["mesh"], now["mesh"] = mesh_text(base["mesh"]), mesh_text(mesh)
    if mesh and now["mesh"] != base["mesh"]:
        base = {k: v for k, v in base.items() if k not in (*OWN_KEYS, "boundary", "scheme")}
    if mesh:
        now = {k: v for k, v in now.items() if k not in OWN_KEYS or k in free_keys(mesh)}
    query = {"preset": state.preset} | {k: v for k, v in now.items() if base.get(k) != v}
    query |= {key: box_text.link_text(key, query[key]) for key in BOX_KEYS if key in query}
    for name, parameter in settings().items():
        if name in ("path", "frame") and state.playing:
            continue
        if getattr(state, name) != parameter.default or name == "seed":
            query[name] = getattr(state, name)
    return urlencode(
        {key: _text(value) for key, value in query.items()}, safe=",:", quote_via=quote
    )


def parse(query: str) -> dict[str, str]:
    """A program writes "+" for a space, but someone who types initial=2+cos(x) means plus.

    Programs also escape brackets and plus signs, and browsers leave those as they were typed.
    """
    found = {}
    for pair in filter(None, query.lstrip("?#").split("&")):
        key, _, value = pair.partition("=")
        typed = key != "moments" and not re.search(
            "%2[8B]|\\+(-|%2[AF]|\\*)\\+", value, re.IGNORECASE
        )
        found[unquote_plus(key)] = unquote(value) if typed else unquote_plus(value)
    return found


def _choice(text: str, key: str, objects: Any) -> Any:
    choices = {_text(value).lower(): value for value in objects}
    if text.lower() not in choices:
        raise InputError(key, f"{shown(text)} is unknown; {suggestion(text, choices)}")
    return choices[text.lower()]


def _read_setting(text: str, key: str, parameter: Any) -> Any:
    if isinstance(parameter, param.Boolean):
        if text.lower() not in SWITCH:
            raise InputError(key, f"must be 1 or 0, not {shown(text)}")
        return SWITCH[text.lower()]
    if isinstance(parameter, param.ListSelector):
        return [_choice(item, key, parameter.objects) for item in text.split(",") if item]
    if isinstance(parameter, param.Selector):
        return _choice(text, key, parameter.objects)
    low, high = getattr(parameter, "bounds", None) or (0, limits.SEED)
    if isinstance(parameter, param.Integer):
        return whole_number(text, key, low, high)
    if isinstance(parameter, param.Number):
        if not low <= (number := real_number(text, key)) <= high:
            raise InputError(key, f"must be from {low:g} to {high:g}, not {shown(text)}")
        return number
    if len(text) > 100 or not re.match(getattr(parameter, "regex", None) or "", text):
        raise InputError(key, f"cannot read {shown(text)}; leave it out, or copy the link again")
    return text


def _read_value(text: str, key: str) -> Any:
    if key in (known := settings()):
        return _read_setting(text.strip(), key, known[key])
    if key not in EXPERIMENT_KEYS:
        close = suggestion(key, [*EXPERIMENT_KEYS, *known]).partition("? ")
        advice = close[0] + "?" if close[1] else "leave it out"
        raise InputError(
            key if key.isidentifier() and len(key) < 40 else shown(key), f"unknown field; {advice}"
        )
    if key == "preset":
        name = _choice(text.strip(), key, PRESETS)
        LIMITS.check(load_preset(name))
        return name
    if key in ("dimension", "observations"):
        return whole_number(text, key, 1, 3 if key == "dimension" else limits.OBSERVATIONS)
    if key == "mesh":
        return read_mesh(text)
    if key in BOX_KEYS:
        return box_text.read_domain(text) if key == "domain" else box_text.read_list(text)
    is_function = key.startswith(("initial", "function", "potential", "force", "interaction"))
    return _read_table(text, key) if is_function and text.startswith(TABLE) else text


def _fields(base: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    flat = (_with_mesh(base, given["mesh"]) if "mesh" in given else base) | given
    numbers = [int(key[-1]) for key in flat if key in NUMBERED]
    count = given.get("observations", max(numbers))
    observe = tuple(
        (flat.get(f"function{n}", f"cos({n}*x)"), flat.get(f"time{n}", flat["time1"]))
        for n in range(1, count + 1)
    )
    if count != base["observations"] and "moments" not in given:
        flat["moments"] = ""
    force = join_force([flat[name] for name in FORCES], flat["dimension"])
    return {name: flat[name] for name in PLAIN_FIELDS} | {"observe": observe, "force": force}


def _experiment(preset: str, given: dict[str, Any], problems: list[InputError]) -> dict[str, Any]:
    """Leaves out one refused field after another, until the rest make an experiment."""
    experiment = load_preset(preset)
    base = _flat(experiment)
    while given:
        try:
            experiment = build_experiment(_fields(base, given))
            break
        except InputError as error:
            refused = parameter_name(error.field)
            causes = ("initial", *CAUSES) if refused.startswith("function") else CAUSES
            first = {"dt": STEP_CAUSES, "force": FORCES[::-1]}.get(refused, ())
            key = next(key for key in (refused, *first, *causes, *given) if key in given)
            clash = "" if key == refused else f"does not suit {refused}: "
            problems.append(InputError(key, clash + error.problem))
            del given[key]
    return parameters_of(experiment) | {"preset": preset}


def read(query: Mapping[str, Any]) -> Link:
    """Checking formulas takes time, so call this in the pool."""
    values, problems = {}, []
    for key, value in query.items():
        try:
            if not FOREIGN_KEYS.fullmatch(key):
                values[key] = _read_value(_text(value), key)
        except InputError as error:
            problems.append(error)
    given = {key: values.pop(key) for key in EXPERIMENT_KEYS if key in values}
    preset = given.pop("preset", None)
    if preset is None:
        preset = first_preset(given["dimension"]) if "dimension" in given else DEFAULT
    for key in NUMBERED[2 * given.get("observations", limits.OBSERVATIONS) :]:
        if given.pop(key, None) is not None:
            problems.append(InputError(key, "is past the count in observations; raise that"))
    parameters = _experiment(preset, given, problems)
    experiment, cut = parameters["experiment"], values.get("cut", "z")
    sliced = "depth" in values and experiment.dimension == 3
    if sliced and not experiment.node_set.reaches(AXES.index(cut), values["depth"]):
        low, high = slice_depths(experiment, cut)[[0, -1]]
        problems.append(InputError("depth", f"is outside the box; give {low:.4g} to {high:.4g}"))
        del values["depth"]
    return Link(parameters | values, problems)
