"""Formulas so simple that every release reads them alike."""

import ast
import re

# The number of arguments with which each function is plain.
FUNCTIONS = {
    **dict.fromkeys(("sin", "cos", "tan", "sinh", "cosh", "tanh", "arctan"), 1),
    **dict.fromkeys(("exp", "log", "sqrt", "abs", "erf", "sign"), 1),
    **dict.fromkeys(("min", "max", "minimum", "maximum", "heat", "diff"), 2),
    "where": 3,
}
NAMES = ("x", "y", "z", "pi", "e", "rho0")
OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow)
COMPARISONS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE)
CHARACTERS = re.compile(r"[a-z0-9 .,+\-*/^()<>=]{1,500}")
NUMPY = re.compile(r"\b(?:np|numpy)\.")
# The 2x of cos(2x). After a division or a power such a product has two readings.
LEADING_FACTOR = re.compile(r"((?:^|\(|[\w)] *[+-]) *\d+(?:\.\d+)?)([xyz])\b")
NOT_DECIMAL = re.compile(r"0[xob]")


def _is_plain(node: ast.expr) -> bool:
    match node:
        case ast.Constant(value=int() | float()):
            return True
        case ast.Name(id=name):
            return name in NAMES
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return _is_plain(operand)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            return FUNCTIONS.get(name) == len(arguments) and all(map(_is_plain, arguments))
        case ast.Compare(left=left, ops=[operator], comparators=[right]):
            return isinstance(operator, COMPARISONS) and _is_plain(left) and _is_plain(right)
        case ast.BinOp(
            op=ast.Pow(), right=ast.BinOp(op=ast.Pow()) | ast.UnaryOp(ast.USub(), ast.BinOp())
        ):
            return False  # languages group a^b^c differently
        case ast.BinOp(op=operator, left=left, right=right):
            return isinstance(operator, OPERATORS) and _is_plain(left) and _is_plain(right)
    return False


def is_plain(formula: str) -> bool:
    """Whether it has only numbers, names, + − * / ^ < > and common functions with brackets."""
    text = LEADING_FACTOR.sub(r"\1*\2", NUMPY.sub("", formula.strip())).replace("^", "**")
    if not CHARACTERS.fullmatch(text) or NOT_DECIMAL.search(text):
        return False
    try:
        return _is_plain(ast.parse(text, mode="eval").body)  # parsed only, never run
    except (SyntaxError, RecursionError, MemoryError):
        return False
