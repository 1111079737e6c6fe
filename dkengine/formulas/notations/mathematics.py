"""Typed mathematics and LaTeX: from the grammar in mathematics.lark to a tree."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from lark import Token, UnexpectedToken, v_args
from lark.lexer import Lexer
from lark.visitors import Transformer_NonRecursive

from dkengine.formulas import names
from dkengine.formulas.ambiguity import agreed, either, quoted
from dkengine.formulas.notations import products, python_names
from dkengine.formulas.notations.brackets import matched
from dkengine.formulas.notations.characters import Source
from dkengine.formulas.notations.parsers import built, ends_early, parser
from dkengine.formulas.notations.products import Form, Head, Piece
from dkengine.formulas.notations.scanner import scan
from dkengine.formulas.notations.scope import COORDINATES, POSITION, Scope
from dkengine.formulas.notations.symbols import Word
from dkengine.formulas.tree import (
    ONE,
    UNDEFINED,
    VARIABLES,
    ZERO,
    AmbiguityError,
    FormulaError,
    Node,
    in_order,
    node,
    number,
)
from dkengine.grid import AXES

_FENCES = {"|": "abs", "‖": "norm", "⌊": "floor", "⌈": "ceil"}
_BRACKET_FUNCTIONS = {"[": "floor", r"\{": "frac"}  # where the brackets have nothing to group
# LaTeX packages define these as commands, so braces after them do delimit the argument.
_MACROS = ("abs", "norm", "floor", "ceil", "sqrt", "cbrt", "√")
_DECIMAL_COMMA = re.compile(r"\d(?:,|\{,\})\d")
_CONDITION_IN_BRACKETS = re.compile(r"[^-+*/^\s\d]\s+\([^()]*[<>∈][^()]*\)[\s.,;]*$")
_TRAILING_CONDITION = (
    "a condition after the formula is not read: remove it, or write where(condition, a, b) "
    "with the value b that holds elsewhere"
)


class _Interval(NamedTuple):
    left_end: str
    low: Node
    high: Node
    right_end: str

    def holds(self, value: Node) -> Node:
        tests = ["<=" if end in "[]" else "<" for end in (self.left_end, self.right_end)]
        return names.chained([self.low, value, self.high], tests)


def _piece(item: Piece | Head) -> Piece:
    if isinstance(item, Head):
        raise item.needs_argument()
    return item


def _condition(piece: Piece, operator: str) -> Node:
    if piece.tree not in (ZERO, ONE) and not names.is_condition(piece.tree):
        raise FormulaError(
            f"'{operator}' needs conditions, but {quoted(piece.tree)} is none; "
            "compare it with something, or put the condition in brackets"
        )
    return names.nonzero(piece.tree)


@v_args(inline=True)
class _Builder(Transformer_NonRecursive[Token, Piece]):
    """One method for each rule of the grammar."""

    def __init__(self, source: Source, scope: Scope) -> None:
        super().__init__(visit_tokens=False)
        self._source, self._scope = source, scope

    def start(self, formula: Piece) -> Piece:
        if (Form.LOGIC | Form.RUN_ON) in formula.form:  # \cos x \; x > 0
            raise FormulaError(_TRAILING_CONDITION)
        last_term = formula.tree.arguments[1] if Form.SUM in formula.form else ONE
        if last_term.operation == "*" and _CONDITION_IN_BRACKETS.search(self._source.text):
            self._scope.warnings.append(
                "the condition in brackets at the end is read as a factor of the last term; "
                "if it says where the whole formula holds, write where(condition, a, b)."
            )
        return formula

    def literal(self, token: Token) -> Piece:
        ending = Form.LAST_INTEGER if token.isdigit() else Form.OTHER
        return Piece(number(float(token)), Form.NUMBER | ending)

    def name(self, token: Token) -> Piece:
        if token == "position":
            return Piece(self._scope.position(), Form.NAME)
        if token[-1].isdigit() and token != "rho0":  # x_1 or x[0]
            first = int(token[1] == "_")
            return Piece(self._scope.component(number(int(token[-1])), first), Form.NAME)
        return Piece(self._scope.value(str(token)), Form.NAME)

    def group(self, bracket: Token, inside: Piece) -> Piece:
        if bracket in _BRACKET_FUNCTIONS and products.is_scaled_coordinate(inside.tree):
            other = f"{_BRACKET_FUNCTIONS[bracket]}({quoted(inside.tree)})"
            subject = f"the '{bracket}' at position {bracket.start_pos}"
            if inside.tree.operation in VARIABLES:
                raise AmbiguityError(
                    f"{subject} is ambiguous: write either {other} or {quoted(inside.tree)}"
                )
            self._scope.warnings.append(
                f"{subject} is read as a plain bracket; if {other} is meant, write that."
            )
        return Piece(inside.tree, Form.GROUP)

    def braced(self, inside: Piece) -> Piece:
        hidden = Form.BRACED_SUM if Form.SUM in inside.form else Form.OTHER
        return Piece(inside.tree, Form.GROUP | hidden)

    def fenced(self, fence: Token, inside: Piece) -> Piece:
        if Form.LOGIC in inside.form:
            raise FormulaError(
                f"the '{fence}' at position {fence.start_pos} encloses a condition; "
                "join conditions with 'or'"
            )
        name = _FENCES[fence]
        form = Form.CALL | Form.ROOT if name in ("floor", "ceil") else Form.OTHER
        return Piece(self._function(name, [inside.tree]), form)

    def fraction(self, above: Piece, below: Piece) -> Piece:
        plain = above.tree.operation == below.tree.operation == "number"
        return Piece(
            node("/", above.tree, below.tree), Form.NUMBER_FRACTION if plain else Form.OTHER
        )

    def root(self, degree: Piece, inside: Piece) -> Piece:
        return Piece(names.real_root(inside.tree, degree.tree), Form.CALL | Form.ROOT)

    def suffixed(self, item: Piece | Head, suffix: Token) -> Piece:
        piece = _piece(item)
        if suffix == "+":
            tree = node("max", piece.tree, ZERO)
        else:
            tree = python_names.cast(suffix, piece.tree, self._scope.warnings)
        return Piece(tree, Form.SUFFIXED | piece.form & (Form.CALL | Form.GROUP))

    def function(self, token: Token, base: Piece | None = None) -> Head:
        if base:
            return Head("log", token.start_pos, partial(_logarithm, base.tree))
        return Head(str(token), token.start_pos, partial(self._function, str(token)))

    def _function(self, typed: str, arguments: Sequence[Node]) -> Node:
        prefix, _, typed = typed.rpartition(".")
        if prefix:
            return python_names.library_call(python_names.LIBRARIES[prefix], typed, arguments)
        name = "sqrt" if typed == "√" else names.canonical(typed)
        if name == "norm" or (name == "abs" and POSITION in arguments):
            if len(arguments) != 1:
                raise FormulaError("norm takes 1 argument; for another norm, write it out")
            return self._scope.norm(arguments[0])
        if self._source.is_spreadsheet and typed in ("log", "atan2"):
            _check_spreadsheet(typed, arguments)
        return _call_without_decimal_commas(name, arguments, self._source)

    def head(self, function: Head, order: Piece | None = None) -> Head:
        if order and order.tree is node("negative", ONE):
            name = function.name
            inverse = f"a{name}(x)" if name[:3] in ("sin", "cos", "tan") else "its inverse"
            raise FormulaError(f"{name}^-1 is ambiguous: write {inverse} or 1/{name}(x)")
        return replace(function, power=order.tree if order else None)

    def derivative(self, axes: Token) -> Head:
        directions = [COORDINATES[AXES.index(letter)] for letter in axes]
        return Head(
            "the derivative",
            axes.start_pos,
            lambda f: names.call("diff", [*f, *directions]),
            is_subscripted=axes.type == "PARTIAL",
        )

    def arguments(self, *pieces: Piece) -> tuple[Piece, ...]:
        return pieces

    def call(self, head: Head, _bracket: Token | None, arguments: tuple[Piece, ...]) -> Piece:
        tree = head.of(*(argument.tree for argument in arguments))
        return Piece(tree, Form.CALL | Form.ROOT if head.is_root else Form.CALL)

    def braced_call(self, head: Head, arguments: tuple[Piece, ...]) -> Piece:
        """TeX shows \\sin{x} as sin x, so its reader cannot see where the argument ends."""
        result, argument = self.call(head, None, arguments), arguments[0]
        if len(arguments) > 1 or head.name in _MACROS:
            return result
        if Form.SUM in argument.form and head.name != "exp":
            self._warn_of_braces(argument)
        return replace(result, head=head, argument=argument.tree)

    def _warn_of_braces(self, piece: Piece) -> None:
        self._scope.warnings.append(
            f"the braces around {quoted(piece.tree)} are read as brackets, though TeX does not "
            "show them; write either round brackets or none."
        )

    def indicator(self, condition: Piece) -> Piece:
        return Piece(names.call("indicator", [condition.tree]), Form.CALL | Form.INDICATOR)

    def interval(self, left: Token, low: Piece, high: Piece, right: Token) -> _Interval:
        return _Interval(left, low.tree, high.tree, right)

    def interval_indicator(
        self, interval: _Interval, _bracket: Token | None = None, arguments: Sequence[Piece] = ()
    ) -> Piece:
        if len(arguments) > 1:
            raise FormulaError("an interval's indicator takes 1 argument; use one for each axis")
        argument = arguments[0] if arguments else None
        if argument and Form.SUM in argument.form:
            self._scope.warnings.append(
                f"{quoted(argument.tree)} is read as the argument of the indicator before it; "
                "if it is a factor, write * before it."
            )
        if argument:
            return Piece(interval.holds(argument.tree), Form.CALL)
        return Piece(interval.holds(COORDINATES[0]), Form.CALL | Form.INDICATOR)

    def membership(self, value: Piece, relation: Token, interval: _Interval) -> Piece:
        tree = interval.holds(value.tree)
        return Piece(
            tree if relation == "in" else node("not", tree), Form.LOGIC | value.form & Form.RUN_ON
        )

    def power(self, base_item: Piece | Head, exponent_item: Piece | Head) -> Piece:
        base, exponent = _piece(base_item), _piece(exponent_item)
        result = products.power(base, exponent)
        if Form.BRACED_SUM in base.form:
            self._warn_of_braces(base)
        if Form.SUFFIXED in exponent.form:
            if exponent.tree.operation != "max":
                raise FormulaError("put a power in brackets before .astype")
            inner = node("^", node("max", base.tree, ZERO), exponent.tree.arguments[0])
            if exponent.tree.axes or not base.tree.axes:
                raise either("a positive part after a power", inner, result.tree)
            return Piece(inner)  # (1 - x)^2_+
        if names.is_condition(base.tree) and names.is_condition(exponent.tree):
            raise either("^ between conditions", node("!=", base.tree, exponent.tree), result.tree)
        if Form.POWER in exponent.form and "MATLAB" in self._scope.marked:
            raise AmbiguityError(
                "a power of a power is ambiguous: write either (a^b)^c, as MATLAB reads it, "
                "or a^(b^c)"
            )
        return result

    def chain(self, *items: Piece | Head | Token) -> Piece:
        for item in items:
            if len(items) > 1 and isinstance(item, Piece) and Form.BRACED_SUM in item.form:
                self._warn_of_braces(item)
        return products.side_by_side(
            [
                replace(item, after_gap=True) if isinstance(before, Token) else item
                for before, item in pairwise((None, *items))
                if isinstance(item, Piece | Head)
            ]
        )

    def signed(self, sign: Token, item: Piece | Head) -> Piece:
        piece = _piece(item)
        if sign == "+":
            return piece
        if self._source.is_spreadsheet and Form.POWER in piece.form:
            self._scope.warnings.append(
                f"the minus at position {sign.start_pos} is applied after the power, as in "
                "mathematics, though a spreadsheet reads -x^2 as (-x)^2; add brackets."
            )
        return Piece(node("negative", piece.tree), piece.form | Form.NEGATED)

    def term(self, left: Piece, operator: Token, right: Piece) -> Piece:
        products.check_operator(left, str(operator), operator.start_pos, right)
        a, b = left.tree, right.tree
        if (
            operator == "%"
            and self._source.is_latex
            and "\\" not in self._source.text.partition("%")[2]
        ):
            raise AmbiguityError(
                f"the '%' at position {operator.start_pos} is ambiguous: write either mod(a, b) "
                "for a remainder, or nothing for a comment in LaTeX"
            )
        if operator == "%" and b.axes and not a.axes:
            self._scope.warnings.append(
                f"the '%' at position {operator.start_pos} is read as a remainder; "
                "for a percentage, divide by 100."
            )
        if operator == "mod":
            return Piece(node("mod", a, b), Form.MODULO)
        if operator == "//":
            return Piece(_double_slash(left, operator, right))
        remainder = "rem" if "Math." in self._source.text else "mod"  # JavaScript's has a's sign
        tree = node(remainder if operator == "%" else str(operator), a, b)
        return Piece(tree, right.form & (Form.ENDINGS | Form.RUN_ON) | left.form & Form.NEGATED)

    def sum(self, left: Piece, sign: Token, right: Piece) -> Piece:
        tree = node(str(sign), left.tree, right.tree)
        if Form.MODULO in right.form:
            dividend, divisor = right.tree.arguments
            raise either(
                "mod after a sum", node("mod", node(sign, left.tree, dividend), divisor), tree
            )
        return Piece(tree, Form.SUM | right.form & Form.RUN_ON)

    def comparison(self, *parts: Any) -> Piece:
        operands = [piece.tree for piece in parts[::2]]
        tree = names.chained(operands, [str(test) for test in parts[1::2]])
        return Piece(tree, Form.LOGIC | parts[0].form & Form.RUN_ON)

    def connective(self, left: Piece, operator: Token, right: Piece) -> Piece:
        if operator in ("∧", "∨") and not all(names.is_condition(p.tree) for p in (left, right)):
            return _min_or_max(left, operator, right)
        operation = operator.type.lower()
        tree = node(operation, _condition(left, operator), _condition(right, operator))
        return Piece(tree, Form.LOGIC)

    def negation(self, inside: Piece) -> Piece:
        return Piece(node("not", _condition(inside, "not")))

    def conditional(self, yes: Piece, condition: Piece, no: Piece) -> Piece:
        return Piece(node("where", condition.tree, yes.tree, no.tree))

    def case(self, value: Piece, condition: Piece) -> tuple[Node, Node]:
        return value.tree, condition.tree

    def last_case(self, value: Piece, condition: Piece | None = None) -> Node:
        return node("where", condition.tree, value.tree, UNDEFINED) if condition else value.tree

    def cases(self, *rows: Any) -> Piece:
        return Piece(names.piecewise(rows[:-1], rows[-1]), Form.CALL)


def _logarithm(base: Node, arguments: Sequence[Node]) -> Node:
    if len(arguments) != 1:
        raise FormulaError("a logarithm with a base takes 1 argument; write decimals with a point")
    return names.logarithm(arguments[0], base)


def _call_without_decimal_commas(name: str, arguments: Sequence[Node], source: Source) -> Node:
    """The call, unless a comma between its arguments may be a decimal one, as in max(0,5, x)."""
    if len(arguments) < 2 or not _DECIMAL_COMMA.search(source.text):
        return names.call(name, arguments)
    advice = "write decimals with a point, as in 0.5"
    numbers = sum(argument.operation == "number" for argument in arguments)
    if name in ("min", "max") and len(arguments) > 2 and numbers > 1:
        raise FormulaError(f"{name} has two plain numbers among its arguments; {advice}")
    try:
        return names.call(name, arguments)
    except names.ArgumentCountError as error:
        raise FormulaError(f"{error}; {advice}") from None


def _check_spreadsheet(name: str, arguments: Sequence[Node]) -> None:
    """A spreadsheet's LOG has base 10, and its ATAN2 takes x first."""
    if (name, len(arguments)) in (("log", 1), ("atan2", 2)):
        own = node("log10", *arguments) if name == "log" else node(name, *arguments[::-1])
        agreed(name.upper(), {"a spreadsheet": own, "mathematics": node(name, *arguments)})


