"""The powers of an experiment's moments, as one line of text: "(2,0) (2,1)"."""

import re
from collections.abc import Iterable

from dkengine.errors import InputError
from dkengine.validation.values import shown

Powers = tuple[int, ...]


def powers_text(powers: Iterable[int]) -> str:
    return ",".join(map(str, powers))


def moments_text(moments: Iterable[Iterable[int]]) -> str:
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
