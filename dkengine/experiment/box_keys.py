"""The keys `domain`, `boundary` and `cells`. Each is one value for all axes, or one for each."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from dkengine.domain import Domain
from dkengine.errors import InputError
from dkengine.experiment.fields import is_list
from dkengine.formulas import parse
from dkengine.grid import AXES
from dkengine.validation.values import real_number, shown, suggestion, whole_number

T = TypeVar("T")
Interval = tuple[float, float]

TORUS: Interval = (-math.pi, math.pi)
PERIODIC, REFLECTING = "periodic", "reflecting"
BOUNDARIES = dict.fromkeys(("wall", "walls", "neumann", "no-flux", "reflective"), REFLECTING)
SHORTEST, LONGEST = 1e-30, 1e30
FARTHEST = 1e6  # lengths from the origin, so that coordinates keep ten digits
MOST_ASPECT = 1e4


def _per_axis(
    value: Any, dimension: int, field: str, read: Callable[[Any, str], T]
) -> T | tuple[T, ...]:
    """From a list with one item an axis: a tuple of them, or the one that they all are."""
    if len(value) != dimension:
        fix = f", or set dimension = {len(value)}" if 1 <= len(value) <= 3 else ""
        raise InputError(
            field,
            f"lists {len(value)} {'axis' if len(value) == 1 else 'axes'}, but the dimension is "
            f"{dimension}; give one for all axes or one for each{fix}",
        )
    items = tuple(
        read(item, f"{field}[{n}]" if dimension > 1 else field) for n, item in enumerate(value, 1)
    )
    return items if len(set(items)) > 1 else items[0]


def _end(value: Any, field: str) -> float:
    if not isinstance(value, str):
        return real_number(value, field)
    if (tree := parse(value, 3, field=field).tree).operation != "number":
        raise InputError(field, f'an end must be a number, such as 0 or "2*pi", not {shown(value)}')
    return float(tree.value) + 0.0


def _interval(value: Any, field: str) -> Interval:
    if not is_list(value) or len(value) != 2:
        raise InputError(field, f"must give two ends, as in [0, 2], not {shown(value)}")
    low, high = (_end(end, field) for end in value)
    if low > high:
        raise InputError(field, f"the ends are reversed; write [{high:.12g}, {low:.12g}]")
    if low == high:
        raise InputError(field, f"both ends are {low:g}, so it is empty; give a greater second end")
    if not SHORTEST <= high - low <= LONGEST:
        raise InputError(
            field, f"its length must be from {SHORTEST:g} to {LONGEST:g}; change units"
        )
    if max(-low, high) > FARTHEST * (high - low):
        raise InputError(field, "it is too far from 0 for its length; move the origin nearer")
    return low, high


def domain(value: Any, dimension: int) -> Interval | tuple[Interval, ...]:
    if value is None:
        return TORUS
    if is_list(value) and any(map(is_list, value)):
        return _per_axis(value, dimension, "domain", _interval)
    return _interval(value, "domain")


def _boundary(value: Any, field: str) -> str:
    name = value.strip().lower() if isinstance(value, str) else ""
    if (name := BOUNDARIES.get(name, name)) not in (PERIODIC, REFLECTING):
        advice = suggestion(value, (PERIODIC, REFLECTING))
        raise InputError(field, f"{shown(value)} is unknown; {advice}")
    return name


def boundary(value: Any, dimension: int) -> str | tuple[str, ...]:
    if is_list(value):
        return _per_axis(value, dimension, "boundary", _boundary)
    return _boundary(value, "boundary")


def _count(value: Any, field: str) -> int:
    return whole_number(value, field, 1, 10**15)


def cells(value: Any, dimension: int) -> int | tuple[int, ...]:
    return (
        _per_axis(value, dimension, "cells", _count) if is_list(value) else _count(value, "cells")
    )


def geometry(ends: Any, boundaries: str | tuple[str, ...], dimension: int) -> Domain:
    """From the checked values of `domain` and `boundary`."""
    lower, upper = zip(*(ends if isinstance(ends[0], tuple) else [ends] * dimension), strict=True)
    kinds = [boundaries] * dimension if isinstance(boundaries, str) else boundaries
    box = Domain(lower, upper, tuple(kind == PERIODIC for kind in kinds))
    if max(box.lengths) > MOST_ASPECT * min(box.lengths):
        thin = AXES[box.lengths.index(min(box.lengths))]
        raise InputError(
            "domain",
            f"its sides differ by more than {MOST_ASPECT:,.0f} times; "
            f"use the same unit on every axis, or leave the axis {thin} out",
        )
    return box
