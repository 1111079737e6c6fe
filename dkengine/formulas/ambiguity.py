"""Decides whether two readings of a text are the same function, and names both if not."""

from functools import cache
from typing import Any

import numpy as np

from dkengine.formulas.operations import OPERATIONS
from dkengine.formulas.plain_text import plain_text
from dkengine.formulas.tree import CONSTANTS, AmbiguityError, Node, in_order
from dkengine.grid import Array

POINTS = 4096
LONGEST_QUOTE = 120


@cache
def _points(round_numbers: bool) -> Array:
    """Points as [axis, point]: in general position, or multiples of 1/8 and of π/8."""
    random = np.random.default_rng(0)
    if round_numbers:
        return random.choice(np.r_[-25:26, np.pi * np.r_[-8:8]] / 8, (3, POINTS))
    return random.uniform(-np.pi, np.pi, (3, POINTS))


def _sample(root: Node, points: Array, values: dict[Node, Any]) -> Any:
    for part in in_order(root):
        if part in values:
            continue
        if part.operation in OPERATIONS:
            values[part] = OPERATIONS[part.operation].compute(*(values[a] for a in part.arguments))
        elif part.operation == "coordinate":
            values[part] = points[part.value]
        elif part.operation in ("number", "constant"):
            values[part] = np.float64(CONSTANTS.get(part.value, part.value))
        else:  # rho0, heat and diff are not known yet, so they may take any value
            values[part] = np.random.default_rng(len(values)).normal(0, 10, POINTS)
    return values[root]


@np.errstate(all="ignore")
def same_function(first: Node, second: Node, round_numbers: bool = False) -> bool:
    """Whether two trees agree on a sample of points. Round numbers find ties and jumps."""
    if first is second:
        return True
    values: dict[Node, Any] = {}
    a, b = (_sample(root, _points(round_numbers), values) for root in (first, second))
    return bool(np.allclose(a, b, rtol=1e-9, atol=0, equal_nan=True))


def quoted(root: Node) -> str:
    """The tree as text that is short enough for a message."""
    text = plain_text(root)
    return text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "…"


def either(subject: str, first: Node, second: Node) -> AmbiguityError:
    """The error for a part of a formula that has two readings."""
    return AmbiguityError(
        f"{subject} is ambiguous: write either {quoted(first)} or {quoted(second)}"
    )


def agreed(subject: str, readings: dict[str, Node]) -> Node:
    """The first reading, if all are the same function. The keys say who reads it so."""
    (reader, first), *others = readings.items()
    for other_reader, other in others:
        if not same_function(first, other):
            raise AmbiguityError(
                f"{subject} is ambiguous: it is {quoted(first)} in {reader}, "
                f"but {quoted(other)} in {other_reader}; write the one that you mean"
            )
    return first
