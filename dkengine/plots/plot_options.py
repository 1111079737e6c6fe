"""Checks the options that the plots of results and of studies share."""

import re
from collections.abc import Collection

from dkengine.errors import InputError
from dkengine.validation.values import shown, suggestion


def moment_index(labels: list[str], moment: object) -> int:
    """Where the moment written as (2, 1), "2,1" or "(2,1)" stands among labels like "(2,1)"."""
    text = str(moment)
    if isinstance(moment, Collection) and not isinstance(moment, str):
        text = ",".join(map(str, moment))
    wanted = "(" + re.sub(r"\s", "", text).strip("()[],") + ")"
    if wanted not in labels:
        problem = f"{shown(moment)} is not among the moments; the choices are {' '.join(labels)}"
        raise InputError("moment", problem)
    return labels.index(wanted)


def check_part(part: object, choices: Collection[str]) -> str:
    if not isinstance(part, str) or part not in choices:
        raise InputError("part", f"{shown(part)} is unknown; {suggestion(part, choices)}")
    return part
