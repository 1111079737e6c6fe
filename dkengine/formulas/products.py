"""Factors written side by side, as in 2x sin x, and the ways they can be ambiguous."""

from dataclasses import dataclass
from enum import Flag, auto
from functools import reduce
from itertools import pairwise

from dkengine.formulas import names
from dkengine.formulas.tokens import too_deep
from dkengine.formulas.tree import FormulaError, Node, node
from dkengine.validation import limits


class Form(Flag):
    """How a piece of a formula was written, where that bears on its neighbours."""

    OTHER = 0
    NUMBER = auto()
    NAME = auto()
    GROUP = auto()  # (1 + x)
    CALL = auto()  # sin(x)
    PRODUCT = auto()  # 2x
    NUMBER_FRACTION = auto()  # ½
    # The rest describe how a piece ends.
    OPEN_CALL = auto()  # sin x
    OPEN_CALL_ON_CONSTANT = auto()  # sin 2
    NUMBER_POWER = auto()  # e^2
    NAME_POWER = auto()  # e^x
    FIRST_POWER = auto()  # x^1
    ENDINGS = OPEN_CALL | OPEN_CALL_ON_CONSTANT | NUMBER_POWER | NAME_POWER | FIRST_POWER


@dataclass(frozen=True)
class Piece:
    tree: Node
    form: Form = Form.OTHER


@dataclass(frozen=True)
class Head:
    """A function's name, and the power in sin^2, still without its argument."""

    name: str
    place: int | None
    power: Node | None = None

    def of(self, *arguments: Node) -> Node:
        result = names.call("sqrt" if self.name == "√" else self.name, list(arguments))
        return result if self.power is None else node("^", result, self.power)

    def needs_brackets(self, cause: str = "needs an argument") -> FormulaError:
        return FormulaError(
            f"{self.name} at position {self.place} {cause}; "
            f"put the argument in brackets, as in {self.name}(2x)"
        )


def _check_neighbours(left: Piece, right: Piece) -> None:
    if Form.NUMBER in right.form:
        raise FormulaError(
            f"an operator is missing before {right.tree.value:g}: "
            "write * for a product or ^ for a power"
        )
    if Form.NUMBER_POWER in left.form or (Form.NAME_POWER in left.form and Form.NAME in right.form):
        raise FormulaError("a power such as e^2x is ambiguous: write e^(2x) or e^2 * x")
    if Form.NUMBER in left.form and Form.NUMBER_FRACTION in right.form:
        raise FormulaError("a number before a fraction is ambiguous: put + or * between them")
    if left.tree.axes and Form.GROUP in right.form and right.tree.operation == "coordinate":
        raise FormulaError("(x) after an expression is ambiguous: leave it out, or write * before")


def check_operator(left: Piece, operator: str, place: int | None, right: Piece) -> None:
    """Refuses a *, / or % whose operands different readers would delimit differently."""
    if operator != "*" and Form.PRODUCT in right.form:
        example = "1/2x, write either 1/(2x) or (1/2)x"
    elif operator == "/" and Form.OPEN_CALL in left.form and Form.OPEN_CALL not in right.form:
        example = "sin x/2, write either sin(x/2) or sin(x)/2"
    elif operator == "*" and Form.OPEN_CALL_ON_CONSTANT in left.form:
        example = "sin 2*x, write either sin(2*x) or sin(2)*x"
    elif operator == "/" and Form.FIRST_POWER in left.form:
        example = "x^1/2, write either x^(1/2) or x/2"
    else:
        return
    raise FormulaError(f"the '{operator}' at position {place} is ambiguous: as with {example}")


def _product(factors: list[Piece]) -> Node:
    for left, right in pairwise(factors):
        _check_neighbours(left, right)
    return reduce(lambda a, b: node("*", a, b), (factor.tree for factor in factors))


def _open_call(head: Head, rest: list[Piece | Head], depth: int = 1) -> Piece:
    """The call of `head` on the factors up to the next function, which it takes off `rest`."""
    if depth > limits.FORMULA_DEPTH:
        raise too_deep()
    argument: list[Piece] = []
    if rest and isinstance(inner := rest[0], Head):  # ln cos x
        del rest[0]
        argument.append(_open_call(inner, rest, depth + 1))
    while rest and isinstance(rest[0], Piece) and not (argument and Form.CALL in rest[0].form):
        argument.append(rest[0])
        del rest[0]
    if not argument:
        raise head.needs_brackets()
    binds_tightly = head.name in ("√", "sqrt", "cbrt")
    if len(argument) > 1 and (binds_tightly or any(Form.GROUP in a.form for a in argument)):
        raise head.needs_brackets("is ambiguous, as its argument has no clear end")
    tree = head.of(_product(argument))
    if not tree.axes and binds_tightly:  # √3/2
        return Piece(tree)
    return Piece(tree, Form.OPEN_CALL if tree.axes else Form.OPEN_CALL | Form.OPEN_CALL_ON_CONSTANT)


def side_by_side(items: list[Piece | Head]) -> Piece:
    """The product of the items, each function applied to what follows it."""
    rest, factors = list(items), []
    while rest:
        item = rest.pop(0)
        factors.append(_open_call(item, rest) if isinstance(item, Head) else item)
    if len(factors) == 1:
        return factors[0]
    return Piece(_product(factors), Form.PRODUCT | (factors[-1].form & Form.ENDINGS))


def power(base: Piece, exponent: Piece) -> Piece:
    tree = node("^", base.tree, exponent.tree)
    form = base.form & (Form.CALL | Form.GROUP | Form.NAME)
    if Form.NUMBER in exponent.form and exponent.tree.value == 1:
        form |= Form.FIRST_POWER
    if not base.tree.axes and base.tree.value not in ("pi", 10):
        form |= Form.NUMBER_POWER if Form.NUMBER in exponent.form else Form.OTHER
        form |= Form.NAME_POWER if Form.NAME in exponent.form else Form.OTHER
    return Piece(tree, form)