def _is_integer(tree: Node) -> bool:
    return all(
        part.value.is_integer()
        if part.operation == "number"
        else part.operation in ("+", "-", "*", "^", "negative")
        for part in in_order(tree)
    )


def _double_slash(left: Piece, operator: Token, right: Piece) -> Node:
    """Python's floor division, unless it stands between integers, where Julia has a fraction."""
    floor = names.floor_quotient(left.tree, right.tree)
    if not (_is_integer(right.tree) and (_is_integer(left.tree) or Form.LAST_INTEGER in left.form)):
        return floor
    readings = {"Python": floor, "Julia": node("/", left.tree, right.tree)}
    return agreed(f"the '//' at position {operator.start_pos}", readings)


def _min_or_max(left: Piece, operator: Token, right: Piece) -> Piece:
    """a ∧ b is the minimum of two numbers, and a ∨ b their maximum."""
    operation = "min" if operator == "∧" else "max"
    for piece in (left, right):
        is_mixed = Form.MIN_OR_MAX in piece.form and piece.tree.operation != operation
        if is_mixed or piece.form & (Form.SUM | Form.LOGIC):
            raise AmbiguityError(
                f"the '{operator}' at position {operator.start_pos} is ambiguous: as with "
                f"a + b {operator} c, write either {operation}(a + b, c) or a + {operation}(b, c)"
            )
    return Piece(node(operation, left.tree, right.tree), Form.MIN_OR_MAX)


