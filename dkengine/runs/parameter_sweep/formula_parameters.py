"""Parameters in formulas, such as K in "-K*cos(x)".

A parameter's name is replaced by its value in brackets, and the text is then read like any formula.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dkengine.errors import InputError
from dkengine.experiment import Observation
from dkengine.formulas.names import CALLABLE, VALUES, canonical
from dkengine.validation.values import shown

FORMULA_KEYS = ("initial", "potential", "force", "interaction", "observe", "domain")
NAME = re.compile(r"[^\W\d_]\w{0,29}")
# A word that no bracket follows, as in "cos 2x" or "sin^2 x".
UNBRACKETED = re.compile(r"([^\W\d]\w*+)(?!(?:\^\{?\d\}?)?\s*(?:[(\[{]|\\left|\.\())")


def check_name(name: str) -> None:
    if canonical(name) in (*VALUES, *CALLABLE, "r"):
        raise InputError(
            name, "already has a meaning in formulas; call the parameter something else, such as K"
        )


def _pattern(name: str) -> re.Pattern[str]:
    """The name as a whole word. It may follow a number, as in 2K, or be LaTeX's, as in \\sigma."""
    return re.compile(rf"(?:\\|(?<![^\W\d])){re.escape(name)}(?!\w)")


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Observation):
        yield from _texts(value.function)
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)


def mentions(value: Any, name: str) -> bool:
    """Whether a formula within the value of a key has this parameter."""
    return any(map(_pattern(name).search, _texts(value)))


def _check_brackets(text: str, name: str, field: str) -> None:
    """With a number in brackets for k, "cos k x" would become cos(k) times x."""
    last = max((found.start() for found in _pattern(name).finditer(text)), default=0)
    for word in UNBRACKETED.finditer(text):
        if word.start() < last and canonical(word[1]) in CALLABLE:
            raise InputError(
                field,
                f"in {shown(text)} it is unclear whether {word[1]} applies to {name}; "
                f"put its argument in brackets, as in {word[1]}(x)",
            )


def with_parameters(value: Any, parameters: Mapping[str, float], field: str) -> Any:
    """The value of the key `field`, with numbers in place of the parameters in its formulas."""
    if isinstance(value, str):
        for name in parameters:
            _check_brackets(value, name, field)
        for name, number in parameters.items():
            # Without an exponent, whose e some notations would read as Euler's number.
            value = _pattern(name).sub(f"({np.format_float_positional(number, trim='-')})", value)
        return value
    if isinstance(value, Observation):
        return Observation(with_parameters(value.function, parameters, field), value.time)
    if isinstance(value, Mapping):
        return {key: with_parameters(item, parameters, field) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [with_parameters(item, parameters, field) for item in value]
    return value
