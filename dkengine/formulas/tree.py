"""Expression trees. Equal subtrees are one object, so each is computed once."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any
from weakref import WeakValueDictionary

from dkengine.validation import limits


class FormulaError(Exception):
    """What is wrong with a formula; `parse` adds the field.

    `position` says how far the text could be read, if not to its end.
    """

    def __init__(self, problem: str, position: float | None = None) -> None:
        super().__init__(problem)
        self.position = math.inf if position is None else position


class AmbiguityError(FormulaError):
    """The text has two readings, so no other notation may be tried instead."""


def too_deep() -> FormulaError:
    return FormulaError(f"the formula is nested more than {limits.FORMULA_DEPTH} deep; simplify it")


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """An operation on `arguments`. `value` holds a number, an axis, or a table."""

    operation: str
    arguments: tuple["Node", ...]
    value: Any
    axes: frozenset[int]  # the coordinates it depends on


_NODES: WeakValueDictionary[Hashable, Node] = WeakValueDictionary()


def node(operation: str, *arguments: Node, value: Any = None) -> Node:
    axes = frozenset().union(*(argument.axes for argument in arguments))
    if operation in ("coordinate", "rho0"):  # rho0 depends on x, at least
        axes = frozenset([value if operation == "coordinate" else 0])
    elif operation == "table":  # with the order of its derivative along each axis
        axes = frozenset(range(len(value[1])))
    elif operation == "radius":  # with the dimension
        axes = frozenset(range(value))
    key = (operation, tuple(map(id, arguments)), value)
    return _NODES.setdefault(key, Node(operation, arguments, value, axes))


def number(value: float) -> Node:
    return node("number", value=float(value) + 0.0)  # without the sign of −0


ZERO, ONE = number(0), number(1)
PI, E = node("constant", value="pi"), node("constant", value="e")
UNDEFINED = node("undefined")
VARIABLES = ("coordinate", "radius")
CONSTANTS = {"pi": math.pi, "e": math.e}


def length(dimension: int) -> Node:
    """The Euclidean norm of the coordinates."""
    coordinates = [node("coordinate", value=axis) for axis in range(dimension)]
    if dimension == 1:
        return node("abs", *coordinates)
    return node("sqrt", reduce(partial(node, "+"), (node("^", x, number(2)) for x in coordinates)))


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
