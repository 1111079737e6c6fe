"""Checks of single values, shared by experiments, runs and the command line."""

import difflib
import math
import numbers
import re
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from typing import Any

from dkengine.errors import InputError

DECIMAL = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"


def shown(value: object) -> str:
    """A value in a message: short, on one line and without control characters."""
    if isinstance(value, int) and abs(value) >= 10**30:
        return "a number of over 30 digits"
    text = repr(value) if isinstance(value, str) or not str(value).isprintable() else str(value)
    return text if len(text) <= 60 else text[:57] + "…"


def described(value: object) -> str:
    """A value of the wrong type, for a message: a plain value itself, or else its type."""
    if value is None or isinstance(value, str | numbers.Number):
        return shown(value)
    return f"a value of type {type(value).__name__}"


def _from_text(text: str) -> int | float | None:
    """The number in "2011", "1e6", "10^6", "1_000" or "1,000,000". "2,011" could be either."""
    text = text.strip().replace("−", "-")
    if re.fullmatch(r"[0-9]{1,3}(?:(?:[_ '\xa0\u202f][0-9]{3})+|(?:,[0-9]{3}){2,})", text):
        text = re.sub(r"\D", "", text)
    if power := re.fullmatch(r"([0-9]{1,3})\s*(?:\^|\*\*)\s*(-?[0-9]{1,2})", text):
        return int(power[1]) ** int(power[2]) if int(power[1]) else None
    if len(text) > 100 or not re.fullmatch(DECIMAL, text):
        return None
    exact = Decimal(text)
    return int(exact) if exact == exact.to_integral_value() else float(exact)


def _number(value: Any, field: str, kind: str) -> int | float:
    found = _from_text(value) if isinstance(value, str) else value
    if isinstance(found, bool) or not isinstance(found, numbers.Real):
        comma = isinstance(value, str) and "," in value
        advice = "; write it with no comma, and decimals with a point" if comma else ""
        raise InputError(field, f"must be {kind}, not {shown(value)}{advice}")
    if isinstance(found, numbers.Integral):
        return int(found)
    if not math.isfinite(found):
        raise InputError(field, f"must be finite, not {shown(value)}")
    return float(found)


def real_number(value: Any, field: str) -> float:
    found = _number(value, field, "a number")
    if abs(found) > 1e300:
        raise InputError(field, f"{shown(value)} is too large; give a number below 1e300")
    return float(found) + 0.0  # without the sign of −0


def whole_number(value: Any, field: str, lowest: int, highest: int) -> int:
    """An integer within bounds, however it is written: 1000000, 1e6 or "10^6"."""
    found = _number(value, field, "a whole number")
    if found < lowest:
        raise InputError(field, f"{shown(value)} is too small; give {lowest:,} or more")
    if found > highest:
        raise InputError(field, f"{shown(value)} is past the limit; give {highest:,} or fewer")
    if found != int(found):
        raise InputError(
            field,
            f"must be a whole number, such as {math.floor(found)} or {math.ceil(found)}, "
            f"not {shown(value)}",
        )
    return int(found)


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, and all of them."""
    names = list(choices)
    close = difflib.get_close_matches(str(word)[:100].lower(), names, n=1)
    return (f"did you mean {close[0]}? " if close else "") + (
        f"{'The' if close else 'the'} choices are {', '.join(names)}"
    )


def check_keys(
    given: Mapping[Any, Any], known: Collection[str], hints: Mapping[str, str], prefix: str = ""
) -> None:
    """Refuses an unknown key. `hints` has advice for keys that people are apt to try."""
    for key in given:
        if key not in known:
            name = key if isinstance(key, str) and re.fullmatch(r"[\w-]{1,40}", key) else shown(key)
            advice = hints.get(str(key).lower()) or suggestion(key, known)
            raise InputError(prefix + name, f"unknown key; {advice}")
