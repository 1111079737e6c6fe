"""`cells`, `domain` and `boundary` as text, for links and text boxes."""

import math
import re
from typing import Any

from dkengine.errors import InputError
from dkengine.state.axis_parameters import along_axes
from dkengine.validation.values import shown

PI_MULTIPLES = {"pi": 1, "2*pi": 2, "4*pi": 4, "pi/2": 0.5}
NAMED_ENDS = {times * math.pi: name for name, times in PI_MULTIPLES.items()}
NAMED_ENDS |= {-end: f"-{name}" for end, name in NAMED_ENDS.items()}
BRACKETED = re.compile(r"\[([^\[\]]*)\]")


def end_text(end: float) -> str:
    """Text that reads back as the same number, to the last bit."""
    return NAMED_ENDS.get(end, repr(end).removesuffix(".0"))


def link_text(key: str, value: Any) -> str:
    """As in cells=64,16 and domain=0:3,0:1."""
    items = along_axes(key, value, 1)
    return ",".join(":".join(map(end_text, i)) if key == "domain" else str(i) for i in items)


def read_list(text: str) -> str | tuple[str, ...]:
    """From "64", "64,16", "[64, 16]" or "64 × 16". The comma of 1,024 separates nothing."""
    items = re.split(r"\s*(?:,(?!0\d\d)|[;×]|(?<=[\d ])x(?=[\d ]))\s*", text.strip(" []()"))
    return tuple(item.strip("\"'") for item in items) if len(items) > 1 else items[0]


def read_interval(text: str) -> tuple[str, str]:
    """From "0:2", "0, 2", "[0, 2]", "[0, 2)" or "0 to 2". The ends stay text."""
    inner = text.strip()
    if enclosed := re.fullmatch(r"\[(.*)[\])]|\((.*)[\])]", inner):
        inner = enclosed[1] or enclosed[2] or ""
    ends = [end.strip(" \"'") for end in re.split(r"[,;:]|\bto\b", inner)]
    if len(ends) != 2 or not all(ends):
        raise InputError("domain", f"must give two ends, as in [0, 2], not {shown(text)}")
    return ends[0], ends[1]


def read_domain(text: str) -> Any:
    """One interval, or one for each axis: "0:3,0:1" or "[[0, 3], [0, 1]]"."""
    parts = text.split(",") if ":" in text else [text]
    if not BRACKETED.sub("", text).strip(" [],;×x"):
        parts = BRACKETED.findall(text) or parts
    intervals = tuple(map(read_interval, parts))
    return intervals if len(intervals) > 1 else intervals[0]
