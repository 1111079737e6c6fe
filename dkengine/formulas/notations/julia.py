"""Julia's functions, and its rules beyond julia.lark."""

from functools import partial
from typing import ClassVar

from lark import Token, v_args

from dkengine.formulas import names
from dkengine.formulas.ambiguity import agreed, either
from dkengine.formulas.notations.languages import Language, Operand, operation_of
from dkengine.formulas.tree import ONE, PI, ZERO, FormulaError, Node, node, number


def _truncated_quotient(a: Node, b: Node) -> Node:
    return node("trunc", node("/", a, b))


class _Scaled(Operand):
    """A product written as 2x."""


@v_args(inline=True)
class Julia(Language):
    NAME = "Julia"
    MARKS = (
        r"\.\^|(?:[^\d\s.]|\.\d+|\s)\.[-+*/%÷<>=!&|]|[^\W\d]\w*\.\(|@\.|\?[^:]*:|\|\||!\(|\df-?\d"
        r"|\b(?:sinpi|cospi|abs2|mod2pi)\("
        # x -> is also typed mathematics, so it is a mark only before what Julia alone defines.
        r"|^\s*+(?:\w+\s*+=\s*+)?(?:\w|\([\w\s,]*\))\s*+->.*(?:%|//|sinc)"
    )
    ALIASES: ClassVar = {"float64": "float"}
    CALLS: ClassVar = {
        ("log", 2): lambda base, u: names.logarithm(u, base),
        ("arctan", 2): partial(node, "atan2"),
        ("sinc", 1): names.normalised_sinc,
        ("sinpi", 1): lambda u: node("sin", node("*", PI, u)),
        ("cospi", 1): lambda u: node("cos", node("*", PI, u)),
        ("sind", 1): lambda u: node("sin", names.radians(u)),
        ("cosd", 1): lambda u: node("cos", names.radians(u)),
        ("deg2rad", 1): names.radians,
        ("abs2", 1): lambda u: node("^", u, number(2)),
        ("inv", 1): names.reciprocal,
        ("div", 2): _truncated_quotient,
        ("fld", 2): names.floor_quotient,
        ("mod2pi", 1): lambda u: node("mod", u, node("*", number(2), PI)),
        ("one", 1): lambda _: ONE,
        ("zero", 1): lambda _: ZERO,
    }

    def literal(self, token: Token) -> Operand:
        digits = token.replace("_", "").replace("f", "e")
        return Operand(number(float(digits)), digits.isdigit())

    def element(self, token: Token, index: Operand) -> Operand:
        if self.canonical(token) != "x":
            raise FormulaError("formulas have no indexing", self.position(token))
        return Operand(self.scope.component(index.tree, first=1))

    def scaled(self, coefficient: Token, factor: Operand) -> Operand:
        return _Scaled(node("*", self.literal(coefficient).tree, factor.tree))

    def root(self, operand: Operand) -> Operand:
        return Operand(node("sqrt", operand.tree))

    def power(self, base: Operand, operator: Token, exponent: Operand) -> Operand:
        result = self.binary(base, operator, exponent)
        if isinstance(exponent, _Scaled) and base.tree.axes:  # few who write x^2y mean x^(2y)
            order, factor = exponent.tree.arguments
            product = node("*", node("^", base.tree, order), factor)
            raise either(f"the power at position {self.position(operator)}", result.tree, product)
        return result

    def product(self, left: Operand, operator: Token, right: Operand) -> Operand:
        a, b = left.tree, right.tree
        match operation_of(operator):
            case "%":
                return Operand(node("rem", a, b))
            case "÷":
                readings = {self.NAME: _truncated_quotient(a, b), "mathematics": node("/", a, b)}
                return Operand(agreed("÷", readings))
        return self.binary(left, operator, right)

    def rational(self, left: Operand, operator: Token, right: Operand) -> Operand:
        if not (left.is_integer and right.is_integer):
            raise FormulaError(
                f"Julia's // at position {self.position(operator)} takes whole numbers; "
                "write a/b, or floor(a/b)"
            )
        return Operand(node("/", left.tree, right.tree), is_integer=True)

    def conditional(self, condition: Operand, yes: Operand, no: Operand) -> Operand:
        return Operand(node("where", self.truth(condition), yes.tree, no.tree))
