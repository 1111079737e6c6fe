"""From the fields of the page, as they are typed, to a checked experiment, and back."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.presets import PRESETS
from dkengine.validation.values import shown, whole_number

from ..server.tab_budget import LIMITS

FIELDS = ("initial", "particles", "cells", "dimension", "scheme", "dt", "observe", "moments")
Powers = tuple[int, ...]


@cache
def preset(name: str) -> Experiment:
    return Experiment.load(name)


def first_preset(dimension: int) -> str:
    return next(name for name, entry in PRESETS.items() if entry.dimension == dimension)


def powers_text(powers: Powers) -> str:
    return ",".join(map(str, powers))


def moments_text(moments: tuple[Powers, ...]) -> str:
    return " ".join(f"({powers_text(powers)})" for powers in moments)


def read_moments(text: str, observations: int) -> list[list[str]] | None:
    """The powers in "(2,0) (2,1)", "[[2, 0], [2, 1]]" or "2,0; 2,1". Blank asks for the default."""
    if not re.fullmatch(r"[0-9\s,;()\[\]{}]*", text):
        raise InputError(
            "moments",
            f"cannot read {shown(text)}; give whole powers in brackets, as in (2,0) (2,1)",
        )
    groups = re.split(r"[;()\[\]{}]", text)
    if len(groups) == 1 and observations == 1:
        groups = re.split(r"[\s,]", text)
    elif len(groups) == 1 and "," in text:
        groups = re.sub(r"\s*,\s*", ",", text).split()
    return [powers for group in groups if (powers := re.findall("[0-9]+", group))] or None


def fields_of(experiment: Experiment) -> dict[str, Any]:
    return {name: getattr(experiment, name) for name in FIELDS} | {
        "observe": tuple((o.function, o.time) for o in experiment.observe),
        "moments": moments_text(experiment.moments),
    }


def build(fields: Mapping[str, Any]) -> Experiment:
    """The experiment, within this server's limits. This can take a while: keep it off the loop."""
    given = dict(fields)
    if isinstance(given["moments"], str):
        given["moments"] = read_moments(given["moments"], len(given["observe"]))
    # A coarse grid first, so that a grid past the limit is refused before anything is put on it.
    coarse = Experiment.from_dict(
        given | {"cells": 8, "initial": "1", "observe": [("1", 0)], "moments": None}
    )
    cells = whole_number(given["cells"], "cells", 1, 10**15)
    LIMITS.check_cells(cells, coarse.scheme, coarse.dimension)
    return LIMITS.check(Experiment(**given))
