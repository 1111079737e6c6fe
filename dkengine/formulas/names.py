"""The names that every notation knows, and the trees that their calls stand for."""

import difflib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, reduce

from dkengine.formulas.ambiguity import agreed
from dkengine.formulas.operations import CONDITIONS, FUNCTIONS
from dkengine.formulas.tree import (
    CONSTANTS,
    ONE,
    PI,
    UNDEFINED,
    ZERO,
    AmbiguityError,
    FormulaError,
    Node,
    node,
    number,
)
from dkengine.grid import AXES

# Builders of trees, by a function's name and number of arguments.
Calls = Mapping[tuple[str, int], Callable[..., Node]]

VALUES = (*AXES, *CONSTANTS, "rho0", "undefined")

# Every notation's scanner and reader asks which names are values.
_KNOWS_RADIUS = ContextVar("knows_radius", default=False)

ALIASES = {
    "π": "pi",
    "ρ0": "rho0",
    "rho_0": "rho0",
    "asin": "arcsin",
    "acos": "arccos",
    "atan": "arctan",
    "arcsec": "asec",
    "arccsc": "acsc",
    "arctan2": "atan2",
    "asinh": "arsinh",
    "acosh": "arcosh",
    "atanh": "artanh",
    "arcsinh": "arsinh",
    "arccosh": "arcosh",
    "arctanh": "artanh",
    "arccoth": "acoth",
    "arcoth": "acoth",
    "arcsech": "asech",
    "arccsch": "acsch",
    "cosec": "csc",
    "ln": "log",
    "fabs": "abs",
    "absolute": "abs",
    "sgn": "sign",
    "ceiling": "ceil",
    "rint": "round",
    "fix": "trunc",
    "fmod": "rem",
    "modulo": "mod",
    "minimum": "min",
    "maximum": "max",
    "fmin": "min",
    "fmax": "max",
    "clamp": "clip",
    "pow": "power",
    "ifelse": "where",
    "logical_and": "and",
    "logical_or": "or",
    "logical_not": "not",
}

HINTS = {
    "t": "formulas do not depend on time; give each test function its own time",
    "r": "write the radius out, as in sqrt(x^2 + y^2)",
    **dict.fromkeys("ij", "formulas are real and have no indices; use cos and sin, and x for x(i)"),
    "ex": "write e^x or e*x",
    "h": "formulas do not depend on the grid; for a step, write heaviside(x)",
    **dict.fromkeys(("d", "dx", "nabla", "grad", "gradient"), "write a derivative as diff(f, x)"),
    **dict.fromkeys(("inf", "nan"), "functions must be finite"),
    **dict.fromkeys(("theta", "θ"), "the coordinates are x, y and z; a step is heaviside(x)"),
    **dict.fromkeys(("propto", "sim", "approx"), "give only the right-hand side"),
    **dict.fromkeys(("hat", "tilde", "dot", "bar"), "formulas have no accents"),
    "lg": "write log10 or log2",
    "int": "write trunc(x) for the integer part; formulas have no integrals",
    "sum": "write the terms out",
    "pm": "choose + or -",
    "pmod": "write mod(a, b)",
}
# In a pair potential, these take the place of HINTS.
RADIAL_HINTS = {
    **dict.fromkeys(("d", "s", "dist", "distance", "rho", "ρ", "rij", "r_ij"), "the distance is r"),
    **dict.fromkeys(
        ("dx", "theta", "θ", "phi", "φ"), "the displacement, or phase difference, is x"
    ),
}


@contextmanager
def knowing_radius(known: bool) -> Iterator[None]:
    """Within this block, r is the length of (x, y, z) if `known`, and else an unknown name."""
    token = _KNOWS_RADIUS.set(known)
    try:
        yield
    finally:
        _KNOWS_RADIUS.reset(token)


def is_value(name: str) -> bool:
    return name in VALUES or (name == "r" and _KNOWS_RADIUS.get())


def canonical(name: str) -> str:
    """A name in lower case and in its main spelling. Π is not π."""
    lower = "".join(letter.lower() if letter.isascii() else letter for letter in name)
    return ALIASES.get(lower, lower)


