"""A tree as LaTeX, which shows how the formula was understood."""

import re
from typing import NamedTuple

from dkengine.formulas.operations import COMPARISONS, OPERATIONS
from dkengine.formulas.tree import Node, in_order, number
from dkengine.grid import AXES

LOGIC, TEST, SUM, SIGNED, PRODUCT, POWER, ATOM = range(7)

NAMED = r"(arc)?(sin|cos|tan)|(sin|cos|tan|cot)h|cot|sec|csc|exp|min|max"  # LaTeX has these
LONGEST = 20_000


class _Typeset(NamedTuple):
    """Typeset text, and how tightly it binds."""

    text: str
    level: int = ATOM

    def at(self, level: int) -> str:
        """The text as part of something that binds at `level`. A test there is 0 or 1."""
        if self.level >= level:
            return self.text
        return rf"\left[{self.text}\right]" if self.level <= TEST else rf"\left({self.text}\right)"


def _number(value: float) -> _Typeset:
    digits, _, exponent = f"{value:.15g}".replace("inf", r"\infty").partition("e")
    if not exponent:
        return _Typeset(digits)
    power = f"10^{{{int(exponent)}}}"
    return _Typeset(power, POWER) if digits == "1" else _Typeset(rf"{digits}\cdot {power}", PRODUCT)


def _product(left: _Typeset, right: _Typeset) -> _Typeset:
    second = right.at(PRODUCT)
    joint = r" \cdot " if re.match(r"\d|\\frac", second) else " "
    return _Typeset(left.at(SIGNED) + joint + second, SIGNED if left.level == SIGNED else PRODUCT)


def _power(part: Node, base: _Typeset, exponent: _Typeset) -> _Typeset:
    name = part.arguments[0].operation
    if name[:3] in ("sin", "cos", "tan") and exponent.text.isdigit():
        return _Typeset(base.text.replace(name, f"{name}^{{{exponent.text}}}", 1), POWER)
    return _Typeset(f"{base.at(ATOM)}^{{{exponent.at(SUM)}}}", POWER)


def _call(part: Node, inside: list[_Typeset]) -> _Typeset:
    name, template = part.operation, OPERATIONS[part.operation].latex
    texts = [item.at(SUM) for item in inside]
    if name in ("where", "not"):
        texts[0] = inside[0].text
    if name == "heaviside" and part.arguments[1] is not number(0.5):
        template = ""
    if template:
        text = re.sub(r"#(\d)", lambda match: texts[int(match[1]) - 1], template)
        return _Typeset(text, {"where": SUM, "not": TEST}.get(name, ATOM))
    command = "\\" + name if re.fullmatch(NAMED, name) else rf"\operatorname{{{name}}}"
    return _Typeset(rf"{command}\left({', '.join(texts)}\right)")


def _leaf(part: Node) -> _Typeset:
    if part.operation == "number":
        return _number(part.value)
    if part.operation == "coordinate":
        return _Typeset(AXES[part.value])
    if part.operation == "radius":
        return _Typeset("r")
    symbols = {"pi": r"\pi", "e": "e", "rho0": r"\rho_0", "undefined": r"\text{undefined}"}
    return _Typeset(symbols[part.value or part.operation])


def _operator(part: Node, left: _Typeset, right: _Typeset) -> _Typeset:
    match name := part.operation:
        case "+" | "-":
            return _Typeset(f"{left.at(SUM)} {name} {right.at(PRODUCT)}", SUM)
        case "*":
            return _product(left, right)
        case "/":
            return _Typeset(rf"\frac{{{left.at(SUM)}}}{{{right.at(SUM)}}}", POWER)
        case "^":
            return _power(part, left, right)
        case "heat":
            return _Typeset(rf"\operatorname{{heat}}\left({left.at(SUM)}, {right.at(SUM)}\right)")
        case "and" | "or":
            return _Typeset(f"{left.at(TEST)} {OPERATIONS[name].latex} {right.at(TEST)}", LOGIC)
    return _Typeset(f"{left.at(SUM)} {OPERATIONS[name].latex} {right.at(SUM)}", TEST)


def _typeset(part: Node, inside: list[_Typeset]) -> _Typeset:
    if not inside:
        return _leaf(part)
    if part.operation == "negative":
        return _Typeset("-" + inside[0].at(PRODUCT), SIGNED)
    if part.operation == "diff":
        return _Typeset(rf"\partial_{AXES[part.value]} {inside[0].at(ATOM)}", SUM)
    if part.operation in ("+", "-", "*", "/", "^", "heat", "and", "or", *COMPARISONS):
        return _operator(part, *inside)
    return _call(part, inside)


def latex(root: Node) -> str:
    done: dict[Node, _Typeset] = {}
    for part in in_order(root):
        typeset = _typeset(part, [done[argument] for argument in part.arguments])
        done[part] = typeset if len(typeset.text) <= LONGEST else _Typeset(r"\ldots")
    return done[root].at(SUM)
