"""Expression trees. Equal subtrees are one object, so each is computed once."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any


class FormulaError(Exception):
    """What is wrong with a formula; `parse` adds the field."""


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """An operation on `arguments`. `value` holds a number, an axis, or a table."""

    operation: str
    arguments: tuple["Node", ...]
    value: Any
    axes: frozenset[int]  # the coordinates it depends on


@lru_cache(maxsize=2**14)
def node(operation: str, *arguments: Node, value: Hashable = None) -> Node:
    own = {"coordinate": {value}, "table": {0}}.get(operation, ())
    axes = frozenset(own).union(*(argument.axes for argument in arguments))
    return Node(operation, arguments, value, axes)  # type: ignore[arg-type]


def number(value: float) -> Node:
    return node("number", value=float(value))


def in_order(root: Node, leaves: tuple[str, ...] = ()) -> list[Node]:
    """Every node once, each after its arguments. Operations in `leaves` are not entered."""
    done: dict[Node, None] = {}
    stack = [root]
    while stack:
        top = stack[-1]
        arguments = () if top.operation in leaves else top.arguments
        waiting = [argument for argument in arguments if argument not in done]
        if waiting:
            stack.extend(reversed(waiting))
        else:
            done[stack.pop()] = None
    return list(done)