def unknown_name(typed: str, position: int | None) -> FormulaError:
    word = typed.lower().lstrip("\\")
    close = difflib.get_close_matches(word, [*VALUES, *CALLABLE, *ALIASES], n=1, cutoff=0.7)
    hints = HINTS | RADIAL_HINTS if is_value("r") else HINTS
    advice = hints.get(word) or (
        f"did you mean {close[0]}?"
        if close
        else "write a parameter's value in its place, and use r, x, y, z, pi, e and functions"
        if is_value("r")
        else "use numbers, x, y, z, pi, e, rho0 and functions such as sin, exp or abs"
    )
    return FormulaError(f"unknown name '{typed[:40]}' at position {position}: {advice}", position)


def is_condition(tree: Node) -> bool:
    return tree.operation in CONDITIONS


def nonzero(tree: Node) -> Node:
    """A value as a condition, in the languages that count all but 0 as true."""
    return tree if is_condition(tree) else node("!=", tree, ZERO)


def chained(operands: Sequence[Node], comparisons: Sequence[str]) -> Node:
    """a < b < c as a < b and b < c."""
    return reduce(partial(node, "and"), map(node, comparisons, operands, operands[1:]))


def piecewise(pieces: Sequence[tuple[Node, Node]], otherwise: Node = UNDEFINED) -> Node:
    """The value of the first (value, condition) whose condition holds."""
    for value, condition in reversed(pieces):
        otherwise = value if condition is ONE else node("where", condition, value, otherwise)
    return otherwise


def reciprocal(u: Node) -> Node:
    return node("/", ONE, u)


def sinc(u: Node) -> Node:
    """sin(u)/u"""
    return node("where", node("==", u, ZERO), ONE, node("/", node("sin", u), u))


def normalised_sinc(u: Node) -> Node:
    """sin(πu)/(πu)"""
    return sinc(node("*", PI, u))


def logarithm(u: Node, base: Node) -> Node:
    if base in (number(2), number(10)):
        return node(f"log{base.value:g}", u)
    return node("/", node("log", u), node("log", base))


def floor_quotient(a: Node, b: Node) -> Node:
    return node("floor", node("/", a, b))


def round_away(u: Node) -> Node:
    """Rounds halves away from zero, where `round` takes them to the even neighbour."""
    return node("*", node("sign", u), node("floor", node("+", node("abs", u), number(0.5))))


def nearest_remainder(a: Node, b: Node) -> Node:
    """The remainder of IEEE 754, which lies within ±b/2."""
    return node("-", a, node("*", b, node("round", node("/", a, b))))


def radians(degrees: Node) -> Node:
    return node("/", node("*", PI, degrees), number(180))


def real_root(u: Node, degree: Node) -> Node:
    """The root of that degree; one of odd degree is negative where u is."""
    if degree is number(3):
        return node("cbrt", u)
    if degree.operation == "number" and degree.value % 2 == 1:
        return node("*", node("sign", u), node("^", node("abs", u), reciprocal(degree)))
    return node("^", u, reciprocal(degree))


def _copysign(size: Node, sign: Node) -> Node:
    size = node("abs", size)
    return node("where", node("<", sign, ZERO), node("negative", size), size)


def _indicator(condition: Node) -> Node:
    if not is_condition(condition):
        raise FormulaError("an indicator needs a condition, as in (x > 0) or (-1 < x < 1)")
    return condition


def _two_sincs(_: Node) -> Node:
    raise AmbiguityError(
        "sinc is ambiguous: write np.sinc(x) for sin(πx)/(πx), or np.sinc(x/pi) for sin(x)/x"
    )


