"""Fortran's intrinsic functions and integer arithmetic, beyond fortran.lark."""

from functools import partial
from typing import Any, ClassVar

from lark import Token, v_args

from dkengine.formulas import names
from dkengine.formulas.ambiguity import agreed
from dkengine.formulas.notations.languages import Language, Operand, operation_of
from dkengine.formulas.tree import ZERO, AmbiguityError, FormulaError, Node, node, number

_DOUBLE = "sin cos tan asin acos atan atan2 sinh cosh tanh exp log log10 sqrt abs sign erf erfc"
_SPECIFIC_NAMES = {
    **{"d" + name: name for name in _DOUBLE.split()},
    **dict.fromkeys(("dmax1", "amax1"), "max"),
    **dict.fromkeys(("dmin1", "amin1"), "min"),
    **dict.fromkeys(("dmod", "amod"), "rem"),
    "alog": "log",
    "alog10": "log10",
    "dble": "float",
    "aint": "trunc",
}


def _real_part(real: Node, imaginary: Node) -> Node:
    if imaginary is not ZERO:
        raise FormulaError("formulas are real; use cos and sin")
    return real


class _SignedPower(Operand):
    """a**-b, which compilers allow beyond the standard."""


@v_args(inline=True)
class Fortran(Language):
    NAME = "Fortran"
    MARKS = (
        r"(?i)[\d.]d[-+]?\d|\d\.?_(?:[a-z]|[48]\b)|\.(?:and|or|not|[lg][te]|eq|ne)\.|/=|&\s*\n"
        rf"|\n {{5}}[@&$]|\b(?:merge|modulo|a?nint|real|{'|'.join(_SPECIFIC_NAMES)})\s*\("
        r"|\bint\s*\((?!(?:[^()]|\([^()]*\))*[<>])"  # Fortran has no int of a condition
    )
    ALIASES: ClassVar = {
        **_SPECIFIC_NAMES,
        "mod": "rem",
        "real": "float",
        ".true.": "true",
        ".false.": "false",
    }
    CALLS: ClassVar = {
        ("merge", 3): lambda yes, no, condition: node("where", condition, yes, no),
        ("sign", 2): names.SHORTHANDS["copysign", 2],
        ("arctan", 2): partial(node, "atan2"),
        ("int", 1): partial(node, "trunc"),
        ("nint", 1): names.round_away,
        ("anint", 1): names.round_away,
        ("dim", 2): lambda a, b: node("max", node("-", a, b), ZERO),
        ("cmplx", 2): _real_part,
    }

    def literal(self, token: Token) -> Operand:
        digits = token.partition("_")[0].lower()
        return Operand(number(float(digits.replace("d", "e"))), digits.isdigit())

    def call(self, token: Token, *arguments: Any) -> Operand:
        name = self.canonical(token)
        if isinstance(arguments[-1], Token):
            *operands, kind = arguments
            if name not in ("float", "int", "nint", "floor", "ceil"):
                raise FormulaError(f"{token} takes no kind; leave out '{kind}'")
            return self.call(token, *operands)
        if name == "x" and len(arguments) == 1:
            return Operand(self.scope.component(arguments[0].tree, first=1))
        result = super().call(token, *arguments)
        if name in ("merge", "sign", "dim"):
            return result._replace(is_integer=all(a.is_integer for a in arguments[:2]))
        if name in ("int", "nint", "floor", "ceil"):
            return result._replace(is_integer=True)
        return result

    def signed_power(self, base: Operand, operator: Token, sign: Token, order: Operand) -> Operand:
        return _SignedPower(*self.binary(base, operator, self.signed(sign, order)))

    def binary(self, left: Operand, operator: Token, right: Operand) -> Operand:
        if isinstance(left, _SignedPower) and operator.type == "TIMES":
            raise AmbiguityError(
                f"the '{operator}' at position {self.position(operator)} is ambiguous: as with "
                "a**-b*c, on which compilers differ, write either a**(-b)*c or a**(-b*c)"
            )
        is_negative = left.tree.operation == "negative" and not left.tree.axes
        if operator.type == "POWER" and is_negative and not right.is_integer:
            raise FormulaError(
                f"the power at position {self.position(operator)} raises a negative number to a "
                "real exponent, which Fortran forbids; check the brackets"
            )
        result = super().binary(left, operator, right)
        if result.is_integer and operation_of(operator) in ("/", "^"):
            # 1/2 in a program is more often a slip than a way to write 0.
            agreed(
                f"the '{operator}' between integers at position {self.position(operator)}",
                {self.NAME: node("trunc", result.tree), "mathematics": result.tree},
            )
        is_open = isinstance(right, _SignedPower) and operator.type != "SIGN"
        return _SignedPower(*result) if is_open else result
