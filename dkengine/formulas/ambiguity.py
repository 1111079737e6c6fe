"""Decides whether two readings of a text are the same function, and names both if not."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

import numpy as np

from dkengine.domain import Domain
from dkengine.formulas.operations import OPERATIONS
from dkengine.formulas.plain_text import plain_text
from dkengine.formulas.tree import CONSTANTS, AmbiguityError, Node, in_order
from dkengine.grid import Array

POINTS = 4096
LONGEST_QUOTE = 120

TORUS = Domain.torus(3)

# The readers of all notations compare readings, at any depth of a formula.
_BOX = ContextVar("box", default=TORUS)


@contextmanager
def comparing_in(domain: Domain) -> Iterator[None]:
    """Within this block, two readings are the same function if they agree in `domain`."""
    token = _BOX.set(domain)
    try:
        yield
    finally:
        _BOX.reset(token)


@lru_cache(maxsize=8)
def _points(domain: Domain, round_numbers: bool) -> Array:
    """Points as [axis, point]: in general position, or multiples of 1/8 and of length/16."""
    random = np.random.default_rng(0)
    low, high = (
        np.resize(ends, 3)[:, None] for ends in (domain.lower, domain.upper)
    )  # a coordinate beyond the dimension is refused later
    points = random.uniform(low, high, (3, POINTS))
    if not round_numbers:
        return points
    eighths = np.round(8 * points) / 8
    parts = (low + high) / 2 + (high - low) * random.integers(-8, 8, points.shape) / 16
    usable = (low <= eighths) & (eighths < high) & (random.random(points.shape) < 0.75)
    return np.where(usable, eighths, parts)


def _sample(root: Node, points: Array, values: dict[Node, Any]) -> Any:
    for part in in_order(root):
        if part in values:
            continue
        if part.operation in OPERATIONS:
            values[part] = OPERATIONS[part.operation].compute(*(values[a] for a in part.arguments))
        elif part.operation == "coordinate":
            values[part] = points[part.value]
        elif part.operation == "radius":
            values[part] = np.linalg.norm(points[: part.value], axis=0)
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
    a, b = (_sample(root, _points(_BOX.get(), round_numbers), values) for root in (first, second))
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
