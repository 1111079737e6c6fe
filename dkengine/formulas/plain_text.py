"""A tree as one line of plain text, which reads back as the same function."""

from typing import NamedTuple

from dkengine.formulas.operations import COMPARISONS
from dkengine.formulas.tree import Node, in_order, number
from dkengine.grid import AXES

LOGIC, COMPARISON, SUM, SIGNED, PRODUCT, POWER, ATOM = range(7)
LONGEST = 20_000  # characters; a tree that repeats its subtrees can be far longer than its formula


class _Text(NamedTuple):
    text: str
    precedence: int = ATOM

    def at(self, precedence: int) -> str:
        """The text, in brackets if it binds less tightly than `precedence`."""
        return self.text if self.precedence >= precedence else f"({self.text})"


def _leaf(part: Node) -> _Text:
    if part.operation == "number":
        digits = repr(part.value).removesuffix(".0").replace("inf", "1e999")
        return _Text(digits, SIGNED if part.value < 0 else ATOM)
    if part.operation == "coordinate":
        return _Text(AXES[part.value])
    if part.operation == "radius":
        return _Text("r")
    return _Text(part.value or part.operation)


def _binary(name: str, left: _Text, right: _Text) -> _Text:
    match name:
        case "+" | "-":
            return _Text(f"{left.at(SUM)} {name} {right.at(PRODUCT)}", SUM)
        case "*" | "/":
            first = left.at(SIGNED)
            if name == "/" and first.endswith("^1"):  # x^1/2 would be ambiguous
                first = f"({first})"
            precedence = SIGNED if first.startswith("-") else PRODUCT
            return _Text(f"{first}{name}{right.at(POWER)}", precedence)
        case "^":
            return _Text(f"{left.at(ATOM)}^{right.at(ATOM)}", POWER)
        case "and" | "or":
            return _Text(f"{left.at(COMPARISON)} {name} {right.at(COMPARISON)}", LOGIC)
    return _Text(f"{left.at(SUM)} {name} {right.at(SUM)}", COMPARISON)


def _written(part: Node, inside: list[_Text]) -> _Text:
    name = part.operation
    if not inside:
        return _leaf(part)
    if name in ("+", "-", "*", "/", "^", "and", "or", *COMPARISONS):
        return _binary(name, *inside)
    if name == "negative":
        return _Text("-" + inside[0].at(PRODUCT), SIGNED)
    if name == "not":
        return _Text(f"not {inside[0].at(ATOM)}", LOGIC)
    if name == "diff":
        inside = [*inside, _Text(AXES[part.value])]
    if name == "heaviside" and part.arguments[1] is number(0.5):
        inside = inside[:1]
    return _Text(f"{name}({', '.join(item.text for item in inside)})")


def plain_text(root: Node) -> str:
    """The tree in typed mathematics, with every product and every argument written out."""
    done: dict[Node, _Text] = {}
    for part in in_order(root):
        written = _written(part, [done[argument] for argument in part.arguments])
        done[part] = written if len(written.text) <= LONGEST else _Text("…")
    return done[root].text
