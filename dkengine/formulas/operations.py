"""Every operation of a formula: how to compute it, differentiate it and typeset it."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from dkengine.grid import Array


class Operation(NamedTuple):
    """`slopes` are the partial derivatives, as formulas in the arguments x, y, z."""

    compute: Callable[..., Any]
    slopes: tuple[str, ...]
    latex: str = ""  # with #1, #2, #3 for the arguments; by default name(arguments)


def _special(name: str) -> Callable[[Array], Array]:
    """A function of scipy.special, which is slow to import and so is loaded on first use."""
    return lambda x: getattr(import_module("scipy.special"), name)(x)


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    """A test as 0 or 1. An undefined argument leaves it undefined."""
    return lambda *values: np.where(np.isnan(sum(values)), np.nan, test(*values))


def _and(a: Array, b: Array) -> Array:
    """One false side decides, even if the other is undefined, as in x > 0 and log(x) < 1."""
    return np.where((a == 0) | (b == 0), 0.0, np.where(np.isnan(a + b), np.nan, 1.0))


def _or(a: Array, b: Array) -> Array:
    return np.where((abs(a) > 0) | (abs(b) > 0), 1.0, np.where(np.isnan(a + b), np.nan, 0.0))


def _atan2(y: Array, x: Array) -> Array:
    """The angle in (−π, π]. Adding 0 drops the sign of −0, which would turn π into −π."""
    return np.arctan2(y + 0.0, x + 0.0)


def _where(condition: Array, yes: Array, no: Array) -> Array:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))


def _power(base: Array, exponent: Array) -> Array:
    """Small whole powers by multiplying, which is many times quicker."""
    if np.ndim(exponent) or exponent not in range(3, 17):
        return base**exponent
    half = _power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


FLAT = ("0", "0")

OPERATORS = {
    "+": Operation(np.add, ("1", "1")),
    "-": Operation(np.subtract, ("1", "-1")),
    "*": Operation(np.multiply, ("y", "x")),
    "/": Operation(np.divide, ("1/y", "-x/y^2")),
    "^": Operation(_power, ("y * x^(y - 1)", "x^y * log(x)")),
    "negative": Operation(np.negative, ("-1",)),
    "<": Operation(_truth(np.less), FLAT, "<"),
    "<=": Operation(_truth(np.less_equal), FLAT, r"\le"),
    ">": Operation(_truth(np.greater), FLAT, ">"),
    ">=": Operation(_truth(np.greater_equal), FLAT, r"\ge"),
    "==": Operation(_truth(np.equal), FLAT, "="),
    "!=": Operation(_truth(np.not_equal), FLAT, r"\ne"),
}

FUNCTIONS = {
    "sin": Operation(np.sin, ("cos(x)",)),
    "cos": Operation(np.cos, ("-sin(x)",)),
    "tan": Operation(np.tan, ("1 + tan(x)^2",)),
    "cot": Operation(lambda x: 1 / np.tan(x), ("-1 - cot(x)^2",)),
    "sec": Operation(lambda x: 1 / np.cos(x), ("sec(x) tan(x)",)),
    "csc": Operation(lambda x: 1 / np.sin(x), ("-csc(x) cot(x)",)),
    "arcsin": Operation(np.arcsin, ("1/sqrt(1 - x^2)",)),
    "arccos": Operation(np.arccos, ("-1/sqrt(1 - x^2)",)),
    "arctan": Operation(np.arctan, ("1/(1 + x^2)",)),
    "atan2": Operation(_atan2, ("y/(x^2 + y^2)", "-x/(x^2 + y^2)")),
    "sinh": Operation(np.sinh, ("cosh(x)",)),
    "cosh": Operation(np.cosh, ("sinh(x)",)),
    "tanh": Operation(np.tanh, ("sech(x)^2",)),
    "coth": Operation(lambda x: 1 / np.tanh(x), ("1 - coth(x)^2",)),
    "sech": Operation(lambda x: 1 / np.cosh(x), ("-sech(x) tanh(x)",)),
    "csch": Operation(lambda x: 1 / np.sinh(x), ("-csch(x) coth(x)",)),
    "arsinh": Operation(np.arcsinh, ("1/sqrt(x^2 + 1)",)),
    "arcosh": Operation(np.arccosh, ("1/sqrt(x^2 - 1)",)),
    "artanh": Operation(np.arctanh, ("1/(1 - x^2)",)),
    "exp": Operation(np.exp, ("exp(x)",)),
    "expm1": Operation(np.expm1, ("exp(x)",)),
    "log": Operation(np.log, ("1/x",), r"\ln\left(#1\right)"),
    "log1p": Operation(np.log1p, ("1/(1 + x)",)),
    "log2": Operation(np.log2, ("1/(x log(2))",), r"\log_{2}\left(#1\right)"),
    "log10": Operation(np.log10, ("1/(x log(10))",), r"\log_{10}\left(#1\right)"),
    "sqrt": Operation(np.sqrt, ("0.5/sqrt(x)",), r"\sqrt{#1}"),
    "cbrt": Operation(np.cbrt, ("1/(3 cbrt(x)^2)",), r"\sqrt[3]{#1}"),
    "hypot": Operation(np.hypot, ("x/hypot(x, y)", "y/hypot(x, y)")),
    "erf": Operation(_special("erf"), ("2 exp(-x^2)/sqrt(pi)",)),
    "erfc": Operation(_special("erfc"), ("-2 exp(-x^2)/sqrt(pi)",)),
    "abs": Operation(np.abs, ("sign(x)",), r"\left|#1\right|"),
    "sign": Operation(np.sign, ("0",)),
    "floor": Operation(np.floor, ("0",), r"\left\lfloor #1\right\rfloor"),
    "ceil": Operation(np.ceil, ("0",), r"\left\lceil #1\right\rceil"),
    "round": Operation(np.round, ("0",)),
    "trunc": Operation(np.trunc, ("0",)),
    "rem": Operation(np.fmod, ("1", "-trunc(x/y)")),
    "mod": Operation(np.mod, ("1", "-floor(x/y)")),
    "heaviside": Operation(np.heaviside, FLAT, r"\Theta\left(#1\right)"),
    "min": Operation(np.minimum, ("x <= y", "x > y")),
    "max": Operation(np.maximum, ("x >= y", "x < y")),
    "where": Operation(
        _where,
        ("0", "x != 0", "x == 0"),
        r"\begin{cases}#2 & \text{if } #1 \\ #3 & \text{otherwise}\end{cases}",
    ),
    "and": Operation(_and, FLAT, r"\land"),
    "or": Operation(_or, FLAT, r"\lor"),
    "not": Operation(_truth(np.logical_not), ("0",), r"\lnot\left(#1\right)"),
}

OPERATIONS = OPERATORS | FUNCTIONS
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
CONDITIONS = (*COMPARISONS, "and", "or", "not")
