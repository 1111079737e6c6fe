"""Factors written side by side, as in 2x sin x, and the ways they can be ambiguous."""

from dataclasses import dataclass
from functools import reduce

from dkengine.formulas import names
from dkengine.formulas.tree import FormulaError, Node, node


@dataclass(frozen=True)
class Piece:
    """A tree with the way it was written.

    The forms that matter are "number", "name", "group", "call", "product" (side by side),
    "open call" (sin x), "open power" (e^2, with no bracket round the exponent) and "other".
    """

    tree: Node
    form: str = "other"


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


def _product(factors: list[Piece]) -> Node:
    for factor in factors[1:]:
        if factor.form == "number":
            raise FormulaError(
                f"an operator is missing before {factor.tree.value:g}: "
                "write * for a product or ^ for a power"
            )
    for left, right in zip(factors, factors[1:], strict=False):
        if left.form == "open power" and right.form == "name":
            raise FormulaError("a power such as e^2x is ambiguous: write e^(2x) or e^2 * x")
        if left.form == "number" and right.form == "number fraction":
            raise FormulaError("a number before a fraction is ambiguous: put + or * between them")
    return reduce(lambda a, b: node("*", a, b), (factor.tree for factor in factors))


def _open_call(head: Head, rest: list[Piece | Head]) -> Piece:
    """The call of `head` on the factors up to the next function, which it takes off `rest`."""
    if not rest:
        raise head.needs_brackets()
    first = rest.pop(0)
    if isinstance(first, Head):
        raise head.needs_brackets("is followed by another function")
    argument = [first]
    while rest and isinstance(rest[0], Piece) and rest[0].form != "call":
        argument.append(rest[0])
        del rest[0]
    if len(argument) > 1 and (head.name == "√" or any(a.form == "group" for a in argument)):
        raise head.needs_brackets("is ambiguous, as its argument has no clear end")
    return Piece(head.of(_product(argument)), "open call")


def side_by_side(items: list[Piece | Head]) -> Piece:
    """The product of the items, each function applied to what follows it."""
    rest, factors = list(items), []
    while rest:
        item = rest.pop(0)
        factors.append(_open_call(item, rest) if isinstance(item, Head) else item)
    if len(factors) == 1:
        return factors[0]
    ends_open = factors[-1].form == "open call"
    return Piece(_product(factors), "product, open call" if ends_open else "product")
