"""The names that a formula may use, and the trees that calls stand for."""

import math
from collections.abc import Callable
from functools import reduce

from dkengine.formulas.operations import CONDITIONS, FUNCTIONS
from dkengine.formulas.tree import FormulaError, Node, node, number
from dkengine.grid import AXES

CONSTANTS = {"pi": math.pi, "e": math.e}
VALUES = (*AXES, *CONSTANTS, "rho0")

ALIASES = {
    "π": "pi",
    "ρ0": "rho0",
    "asin": "arcsin",
    "acos": "arccos",
    "atan": "arctan",
    "arctan2": "atan2",
    "asinh": "arsinh",
    "acosh": "arcosh",
    "atanh": "artanh",
    "arcsinh": "arsinh",
    "arccosh": "arcosh",
    "arctanh": "artanh",
    "cosec": "csc",
    "ln": "log",
    "fabs": "abs",
    "absolute": "abs",
    "sgn": "sign",
    "ceiling": "ceil",
    "rint": "round",
    "remainder": "mod",
    "minimum": "min",
    "maximum": "max",
    "fmin": "min",
    "fmax": "max",
    "pow": "power",
    "step": "heaviside",
    "logical_and": "and",
    "logical_or": "or",
    "logical_not": "not",
}

PI = node("constant", value="pi")


def _sinc(u: Node) -> Node:
    angle = node("*", PI, u)
    ratio = node("/", node("sin", angle), angle)
    return node("where", node("==", u, number(0)), number(1), ratio)


def _indicator(condition: Node) -> Node:
    if condition.operation not in CONDITIONS:
        raise FormulaError("an indicator needs a condition, as in (x > 0) or (-1 < x < 1)")
    return condition


# Calls that stand for other operations, by name and number of arguments.
SHORTHANDS: dict[tuple[str, int], Callable[..., Node]] = {
    ("power", 2): lambda base, exponent: node("^", base, exponent),
    ("square", 1): lambda u: node("^", u, number(2)),
    ("clip", 3): lambda u, low, high: node("min", node("max", u, low), high),
    ("heaviside", 1): lambda u: node("heaviside", u, number(0.5)),
    ("erfc", 1): lambda u: node("-", number(1), node("erf", u)),
    ("sinc", 1): _sinc,
    ("ones_like", 1): lambda _: number(1),
    ("zeros_like", 1): lambda _: number(0),
    ("full_like", 2): lambda _, value: value,
    ("float", 1): lambda u: u,
    ("indicator", 1): _indicator,
    ("partial_x", 1): lambda u: node("diff", u, value=0),
    ("partial_y", 1): lambda u: node("diff", u, value=1),
    ("partial_z", 1): lambda u: node("diff", u, value=2),
}

CALLABLE = (*FUNCTIONS, *dict.fromkeys(name for name, _ in SHORTHANDS), "heat", "diff")


def call(name: str, arguments: list[Node]) -> Node:
    """The tree of name(arguments)."""
    count = len(arguments)
    if name == "heat":
        return _heat(arguments)
    if name == "diff":
        return _diff(arguments)
    if (name, count) in SHORTHANDS:
        return SHORTHANDS[name, count](*arguments)
    # Two plain numbers in max(0,5, x) are a decimal comma.
    if name in ("min", "max") and count > 2 and sum(a.operation == "number" for a in arguments) < 2:
        return reduce(lambda a, b: node(name, a, b), arguments)
    wanted = next((n for other, n in SHORTHANDS if other == name), None)
    if name in FUNCTIONS:
        if count == len(FUNCTIONS[name].slopes):
            return node(name, *arguments)
        wanted = wanted or len(FUNCTIONS[name].slopes)
    advice = "; write decimals with a point, as in 0.5" if count > (wanted or 0) else ""
    plural = "" if wanted == 1 else "s"
    raise FormulaError(f"{name} takes {wanted} argument{plural}, not {count}{advice}")


def _heat(arguments: list[Node]) -> Node:
    if len(arguments) != 2 or arguments[1].axes:
        raise FormulaError("heat takes a function and a constant time, as in heat(rho0, 0.1)")
    return node("heat", *arguments)


def _diff(arguments: list[Node]) -> Node:
    """diff(f, x), diff(f, x, y) or diff(f, x, 2)."""
    result, *directions = arguments
    axes: list[int] = []
    for direction in directions:
        if direction.operation == "coordinate":
            axes.append(direction.value)
        elif axes and direction.operation == "number" and direction.value in range(1, 9):
            axes.extend(axes[-1:] * (int(direction.value) - 1))
        else:
            axes = []
            break
    if not axes:
        raise FormulaError(
            "diff takes a function, a coordinate and, if wanted, an order from 1 to 8, "
            "as in diff(rho0, x) or diff(rho0, x, 2)"
        )
    return reduce(lambda f, axis: node("diff", f, value=axis), axes, result)
