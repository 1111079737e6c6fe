"""Mathematica's functions, and its rules beyond mathematica.lark."""

from functools import partial
from typing import Any, ClassVar

from lark import Token, v_args

from dkengine.formulas import names
from dkengine.formulas.notations.languages import Language, Operand
from dkengine.formulas.notations.scope import COORDINATES
from dkengine.formulas.tree import ONE, ZERO, FormulaError, Node, node, number

_HALF = number(0.5)


def _to_multiple(rounding: str, u: Node, step: Node) -> Node:
    return node("*", step, node(rounding, node("/", u, step)))


def _are_operands(item: Any, length: int | None = None) -> bool:
    return (
        isinstance(item, list)
        and length in (None, len(item))
        and all(isinstance(element, Operand) for element in item)
    )


def _flattened(name: str, first: Any, rest: list[Any]) -> list[Any]:
    """The arguments without the braces of Max[{a, b}], Clip[u, {a, b}] and D[u, {x, n}]."""
    if name in ("min", "max") and isinstance(first, list):
        return [*first, *rest]
    is_pair = len(rest) == 1 and _are_operands(rest[0], 2)
    if is_pair and (name == "clip" or (name == "diff" and not rest[0][1].tree.axes)):
        return [first, *rest[0]]
    return [first, *rest]


@v_args(inline=True)
class Mathematica(Language):
    NAME = "Mathematica"
    MARKS = r"(?<![\\A-Za-z])(?:[A-Z][A-Za-z0-9]+|[DN])\s?\[|\d\.?\*\^|\\\[Pi\]|x\[\["
    ALIASES: ClassVar = {
        "\\[pi]": "pi",
        "n": "float",
        "d": "diff",
        "if": "where",
        "boole": "indicator",
        "cuberoot": "cbrt",
        "realabs": "abs",
        "realsign": "sign",
        "integerpart": "trunc",
        "arccot": "acot",
    }
    VALUES: ClassVar = {**Language.VALUES, "degree": names.radians(ONE)}
    CALLS: ClassVar = {
        ("log", 2): lambda base, u: names.logarithm(u, base),
        ("arctan", 2): lambda x, y: node("atan2", y, x),
        ("sinc", 1): names.sinc,
        ("surd", 2): names.real_root,
        ("mod", 3): lambda u, n, low: node("+", low, node("mod", node("-", u, low), n)),
        ("quotient", 2): names.floor_quotient,
        ("fractionalpart", 1): lambda u: node("rem", u, ONE),
        **{(name, 2): partial(_to_multiple, name) for name in ("round", "floor", "ceil")},
        ("clip", 1): lambda u: names.call("clip", [u, node("negative", ONE), ONE]),
        ("ramp", 1): lambda u: node("max", u, ZERO),
        ("unitstep", 1): lambda u: node(">=", u, ZERO),
        ("heavisidetheta", 1): lambda u: node("heaviside", u, _HALF),
        ("unitbox", 1): lambda u: node("<=", node("abs", u), _HALF),
        ("unittriangle", 1): lambda u: node("max", node("-", ONE, node("abs", u)), ZERO),
        ("rational", 2): partial(node, "/"),
    }

    def start(self, formula: Operand, _pure: Token | None = None) -> Operand:
        return formula

    def literal(self, token: Token) -> Operand:
        return Operand(number(float(token.replace("*^", "e"))))

    def slot(self, token: Token) -> Operand:
        if not self.source.text.rstrip("; \t\n").endswith("&"):
            raise FormulaError("# needs a closing &; or write x", self.position(token))
        return Operand(COORDINATES[int(token[1:] or 1) - 1])

    def element(self, token: Token, index: Operand) -> Operand:
        if self.canonical(token) != "x":
            raise FormulaError("formulas have no indexing", self.position(token))
        return Operand(self.scope.component(index.tree, first=1))

    def product(self, left: Operand, right: Operand) -> Operand:
        if left.tree.operation == "rho0":  # rho0(x) is not Mathematica's
            raise FormulaError("write * after rho0 for a product", 0)
        return Operand(node("*", left.tree, right.tree))

    def items(self, *elements: Any) -> list[Any]:
        return list(elements)

    def call(self, token: Token, *arguments: Any) -> Operand:
        name, (first, *rest) = self.canonical(token), arguments
        if name == "piecewise":
            has_pairs = isinstance(first, list) and all(_are_operands(pair, 2) for pair in first)
            if has_pairs and len(rest) <= 1 and _are_operands(rest):
                pairs = [(value.tree, condition.tree) for value, condition in first]
                return Operand(names.piecewise(pairs, rest[0].tree if rest else ZERO))
        elif name == "which":
            if _are_operands([first, *rest]) and len(arguments) % 2 == 0:
                trees = [operand.tree for operand in arguments]
                return Operand(names.piecewise(list(zip(trees[1::2], trees[::2], strict=True))))
        elif _are_operands(flat := _flattened(name, first, rest)):
            return super().call(token, *flat)
        raise FormulaError(
            f"{token} at position {self.position(token)} cannot take these arguments; lists are "
            "read in Piecewise[{{value, condition}, …}, otherwise], Clip, D, Min and Max"
        )
