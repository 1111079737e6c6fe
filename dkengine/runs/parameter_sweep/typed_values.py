"""The values of a swept key as people type them: lists and ranges. No text is evaluated."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from dkengine.errors import InputError
from dkengine.validation.values import DECIMAL, real_number, shown, whole_number

MOST_POINTS = 4096
DEEPEST = 8  # lists within lists
EXAMPLES = "as in 1,2,4 or 0:3:0.25 or linspace(0,3,13)"
WHOLE_KEYS = ("particles", "cells", "dimension")

SPACED = re.compile(r"(?:(?:np|numpy)\.)?(linspace|geomspace|logspace)\s*\((.*)\)")
RANGE = re.compile(r"([^:]+?)(?::|\.\.(?!\.))([^:]+)(?::([^:]+))?")
# A backslash keeps the next character, as in LaTeX's "\,". A quote counts at an item's start.
TOKEN = re.compile(r"""(?:^|(?<=[,\[]))\s*(?:"[^"]*"|'[^']*')|\\.|.""", re.DOTALL)


def _depths(text: str) -> Iterator[tuple[str, int]]:
    """Each token, and the number of brackets that are open after it."""
    depth = 0
    for token in TOKEN.findall(text):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        yield token, depth


def _items(text: str) -> list[str]:
    """The parts between the commas that are outside all brackets and quotes."""
    items = [""]
    for token, depth in _depths(text):
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items if item.strip()]


def _is_bracketed(text: str) -> bool:
    """Whether one pair of square brackets holds all of it."""
    depths = [depth for _, depth in _depths(text)]
    return text.startswith("[") and text.endswith("]") and all(depths[:-1])


def typed_value(text: str, depth: int = 0) -> Any:
    """One value: text without its quotes, or a list of such for "[32, 64]"."""
    text = text.strip()
    if depth < DEEPEST and _is_bracketed(text) and len(items := _items(text[1:-1])) > 1:
        return [typed_value(item, depth + 1) for item in items]
    return text[1:-1] if re.fullmatch(r"""("[^"]*"|'[^']*')""", text) else text


def _decimal(text: str, key: str) -> Decimal:
    """Steps are added in decimal, so that 0:1:0.1 holds 0.3 and ends on 1."""
    return Decimal(repr(real_number(text, key)))


def _stepped(start: Decimal, stop: Decimal, step: Decimal, text: str, key: str) -> list[float]:
    steps = (stop - start) / step if step else 0
    if steps < 1:
        raise InputError(
            key,
            f"{shown(text)} takes no step from {float(start):g} to {float(stop):g}; write "
            "START:STOP:STEP, as in 0:3:0.25, or linspace(START,STOP,COUNT)",
        )
    if steps >= MOST_POINTS:
        raise InputError(key, f"{shown(text)} has over {MOST_POINTS:,} values; take longer steps")
    return [float(start + n * step) for n in range(int(steps) + 1)]


def _check_order(start: Decimal, stop: Decimal, step: Decimal, text: str, key: str) -> None:
    """Refuses a range that reaches its end only if it is read as in MATLAB or Julia."""
    count = (step - start) / stop if stop else Decimal(0)
    if (stop - start) % step and count > 1 and count == int(count):
        raise InputError(
            key,
            f"{shown(text)} is read as START:STOP:STEP, and then misses its stop; for steps of "
            f"{float(stop):g} write {float(start):g}:{float(step):g}:{float(stop):g}",
        )


def _spaced(kind: str, arguments: list[str], key: str) -> list[float]:
    """As NumPy's function of that name, to 12 digits, or whole where the key must be."""
    if len(arguments) != 3:
        raise InputError(key, f"{kind} takes a start, a stop and a count, as in {kind}(1,4,7)")
    start, stop = (real_number(end, key) for end in arguments[:2])
    count = whole_number(arguments[2].removeprefix("num="), key, 2, MOST_POINTS)
    if kind == "geomspace" and np.sign(start) * np.sign(stop) <= 0:
        raise InputError(key, "the ends of geomspace must have one sign, and neither may be 0")
    if kind == "logspace" and max(abs(start), abs(stop)) > 100:
        raise InputError(key, "logspace takes powers of ten; for the ends themselves use geomspace")
    if kind == "linspace":
        low, high = Decimal(repr(start)), Decimal(repr(stop))
        values = [float(low + (high - low) * n / (count - 1)) for n in range(count)]
    else:
        spacing = np.geomspace if kind == "geomspace" else np.logspace
        values = [float(f"{value:.12g}") for value in spacing(start, stop, count)]
    return [round(value) for value in values] if key in WHOLE_KEYS else values


def _numbers(item: str, key: str) -> list[Any]:
    if spaced := SPACED.fullmatch(item):
        return _spaced(spaced[1], _items(spaced[2]), key)
    if ends := RANGE.fullmatch(item):
        start, stop, step = (_decimal(part, key) for part in ends.groups("1"))
        values = _stepped(start, stop, step, item, key)
        _check_order(start, stop, step, item, key)
        return values
    words = item.split()
    if not all(re.fullmatch(DECIMAL, word) for word in words):
        return [typed_value(item)]
    if any(re.match(r"0[0-9]", word) for word in words):
        raise InputError(
            key,
            "commas and spaces separate the values, so write each number without them, "
            "as in 1000,1e4 or 0.05,0.1",
        )
    return words


def typed_values(text: str, key: str, numeric: bool) -> list[Any]:
    """The values in a list with commas. If they are `numeric`, an item may also be a range."""
    text = text.strip()
    items = _items(text[1:-1] if _is_bracketed(text) else text)
    if not numeric:
        return [typed_value(item) for item in items]
    if len(items) == 4 and items[2] in ("...", "…", ".."):
        first, second, last = (_decimal(items[n], key) for n in (0, 1, 3))
        values = _stepped(first, last, second - first, text, key)
        if values[-1] != float(last) or (key in WHOLE_KEYS and second == 2 * first):
            raise InputError(key, f"the steps of {shown(text)} are unclear; write it {EXAMPLES}")
        return values
    return [value for item in items for value in _numbers(item, key)]
