"""The functions and constants of Python's modules, where they differ from the common names."""

import math
from collections.abc import Sequence
from functools import partial

from dkengine.formulas import names
from dkengine.formulas.tree import PI, UNDEFINED, FormulaError, Node, node, number

# The library that each usual prefix stands for. sp may be SciPy or SymPy.
LIBRARIES = {
    **dict.fromkeys(("np", "numpy", "jnp", "jax.numpy", "cp", "cupy"), "numpy"),
    **dict.fromkeys(("scipy.special", "special", "scipy.constants"), "scipy"),
    **dict.fromkeys(("sympy", "sym", "smp"), "sympy"),
    **{name: name for name in ("math", "torch", "sp", "Math")},
}
PREFIX = "|".join(name.replace(".", r"\.") for name in sorted(LIBRARIES, key=len, reverse=True))

CONSTANTS = {"tau": node("*", number(2), PI), "inf": number(math.inf), "nan": UNDEFINED}


def _round_to_digits(u: Node, digits: Node) -> Node:
    scale = node("^", number(10), digits)
    return node("/", node("round", node("*", u, scale)), scale)


_ALL: names.Calls = {
    ("int", 1): partial(node, "trunc"),
    ("bool", 1): names.nonzero,
    ("round", 2): _round_to_digits,
    ("log", 2): names.logarithm,
    ("radians", 1): names.radians,
    ("deg2rad", 1): names.radians,
    ("reciprocal", 1): names.reciprocal,
    ("negative", 1): partial(node, "negative"),
    ("floor_divide", 2): names.floor_quotient,
    ("logical_xor", 2): lambda a, b: node("!=", names.nonzero(a), names.nonzero(b)),
    **{
        (name, 2): partial(node, operation)
        for operation, spellings in {
            "+": "add",
            "-": "subtract",
            "*": "multiply",
            "/": "divide true_divide rational",
            "^": "float_power",
            "<": "less lt",
            "<=": "less_equal le",
            ">": "greater gt",
            ">=": "greater_equal ge",
            "==": "equal eq",
            "!=": "not_equal ne",
        }.items()
        for name in spellings.split()
    },
    **{(name, 1): lambda u: u for name in ("float64", "array", "asarray", "real", "s")},
}
_ARRAYS: names.Calls = {
    ("sinc", 1): names.normalised_sinc,
    ("remainder", 2): partial(node, "mod"),
}
_OWN: dict[str, names.Calls] = {
    "numpy": _ARRAYS,
    "torch": {**_ARRAYS, ("relu", 1): lambda u: node("max", u, number(0))},
    "scipy": _ARRAYS,
    "math": {("remainder", 2): names.nearest_remainder},
    "sympy": {("sinc", 1): names.sinc},
    "Math": {("round", 1): lambda u: node("floor", node("+", u, number(0.5)))},  # JavaScript's
}


def calls(library: str) -> names.Calls:
    return {**_ALL, **_OWN.get(library, {})}


def library_call(library: str, typed: str, arguments: Sequence[Node]) -> Node:
    """The tree of a call of the function that `library` has under the name `typed`."""
    name = names.canonical(typed)
    if library == "numpy":
        if typed in ("min", "max") and not any(argument.axes for argument in arguments[1:]):
            raise FormulaError(
                f"np.{typed} reduces a whole array, and its second argument is an axis; "
                f"write np.{typed}imum(a, b)"
            )
        if len(arguments) > (most := {"min": 2, "max": 2, "log": 1, "arctan": 1}.get(name, 99)):
            raise FormulaError(
                f"NumPy's {typed} writes its result into argument {most + 1}; leave that out"
            )
    return names.call(name, arguments, calls(library))


def cast(dtype: str, tree: Node, warnings: list[str]) -> Node:
    """The tree of tree.astype(dtype)."""
    kind = dtype.strip("'\" ").rpartition(".")[2]
    if kind in ("bool", "bool_"):
        return names.nonzero(tree)
    if kind in ("float", "float64", "float_", "double", "f8"):
        return tree
    if names.is_condition(tree) and kind.startswith(("int", "uint", "float")):
        return tree
    if kind in ("int", "int_", "int32", "int64"):
        return node("trunc", tree)
    if kind == "float32":
        warnings.append("the cast to float32 is left out; formulas are computed in float64.")
        return tree
    raise FormulaError(f"a cast to {kind[:40]!r} is not supported; use float, int or bool")
