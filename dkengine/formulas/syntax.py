"""From text to a tree, by the LALR grammar in grammar.lark."""

from collections.abc import Iterator
from functools import cache, reduce
from pathlib import Path
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedToken, v_args
from lark.lexer import Lexer

from dkengine.formulas.names import CONSTANTS
from dkengine.formulas.products import Form, Head, Piece, check_operator, power, side_by_side
from dkengine.formulas.spelling import respell
from dkengine.formulas.tokens import tokenise, too_deep
from dkengine.formulas.tree import FormulaError, Node, in_order, node, number
from dkengine.grid import AXES
from dkengine.validation import limits


def _piece(item: Piece | Head) -> Piece:
    if isinstance(item, Head):
        raise item.needs_brackets()
    return item


def _apply(operation: str, *pieces: Piece) -> Piece:
    return Piece(node(operation, *(piece.tree for piece in pieces)))


@v_args(inline=True)
class _Builder(Transformer[Token, Piece]):
    """One method for each rule of the grammar."""

    def literal(self, token: Token) -> Piece:
        return Piece(number(float(token)), Form.NUMBER)

    def name(self, token: Token) -> Piece:
        if token in CONSTANTS:
            return Piece(node("constant", value=str(token)), Form.NAME)
        if token == "rho0":
            return Piece(node("rho0"), Form.NAME)
        return Piece(node("coordinate", value=AXES.index(token)), Form.NAME)

    def group(self, inside: Piece) -> Piece:
        return Piece(inside.tree, Form.GROUP)

    def absolute(self, inside: Piece) -> Piece:
        return _apply("abs", inside)

    def fraction(self, above: Piece, below: Piece) -> Piece:
        plain = above.tree.operation == below.tree.operation == "number"
        return Piece(
            node("/", above.tree, below.tree), Form.NUMBER_FRACTION if plain else Form.OTHER
        )

    def root(self, degree: Piece, inside: Piece) -> Piece:
        return _apply("^", inside, _apply("/", Piece(number(1)), degree))

    def head(self, token: Token, order: Piece | None = None) -> Head:
        if order and order.tree.arguments == (number(1),) and order.tree.operation == "negative":
            inverse = f"a{token}(x)" if token[:3] in ("sin", "cos", "tan") else "its inverse"
            raise FormulaError(f"{token}^-1 is ambiguous: write {inverse} or 1/{token}(x)")
        if order and token.startswith("partial"):
            raise FormulaError("write a higher derivative as diff(f, x, 2)")
        return Head(str(token), token.start_pos, order.tree if order else None)

    def call(self, head: Head, *arguments: Piece) -> Piece:
        return Piece(head.of(*(argument.tree for argument in arguments)), Form.CALL)

    def power(self, base: Piece | Head, exponent: Piece | Head) -> Piece:
        return power(_piece(base), _piece(exponent))

    def chain(self, *items: Piece | Head) -> Piece:
        return side_by_side(list(items))

    def signed(self, sign: Token, item: Piece | Head) -> Piece:
        piece = _piece(item)
        return piece if sign == "+" else Piece(node("negative", piece.tree), piece.form)

    def term(self, left: Piece, operator: Token, right: Piece) -> Piece:
        check_operator(left, str(operator), operator.start_pos, right)
        if operator == "//":
            return _apply("floor", _apply("/", left, right))
        tree = node("mod" if operator == "%" else str(operator), left.tree, right.tree)
        return Piece(tree, right.form & Form.ENDINGS)

    def sum(self, left: Piece, sign: Token, right: Piece) -> Piece:
        return _apply(str(sign), left, right)

    def comparison(self, *parts: Any) -> Piece:
        tests = [_apply(str(parts[i]), parts[i - 1], parts[i + 1]) for i in range(1, len(parts), 2)]
        return reduce(self.logical_and, tests)

    def logical_and(self, left: Piece, right: Piece) -> Piece:
        return _apply("and", left, right)

    def logical_or(self, left: Piece, right: Piece) -> Piece:
        return _apply("or", left, right)

    def logical_not(self, inside: Piece) -> Piece:
        return _apply("not", inside)

    def conditional(self, yes: Piece, condition: Piece, no: Piece) -> Piece:
        return _apply("where", condition, yes, no)

    def case(self, value: Piece, condition: Piece) -> tuple[Piece, Piece]:
        return value, condition

    def last_case(self, value: Piece, condition: Piece | None = None) -> Piece:
        return self.conditional(value, condition, Piece(node("undefined"))) if condition else value

    def cases(self, *rows: Any) -> Piece:
        return reduce(lambda no, row: self.conditional(row[0], row[1], no), rows[-2::-1], rows[-1])


class _Tokens(Lexer):
    def __init__(self, _configuration: object) -> None:
        pass

    def lex(self, text: str) -> Iterator[Token]:  # type: ignore[override]
        tokens = tokenise(respell(text))
        if not tokens:
            raise FormulaError("the formula is empty; type one, such as 1 + cos(x)/2")
        return iter(tokens)


@cache
def _parser() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer=_Tokens, transformer=_Builder())


def _syntax_error(token: Token) -> FormulaError:
    if token.type == "$END":
        return FormulaError("syntax error: the formula ends too early; complete its last term")
    if token.type == "_COMMA":
        return FormulaError(
            f"unexpected ',' at position {token.start_pos}; write decimals with a point, as in 0.5"
        )
    return FormulaError(
        f"syntax error: unexpected '{token}' at position {token.start_pos}; "
        "a number, a name or an operator is missing before it"
    )


def _depth(root: Node) -> int:
    """How deep powers and signs are stacked, which needs no brackets."""
    depth: dict[Node, int] = {}
    for part in in_order(root):
        inside = max((depth[argument] for argument in part.arguments), default=0)
        depth[part] = inside + 1 if part.operation in ("^", "negative", "not") else 0
    return max(depth.values())


def read(text: str) -> Node:
    """The tree that `text` spells."""
    if len(text) > limits.FORMULA_LENGTH:
        raise FormulaError(
            f"the formula has {len(text):,} characters; "
            f"shorten it to {limits.FORMULA_LENGTH:,} or fewer"
        )
    try:
        piece: Any = _parser().parse(text)
    except UnexpectedToken as error:
        raise _syntax_error(error.token) from None
    if _depth(piece.tree) > limits.FORMULA_DEPTH:
        raise too_deep()
    return piece.tree
