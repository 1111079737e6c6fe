"""Formulas so simple that every release reads them alike."""

import ast
import re

FUNCTIONS = ("sin", "cos", "exp", "sqrt", "abs", "tanh", "cosh", "sinh")
NAMES = ("x", "y", "z", "pi")
OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow)
CHARACTERS = re.compile(r"[a-z0-9 .+\-*/^()]{1,500}")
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
        case ast.Call(func=ast.Name(id=name), args=[argument]):
            return name in FUNCTIONS and _is_plain(argument)
        case ast.BinOp(
            op=ast.Pow(), right=ast.BinOp(op=ast.Pow()) | ast.UnaryOp(ast.USub(), ast.BinOp())
        ):
            return False  # languages group a^b^c differently
        case ast.BinOp(op=operator, left=left, right=right):
            return isinstance(operator, OPERATORS) and _is_plain(left) and _is_plain(right)
    return False


def is_plain(formula: str) -> bool:
    """Whether it has only numbers, coordinates, + − * / ^ and a few functions with brackets."""
    text = LEADING_FACTOR.sub(r"\1*\2", formula.strip()).replace("^", "**")
    if not CHARACTERS.fullmatch(text) or NOT_DECIMAL.search(text):
        return False
    try:
        return _is_plain(ast.parse(text, mode="eval").body)  # parsed only, never run
    except (SyntaxError, RecursionError, MemoryError):
        return False