class _Words(Lexer):
    """Hands the parser words that are already scanned."""

    def __init__(self, _configuration: object) -> None:
        pass

    def lex(self, words: list[Word]) -> Iterator[Token]:  # type: ignore[override]
        return (Token(word.kind, word.text, start_pos=word.position) for word in words)


def _syntax_error(token: Token, words: list[Word], source: Source) -> FormulaError:
    position = token.start_pos or 0
    later = {word.kind for word in words if word.position > position}
    if token.type == "$END":
        kinds = [word.kind for word in words]
        lacks_else = kinds.count("_IF") > kinds.count("_ELSE") and "_CASES" not in kinds
        return FormulaError(_TRAILING_CONDITION) if lacks_else else ends_early()
    if token.type == "_COMMA":
        if _DECIMAL_COMMA.search(source.text) and "IN" not in later:
            advice = "write decimals with a point, as in 0.5"
        elif later & {"COMPARE", "IN"}:
            advice = _TRAILING_CONDITION
        else:
            advice = "give one formula, with commas only between the arguments of a function"
        return FormulaError(f"unexpected ',' at position {position}; {advice}", position)
    if token.type == "LEFT_END":
        return FormulaError(
            f"the set at position {position} is not one interval; "
            "write a condition, as in (0 < x < 1 and 0 < y < 1)"
        )
    return FormulaError(
        f"syntax error: unexpected '{token}' at position {position}; "
        "a number, a name or an operator is missing before it",
        position,
    )


def read_mathematics(source: Source, scope: Scope) -> Node:
    words: Any = matched(scan(source))
    if not words:
        raise FormulaError("the formula is empty; type one, such as 1 + cos(x)/2")
    try:
        parsed = parser("mathematics", _Words).parse(words)
    except UnexpectedToken as error:
        raise _syntax_error(error.token, words, source) from None
    return built(_Builder(source, scope), parsed).tree