SHORTHANDS: Calls = {
    ("power", 2): partial(node, "^"),
    ("square", 1): lambda u: node("^", u, number(2)),
    ("exp2", 1): partial(node, "^", number(2)),
    ("clip", 3): lambda u, low, high: node("min", node("max", u, low), high),
    ("heaviside", 1): lambda u: node("heaviside", u, number(0.5)),
    ("step", 1): lambda u: node("heaviside", u, number(0.5)),
    ("frac", 1): lambda u: node("mod", u, ONE),
    ("copysign", 2): _copysign,
    ("acot", 1): lambda u: node("arctan", reciprocal(u)),
    ("asec", 1): lambda u: node("arccos", reciprocal(u)),
    ("acsc", 1): lambda u: node("arcsin", reciprocal(u)),
    ("acoth", 1): lambda u: node("artanh", reciprocal(u)),
    ("asech", 1): lambda u: node("arcosh", reciprocal(u)),
    ("acsch", 1): lambda u: node("arsinh", reciprocal(u)),
    ("ones_like", 1): lambda _: ONE,
    ("zeros_like", 1): lambda _: ZERO,
    ("full_like", 2): lambda _, value: value,
    ("float", 1): lambda u: u,
    ("indicator", 1): _indicator,
    **{(f"partial_{x}", 1): partial(node, "diff", value=axis) for axis, x in enumerate(AXES)},
    # The languages disagree on the rest. Each replaces these entries with its own meaning.
    ("sinc", 1): _two_sincs,
    ("step", 2): lambda a, b: agreed(
        "step with two arguments",
        {"GLSL": node(">=", b, a), "the sense of NumPy's heaviside": node("heaviside", a, b)},
    ),
    ("log", 2): lambda a, b: agreed(
        "log with two arguments",
        {"Python": logarithm(a, b), "Julia and Mathematica": logarithm(b, a)},
    ),
    ("arctan", 2): lambda a, b: agreed(
        "atan with two arguments",
        {"Julia and Fortran": node("atan2", a, b), "Mathematica": node("atan2", b, a)},
    ),
    ("remainder", 2): lambda a, b: agreed(
        "remainder", {"NumPy": node("mod", a, b), "C and Python's math": nearest_remainder(a, b)}
    ),
    ("arccot", 1): lambda u: agreed(
        "arccot",
        {
            "most programs": node("arctan", reciprocal(u)),
            "many books": node("-", node("/", PI, number(2)), node("arctan", u)),
        },
    ),
}

CALLABLE = tuple(dict.fromkeys((*FUNCTIONS, *(name for name, _ in SHORTHANDS), "heat", "diff")))


class ArgumentCountError(FormulaError):
    """A function was given too many or too few arguments."""


def call(name: str, arguments: Sequence[Node], own: Calls | None = None) -> Node:
    """The tree of name(arguments). `own` holds a notation's own functions, which come first."""
    count, calls = len(arguments), {**SHORTHANDS, **(own or {})}
    if (name, count) in calls:
        return calls[name, count](*arguments)
    if name == "heaviside" and count == 2 and arguments[1].axes and not arguments[0].axes:
        raise FormulaError("heaviside's second argument is its value at 0; write heaviside(x - a)")
    if name == "heat":
        return _heat(arguments)
    if name == "diff":
        return _diff(arguments)
    if name in ("min", "max") and count > 2:
        return reduce(partial(node, name), arguments)
    if name in FUNCTIONS and count == len(FUNCTIONS[name].slopes):
        return node(name, *(map(nonzero, arguments) if name in CONDITIONS else arguments))
    counts = [n for other, n in calls if other == name]
    wanted = min([*counts, len(FUNCTIONS[name].slopes)] if name in FUNCTIONS else counts)
    plural = "" if wanted == 1 else "s"
    raise ArgumentCountError(f"{name} takes {wanted} argument{plural}, not {count}")


def is_function(name: str, own: Calls) -> bool:
    return name in CALLABLE or any(name == other for other, _ in own)


def _heat(arguments: Sequence[Node]) -> Node:
    if len(arguments) != 2 or arguments[1].axes:
        raise FormulaError("heat takes a function and a constant time, as in heat(rho0, 0.1)")
    return node("heat", *arguments)


def _diff(arguments: Sequence[Node]) -> Node:
    """diff(f, x), diff(f, x, y) or diff(f, x, 2)."""
    axes: list[int] = []
    for direction in arguments[1:]:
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
    return reduce(lambda f, axis: node("diff", f, value=axis), axes, arguments[0])
