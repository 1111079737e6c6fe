"""Warns of environment variables that look like misspellings of ours."""

import difflib
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import fields

from dkengine.runs import cluster
from dkengine.server.settings import VARIABLES

from ..lessons import library
from .tab_budget import Limits

PREFIX = "DKENGINE_"
# What Kubernetes sets in every pod, for a service named dkengine or dkengine-something.
SERVICE = re.compile(r"(\w+_)?(SERVICE_(HOST|PORT(_\w+)?)|PORT(_\d+_(TCP|UDP|SCTP)(_\w+)?)?)")


def misspellings(environment: Mapping[str, str] = os.environ) -> Iterator[str]:
    known = [field.name.upper() for field in fields(Limits)]
    known += [v.removeprefix(PREFIX) for v in (*VARIABLES, library.VARIABLE, cluster.VARIABLE)]
    for name in (v.removeprefix(PREFIX) for v in environment if v.startswith(PREFIX)):
        if name in known or SERVICE.fullmatch(name):
            continue
        if close := difflib.get_close_matches(name, known, 1, 0.7):
            yield f"{PREFIX}{name} has no effect; did you mean {PREFIX}{close[0]}?"
