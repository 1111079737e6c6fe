"""Cuts a formula's LaTeX into pieces, between which a browser can break lines. MathJax 3 cannot."""

import re
from itertools import pairwise

LONGEST = 20  # characters of a piece that is left whole
LONGEST_COEFFICIENT = 5
TOKEN = re.compile(
    r"\\(?:left|right)\b(?:\\[a-zA-Z]+|\\?.)|\\(?:begin|end)\{\w+\}|\\[a-zA-Z]+|\\?."
)
OPENING = re.compile(r"\{|\\left\b|\\begin\b")
CLOSING = re.compile(r"\}|\\right\b|\\end\b")
INVISIBLE = re.compile(r"\\(?:left|right|frac|operatorname)|[{}^_\\ ]")
AS_CALLS = {r"\sqrt": r"\operatorname{sqrt}", "^": r"{}^{\wedge}"}  # for long arguments
OPERATORS = ("+", "-", r"\cdot", "/")


def _is_short(latex: str, longest: int = LONGEST) -> bool:
    return len(INVISIBLE.sub("", latex)) <= longest


def _groups(latex: str) -> list[list[str]]:
    """The tokens, with all that stands between matching braces or brackets in one group."""
    groups: list[list[str]] = []
    depth = 0
    for token in TOKEN.findall(latex):
        if depth == 0:
            groups.append([])
        groups[-1].append(token)
        depth += bool(OPENING.match(token)) - bool(CLOSING.match(token))
    return groups


def _opened(latex: str) -> str:
    """With long brackets, fractions, roots and exponents written so that they can be broken."""
    groups, parts = _groups(latex), []
    while groups:
        group = groups.pop(0)
        if group[0].startswith(r"\left") and not _is_short("".join(group)):
            opening, closing = group[0].removeprefix(r"\left"), group[-1].removeprefix(r"\right")
            parts.append(rf"\bigl{opening}{_opened(''.join(group[1:-1]))}\bigr{closing}")
        elif group == [r"\frac"] and not all(_is_short("".join(g)) for g in groups[:2]):
            above, below = (_opened("".join(groups.pop(0)[1:-1])) for _ in range(2))
            quotient = rf"\bigl({above}\bigr)\big/ \bigl({below}\bigr)"
            parts.append(rf"\Bigl({quotient}\Bigr)" if parts or groups else quotient)
        elif group[0] in AS_CALLS and groups[0][0] == "{" and not _is_short("".join(groups[0])):
            inside = _opened("".join(groups.pop(0)[1:-1]))
            parts.append(rf"{AS_CALLS[group[0]]}\bigl({inside}\bigr)")
        else:
            parts += group
    return "".join(parts)


def breakable_pieces(latex: str) -> list[str]:
    """A piece ends with an operator, or else with a factor that is too long for a coefficient."""
    if _is_short(latex):
        return [latex]
    pieces = [""]
    for group, following in pairwise([*_groups(_opened(latex)), [""]]):
        pieces[-1] += "".join(group)
        if group != [" "] or following[0] in OPERATORS:
            continue
        if pieces[-1].rstrip().endswith(OPERATORS):
            pieces[-1] += "{}"  # so that the operator keeps its spacing
            pieces.append("")
        elif not _is_short(pieces[-1], LONGEST_COEFFICIENT):
            pieces[-1] += r"\,"
            pieces.append("")
    return pieces
