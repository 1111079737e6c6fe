"""Turns a tree as typed into one that can be computed: derivatives are taken symbolically."""

import math
from functools import cache, partial, reduce

import numpy as np

from dkengine.formulas.heat import GRIDS
from dkengine.formulas.notations import read
from dkengine.formulas.operations import CONDITIONS, OPERATIONS
from dkengine.formulas.tree import (
    CONSTANTS,
    ONE,
    ZERO,
    FormulaError,
    Node,
    in_order,
    length,
    node,
    number,
)

MOST_OPERATIONS = 2500
MOST_HEAT_FLOWS = 12
MOST_HEAT_WORK = 3 * 10**8


def _is(part: Node, value: float) -> bool:
    return part.operation == "number" and part.value == value


def _folded(operation: str, *arguments: Node) -> Node:
    """The operation, worked out at once if its arguments are numbers."""
    if all(argument.operation == "number" for argument in arguments):
        with np.errstate(all="ignore"):
            return number(OPERATIONS[operation].compute(*(np.float64(a.value) for a in arguments)))
    if operation == "^" and _is(arguments[1], 1):
        return arguments[0]
    if operation == "where" and arguments[1] is arguments[2]:
        return arguments[1]
    return node(operation, *arguments)


def _times(a: Node, b: Node) -> Node:
    if _is(a, 0) or _is(b, 0):
        return ZERO
    return b if _is(a, 1) else a if _is(b, 1) else _folded("*", a, b)


def _plus(a: Node, b: Node) -> Node:
    return b if _is(a, 0) else a if _is(b, 0) else _folded("+", a, b)


@cache
def _slope_rule(operation: str, index: int) -> list[Node]:
    return in_order(expand(read(OPERATIONS[operation].slopes[index], 3).tree, None))


def _slope(part: Node, index: int) -> Node:
    """The partial derivative of an operation in its argument number `index`."""
    built: dict[Node, Node] = {}
    for rule in _slope_rule(part.operation, index):
        inside = [built[argument] for argument in rule.arguments]
        if rule.operation == "coordinate":
            built[rule] = part.arguments[rule.value]
        elif rule.operation == "*":
            built[rule] = _times(*inside)
        else:
            built[rule] = _folded(rule.operation, *inside) if inside else rule
    return built[rule]


def _chain_rule(part: Node, axis: int, slopes: dict[Node, Node]) -> Node:
    if axis not in part.axes:
        return ZERO
    if part.operation == "coordinate":
        return ONE
    if part.operation == "table":
        table, orders = part.value
        raised = tuple(order + (a == axis) for a, order in enumerate(orders))
        return ZERO if raised[axis] > table.degree else node("table", value=(table, raised))
    if part.operation == "heat":
        time, orders = part.value
        return node("heat", *part.arguments, value=(time, tuple(sorted((*orders, axis)))))
    inner = [slopes[argument] for argument in part.arguments]
    if part.operation == "where":  # the branch not taken may be undefined
        return _folded("where", part.arguments[0], *inner[1:])
    if part.operation in ("min", "max"):
        return _folded("where", _slope(part, 0), *inner)
    total = ZERO
    for index, slope in enumerate(inner):
        total = _plus(total, _times(_slope(part, index), slope))
    return total


def derivative(root: Node, axis: int) -> Node:
    """∂/∂(coordinate `axis`), taken piece by piece where the function has kinks or jumps."""
    slopes: dict[Node, Node] = {}
    for part in in_order(root, leaves=("heat",)):
        slopes[part] = _chain_rule(part, axis, slopes)
    if axis in root.axes and _is(slopes[root], 0):
        raise FormulaError(
            "diff of a function made of steps would be all spikes; "
            "smooth it first, as in diff(heat(f, 0.01), x)"
        )
    return _within_bounds(slopes[root])


def _within_bounds(root: Node) -> Node:
    parts = in_order(root)
    if len(parts) > MOST_OPERATIONS:
        raise FormulaError(
            f"with its derivatives written out, the formula has over {MOST_OPERATIONS:,} "
            "operations; take fewer derivatives"
        )
    if sum(part.operation == "heat" for part in parts) > MOST_HEAT_FLOWS:
        raise FormulaError(
            f"the formula has over {MOST_HEAT_FLOWS} different heat flows and derivatives of them; "
            "use fewer: heat(heat(f, s), t) is heat(f, s + t)"
        )
    if sum(map(_heat_work, parts)) > MOST_HEAT_WORK:
        raise FormulaError("the functions inside heat take too long to compute; simplify them")
    return root


def _heat_work(part: Node) -> int:
    """Operations times points, for sampling the function inside a heat flow."""
    if part.operation != "heat":
        return 0
    operations = len(in_order(part.arguments[0], leaves=("heat",)))
    return (operations + 20) * GRIDS[len(part.axes)][-1] ** len(part.axes)


def _heat(function: Node, time: Node, walls: bool) -> Node:
    if time.operation != "number" or not 0 <= time.value < math.inf:
        raise FormulaError("heat runs forwards: give it a constant, finite time of 0 or more")
    if time.value == 0 or not function.axes:
        return function
    # At a wall, the flow of a derivative is not the derivative of the flow.
    if function.operation == "heat" and not (walls and function.value[1]):
        earlier, orders = function.value
        return node("heat", *function.arguments, value=(earlier + time.value, orders))
    return node("heat", function, value=(time.value, ()))


def _support(factor: Node) -> tuple[Node, Node] | None:
    """A condition outside which the factor is 0, and the factor where the condition holds."""
    if factor.operation in CONDITIONS:
        return factor, ONE
    if factor.operation == "heaviside":
        return node("!=", factor, ZERO), factor
    if factor.operation == "where" and factor.arguments[2] is ZERO:
        return factor.arguments[0], factor.arguments[1]
    if factor.operation == "negative" and (inner := _support(factor.arguments[0])):
        return inner[0], _folded("negative", inner[1])
    return None


def _cut_off_product(operation: str, left: Node, right: Node) -> Node:
    """A product or quotient that is 0 where a step in it is, even if the rest is undefined."""
    conditions = []
    if support := _support(left):
        condition, left = support
        conditions.append(condition)
    if operation == "*" and (support := _support(right)):
        condition, right = support
        conditions.append(condition)
    if not conditions:
        return _folded(operation, left, right)
    if operation == "*" and ONE in (left, right):
        inside = right if left is ONE else left
    else:
        inside = _folded(operation, left, right)
    return _folded("where", reduce(partial(node, "and"), conditions), inside, ZERO)


def _expanded(part: Node, inside: list[Node], rho0: Node | None, walls: bool) -> Node:
    match part.operation:
        case "rho0" if rho0 is None:
            raise FormulaError("rho0 is the initial datum, so only test functions can use it")
        case "rho0" if rho0 is not None:
            return rho0
        case "radius":
            return length(part.value)
        case "constant":
            return number(CONSTANTS[part.value])
        case "undefined":
            return number(math.nan)
        case "diff":
            return derivative(inside[0], part.value)
        case "heat":
            return _heat(inside[0], inside[1], walls)
        case "*" | "/":
            return _cut_off_product(part.operation, *inside)
    return _folded(part.operation, *inside) if inside else part


def expand(root: Node, rho0: Node | None, walls: bool = False) -> Node:
    """The same function without rho0, r, diff or named constants."""
    built: dict[Node, Node] = {}
    for part in in_order(root):
        built[part] = _expanded(part, [built[argument] for argument in part.arguments], rho0, walls)
    return _within_bounds(built[root])
