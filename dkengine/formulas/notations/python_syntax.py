"""Python, with NumPy, math or SymPy. Python's own parser reads the text, which is never run."""

import ast
import re
from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple

from dkengine.formulas import names
from dkengine.formulas.ambiguity import agreed
from dkengine.formulas.notations import python_names
from dkengine.formulas.notations.characters import Source
from dkengine.formulas.notations.python_names import LIBRARIES
from dkengine.formulas.notations.scope import Scope
from dkengine.formulas.tree import (
    ONE,
    UNDEFINED,
    ZERO,
    FormulaError,
    Node,
    node,
    number,
    too_deep,
)
from dkengine.validation import limits

MARKS = (
    rf"(?<![A-Za-z])(?:{python_names.PREFIX}|functools)\.[A-Za-z]|\.(?:astype|clip)\("
    r"|(?<!\\)\b(?:lambda|return|True|False|None)\b|[(,]\s*[a-z_]{3,}\s*=[^=]"
    r"|\b(?:Piecewise|Rational|Eq|Ne|And|Or|Not|S|int)\(|\b(?:min|max)\(\["
)
# Python's parser prints warnings for these: "1if", and escapes in strings.
_NOISY = re.compile(r"\d\.?(?:and|else|for|if|in|is|not|or)|\\[^\n]")

_ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_BITWISE = {ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "!="}
_COMPARISONS = {
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
# For the functions that take keywords: the spellings of each argument's name, in order.
_KEYWORDS = {
    "clip": ("a", "a_min min", "a_max max"),
    "round": ("a number", "decimals ndigits"),
    "select": ("condlist", "choicelist", "default"),
    "full_like": ("a", "fill_value"),
}
_FILLS = {"ones": ONE, "zeros": ZERO}
_CASTS = ("float", "float32", "float64", "double", "int", "int32", "int64", "bool")


class _Value(NamedTuple):
    """A tree, and whether its type is bool."""

    tree: Node
    is_bool: bool = False


def read_python(source: Source, scope: Scope) -> Node:
    text = source.text.lstrip()
    try:
        if source.is_latex or _NOISY.search(re.sub("#.*", "", text)):
            raise SyntaxError
        body = ast.parse(text.rstrip("; \t\n"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise FormulaError("syntax error: this is not one Python expression", 0) from None
    return _Reader(source, scope, start=len(source.text) - len(text)).tree(body)


def _dotted(expression: ast.expr) -> str:
    """The text of a name such as np.sin, or "" for any other expression."""
    parts = []
    while isinstance(expression, ast.Attribute):
        parts.append(expression.attr)
        expression = expression.value
    return ".".join([expression.id, *parts[::-1]]) if isinstance(expression, ast.Name) else ""


def _is_none(expression: ast.expr | None) -> bool:
    return expression is None or (isinstance(expression, ast.Constant) and expression.value is None)


class _Reader:
    def __init__(self, source: Source, scope: Scope, start: int) -> None:
        self._source, self._scope, self._start = source, scope, start
        self._depth = 0

    def tree(self, expression: ast.expr) -> Node:
        return self._value(expression).tree

    def _position(self, expression: ast.expr) -> int:
        *before, line = self._source.text[self._start :].split("\n")[: expression.lineno]
        column = len(line.encode()[: expression.col_offset].decode(errors="ignore"))
        return self._source.position(self._start + sum(len(b) + 1 for b in before) + column)

    def _unsupported(self, expression: ast.expr, what: str, advice: str) -> FormulaError:
        position = self._position(expression)
        return FormulaError(f"formulas have no {what} (at position {position}); {advice}")

    def _value(self, expression: ast.expr) -> _Value:
        self._depth += 1
        if self._depth > 3 * limits.FORMULA_DEPTH:  # a bracket may hold a sum of products
            raise too_deep()
        value = self._expression(expression)
        self._depth -= 1
        return value

    def _expression(self, expression: ast.expr) -> _Value:
        match expression:
            case ast.BinOp():
                return self._arithmetic(expression)
            case ast.UnaryOp():
                return self._unary(expression)
            case ast.Call():
                return self._call(expression)
            case ast.BoolOp():
                return self._connective(expression)
            case ast.Compare(left, operators, others) if all(
                type(operator) in _COMPARISONS for operator in operators
            ):
                operands = [self.tree(operand) for operand in (left, *others)]
                tests = [_COMPARISONS[type(operator)] for operator in operators]
                return _Value(names.chained(operands, tests), is_bool=True)
            case ast.IfExp(test, yes, no):
                return _Value(node("where", self.tree(test), self.tree(yes), self.tree(no)))
        return _Value(self._leaf(expression))

    def _leaf(self, expression: ast.expr) -> Node:
        match expression:
            case ast.Constant(None):
                return UNDEFINED
            case ast.Constant(bool() as truth):
                return number(truth)
            case ast.Constant(int() | float() as value):
                return number(float(str(value)))  # a huge integer becomes infinite
            case ast.Name() | ast.Attribute():
                return self._name(expression)
            case ast.Subscript(ast.Name("x" | "X"), ast.Constant() as index):
                return self._scope.component(self.tree(index), first=0)
            case ast.Subscript(ast.Name("x" | "X"), ast.Tuple([ast.Constant(rest), index])) if (
                rest is Ellipsis
            ):
                return self._scope.component(self.tree(index), first=0)
            case ast.Subscript():
                raise self._unsupported(expression, "indexing", "write x, y or z")
        position = self._position(expression)
        raise FormulaError(
            f"syntax error: the Python at position {position} is not a real number, a name, "
            "an operation or a call; write it with those",
            position,
        )

    def _name(self, expression: ast.expr) -> Node:
        prefix, _, typed = _dotted(expression).rpartition(".")
        if not typed or (prefix and prefix not in LIBRARIES):
            raise self._unsupported(expression, "attribute access", "write a function as in abs(x)")
        name = names.canonical(typed)
        if names.is_value(name):
            return self._scope.value(name)
        if name in ("x_1", "x_2", "x_3"):
            return self._scope.component(number(int(name[-1])), first=1)
        if prefix and name in python_names.CONSTANTS:
            return python_names.CONSTANTS[name]
        position = self._position(expression)
        if name in names.CALLABLE:
            raise FormulaError(f"{typed} at position {position} needs an argument", position)
        raise names.unknown_name(typed, position)

    def _unary(self, expression: ast.UnaryOp) -> _Value:
        operand = self._value(expression.operand)
        match expression.op:
            case ast.UAdd():
                return _Value(operand.tree)
            case ast.USub():
                return _Value(node("negative", operand.tree))
            case ast.Invert() if not operand.is_bool:
                raise self._unsupported(expression, "bitwise ~", "apply it to a condition")
        return _Value(node("not", names.nonzero(operand.tree)), is_bool=True)

    def _connective(self, expression: ast.BoolOp) -> _Value:
        """Python's "and" and "or", which give one of their operands."""
        is_and = isinstance(expression.op, ast.And)
        values = [self._value(operand) for operand in expression.values]
        trees = [value.tree for value in values]
        if all(value.is_bool for value in values):
            return _Value(reduce(partial(node, "and" if is_and else "or"), trees), is_bool=True)
        result = trees.pop()
        for first in reversed(trees):
            result = node("where", first, *((result, ZERO) if is_and else (first, result)))
        return _Value(result)

    def _arithmetic(self, expression: ast.BinOp) -> _Value:
        chain = [expression]  # a loop, since a long sum is a deep tree
        while isinstance(chain[-1].left, ast.BinOp):
            chain.append(chain[-1].left)
        result = self._value(chain[-1].left)
        for step in reversed(chain):
            result = self._binary(step, result, self._value(step.right))
        return result

    def _binary(self, step: ast.BinOp, left: _Value, right: _Value) -> _Value:
        kind, a, b = type(step.op), left.tree, right.tree
        both_bool = left.is_bool and right.is_bool
        if both_bool and kind is ast.Add and re.search(r"\b(j?np|numpy)\.", self._source.text):
            readings = {"mathematics": node("+", a, b), "NumPy": node("or", a, b)}
            return _Value(agreed("a sum of conditions", readings), is_bool=True)
        if both_bool and kind in _BITWISE:
            return _Value(node(_BITWISE[kind], a, b), is_bool=True)
        if kind in _ARITHMETIC:
            return _Value(node(_ARITHMETIC[kind], a, b), both_bool and kind is ast.Mult)
        if kind is ast.FloorDiv:
            return _Value(names.floor_quotient(a, b))
        if kind is ast.Mod:  # beside Math.sin it is JavaScript's
            return _Value(node("rem" if "Math." in self._source.text else "mod", a, b))
        raise FormulaError(
            "formulas have no bitwise or matrix operators; write ** for a power, "
            "and put comparisons in brackets before & and |",
            self._position(step.right),
        )

    def _call(self, call: ast.Call) -> _Value:
        match call:
            case ast.Call(ast.Attribute(value, "astype"), [dtype], []):
                return self._cast(self.tree(value), dtype)
            case ast.Call(ast.Attribute(value, "clip")) if _dotted(value) not in LIBRARIES:
                return self._function(call, "numpy", "clip", [value, *call.args])
        path = _dotted(call.func)
        prefix, _, typed = path.rpartition(".")
        if typed == "reduce":
            return self._reduction(call, prefix)
        if typed == "norm" and prefix.endswith("linalg") and not call.keywords:
            return _Value(self._norm(call))
        if not path or (prefix and prefix not in LIBRARIES):
            self.tree(call.func)
            raise FormulaError("write * for a product", self._position(call))
        return self._function(call, LIBRARIES.get(prefix, ""), typed, call.args)

    def _cast(self, tree: Node, dtype: ast.expr) -> _Value:
        text = str(dtype.value) if isinstance(dtype, ast.Constant) else _dotted(dtype)
        return _Value(python_names.cast(text, tree, self._scope.warnings), "bool" in text)

    def _norm(self, call: ast.Call) -> Node:
        match call.args:
            case [ast.List([_, *_] as items) | ast.Tuple([_, *_] as items)]:
                squares = [node("^", self.tree(item), number(2)) for item in items]
                return node("sqrt", reduce(partial(node, "+"), squares))
            case [vector]:
                return self._scope.norm(self.tree(vector))
        raise self._unsupported(call, "norm but the Euclidean", "write it out")

    def _reduction(self, call: ast.Call, prefix: str) -> _Value:
        """np.maximum.reduce([a, b]) or functools.reduce(np.maximum, [a, b])."""
        arguments = call.args
        if prefix in ("", "functools") and arguments:
            prefix, arguments = _dotted(arguments[0]), arguments[1:]
        name = names.canonical(prefix.rpartition(".")[2])
        is_known = name in ("min", "max", "and", "or") and len(arguments) == 1
        if not is_known or call.keywords:
            raise self._unsupported(call, "such reduction", "write the terms out")
        trees = [self.tree(item) for item in self._items(arguments[0])]
        return _Value(reduce(lambda a, b: names.call(name, [a, b]), trees), name in ("and", "or"))

    def _items(self, expression: ast.expr, length: int | None = None) -> list[ast.expr]:
        if isinstance(expression, ast.List | ast.Tuple):
            items = expression.elts
            if items and length in (None, len(items)):
                return items
        raise FormulaError(
            f"a list of {length or 'some'} items belongs at position {self._position(expression)}"
        )

    def _function(
        self, call: ast.Call, library: str, typed: str, positional: Sequence[ast.expr]
    ) -> _Value:
        name = names.canonical("round" if typed == "around" else typed)
        arguments, dtype = self._bind(call, name, positional)
        if name in _CASTS and len(arguments) == 1:
            return self._cast(self.tree(arguments[0]), ast.Constant(name))
        tree = self._with_lists(library, name, arguments)
        if tree is None:
            trees = [self.tree(argument) for argument in arguments]
            if name == "rho0":
                tree = self._scope.rho0_at(trees)
            elif typed in ("And", "Or") and trees:
                tree = reduce(lambda a, b: names.call(name, [a, b]), trees)
            elif names.is_value(name):
                raise FormulaError("write * for a product", self._position(call) - 1)
            elif names.is_function(name, python_names.calls(library)):
                tree = python_names.library_call(
                    library, name if typed == "around" else typed, trees
                )
            else:
                raise names.unknown_name(typed, self._position(call))
        if dtype:
            return self._cast(tree, dtype)
        return _Value(tree, names.is_condition(tree))

    def _bind(
        self, call: ast.Call, name: str, positional: Sequence[ast.expr]
    ) -> tuple[list[ast.expr], ast.expr | None]:
        """The arguments in order, with None for any left out, and the dtype if there is one."""
        arguments, dtype = dict(enumerate(positional)), None
        places = {
            spelling: place
            for place, spellings in enumerate(_KEYWORDS.get(name, ()))
            for spelling in spellings.split()
        }
        for keyword in call.keywords:
            if keyword.arg == "dtype" and name.startswith(
                ("ones", "zeros", "full", "array", "asa")
            ):
                dtype = keyword.value
            elif keyword.arg in places and places[keyword.arg] not in arguments:
                arguments[places[keyword.arg]] = keyword.value
            else:
                what = f"keyword argument '{keyword.arg or '**'}' in {name}"
                raise self._unsupported(keyword.value, what, "write the formula without it")
        missing = ast.copy_location(ast.Constant(None), call)
        count = max(arguments, default=-1) + 1
        return [arguments.get(place, missing) for place in range(count)], dtype

    def _with_lists(self, library: str, name: str, arguments: list[ast.expr]) -> Node | None:
        """The calls whose arguments are not all numbers."""
        match name, arguments:
            case "select", [conditions, choices, *default] if len(default) <= 1:
                tests = [self.tree(item) for item in self._items(conditions)]
                values = [self.tree(item) for item in self._items(choices, len(tests))]
                otherwise = self.tree(default[0]) if default else ZERO
                return names.piecewise(list(zip(values, tests, strict=True)), otherwise)
            case "piecewise", [ast.Name("x" | "r" as variable), conditions, choices] if (
                library == "numpy" and names.is_value(variable)
            ):
                return self._numpy_piecewise(variable, conditions, choices)
            case "piecewise", pieces if library != "numpy":
                pairs = [self._items(piece, 2) for piece in pieces]
                return names.piecewise([(self.tree(a), self.tree(b)) for a, b in pairs])
            case "clip", [value, *bounds] if 1 <= len(bounds) <= 2:
                tree = self.tree(value)
                for operation, bound in zip(("max", "min"), bounds, strict=False):
                    tree = tree if _is_none(bound) else node(operation, tree, self.tree(bound))
                return tree
            case "min" | "max", [ast.List(items) | ast.Tuple(items)] if not library:
                return names.call(name, [self.tree(item) for item in items])
            case "ones" | "zeros", [shape] if re.fullmatch(
                r"[xyz]\.(shape|size)|(len|\w+\.shape)\([xyz]\)", ast.unparse(shape).lower()
            ):
                return _FILLS[name]
        return None

    def _numpy_piecewise(self, variable: str, conditions: ast.expr, choices: ast.expr) -> Node:
        """Here the last condition that holds decides, and a spare choice is the default."""
        tests = [self.tree(item) for item in self._items(conditions)]
        values = []
        for choice in self._items(choices):
            match choice:
                case ast.Lambda(ast.arguments(args=[ast.arg(name)]), body) if name == variable:
                    values.append(self.tree(body))
                case _:
                    values.append(self.tree(choice))
        otherwise = values.pop() if len(values) == len(tests) + 1 else ZERO
        if len(values) != len(tests):
            raise FormulaError("np.piecewise takes one function for each condition, or one more")
        return names.piecewise(list(zip(values, tests, strict=True))[::-1], otherwise)
