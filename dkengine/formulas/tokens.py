"""The words of a formula, with its brackets matched."""

import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass

from lark import Token

from dkengine.formulas.names import ALIASES, CALLABLE, VALUES
from dkengine.formulas.spelling import Spelling
from dkengine.formulas.tree import FormulaError
from dkengine.validation import limits

PATTERN = re.compile(
    r"""(?P<NUMBER>(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<word>[^\W\d]\w*) | (?P<FUNCTION>√) | (?P<_FRAC>\\frac) | (?P<_ROOT>\\root)
      | (?P<_CASES>\\begin\{d?cases\}) | (?P<_END>\\end\{d?cases\}) | (?P<_ROW>\\\\)
      | (?P<_POWER>\^|\*\*) | (?P<SIGN>[-+]) | (?P<TIMES>//|[*/%]) | (?P<COMPARE>[<>=!]=|[<>])
      | (?P<_OPEN>[([{]) | (?P<_CLOSE>[])}]) | (?P<bar>\|) | (?P<_COMMA>,)
      | (?P<_AND>&&?) | (?P<_OR>∨) | (?P<_NOT>~) | (?P<other>\S)""",
    re.VERBOSE,
)
KEYWORDS = {
    **{word: "_" + word.upper() for word in ("and", "or", "not", "if", "else")},
    "otherwise": "_ELSE",
    "for": "_IF",
}
CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|"}
OPERAND_ENDS = ("NUMBER", "NAME", "_CLOSE", "_CLOSE_BAR", "_END")
# Names that may be run together, as in "sinx" or "2pix". The longest is tried first.
JOINABLE = "sinh|cosh|tanh|sqrt|rho0|sin|cos|tan|exp|log|ln|pi|π|x|y|z"
HINTS = {
    "t": "formulas do not depend on time; give each test function its own time",
    "r": "write the radius out, as in sqrt(x^2 + y^2)",
    "sinc": "it has two definitions; write np.sinc(x) for sin(πx)/(πx), or np.sinc(x/pi)",
    "i": "formulas are real; use cos and sin",
    "ex": "write e^x or e*x",
    "h": "formulas do not depend on the grid; for a step, write heaviside(x)",
    **dict.fromkeys(("d", "dx", "nabla", "grad", "gradient"), "write a derivative as diff(f, x)"),
    **dict.fromkeys(("inf", "infty", "nan"), "functions must be finite"),
}
# Text that the grammar would misread, or explain badly. {} is the position.
PITFALLS = {
    r"<\w+[^<>]*>.*</": "syntax error: unexpected '<' at position {}; type plain text, not HTML",
    r"(?<![a-zA-Z])e-\s*[^\d\s.]": "'e-' at position {} is ambiguous: write e^(-…) for a power, "
    "or put a space before the minus",
    r"(?<=[xyz)\]])\[-?\d+\]": "formulas have no indexing (the '[' at position {})",
    r"(?<=\d)\s*x\s*10\^": "the x after position {} is ambiguous: write * for a product",
    r"rho0\s*\(": "rho0 at position {} takes no argument but x; for a product, write rho0*(…)",
    r"(?<=[\w)])[^\S\n]*\n\s*(?!(?:and|or|if|else)\b)[\w(]": "the line break at position {} is "
    "ambiguous: put an operator there, such as + or /",
}
STRAYS = {
    "=": "compare with ==, or give only the right-hand side",
    "?": "write a choice as where(condition, a, b)",
    ";": "separate arguments with commas, and write decimals with a point",
    "\ufffd": "the text was saved in an old encoding; save it as UTF-8",
    **dict.fromkeys("'′∇∂", "write a derivative as diff(f, x)"),
}


def _token(kind: str, text: str, place: int) -> Token:
    return Token(kind, text, start_pos=place)


def _known(word: str) -> tuple[str, str] | None:
    if word in KEYWORDS:
        return KEYWORDS[word], word
    name = "sinc" if word == "numpy_sinc" else ALIASES.get(word, word)
    if name in VALUES:
        return "NAME", name
    return ("FUNCTION", name) if name in CALLABLE and word != "sinc" else None


def _words(typed: str, place: int, before_power: bool) -> list[Token]:
    """The name, or the names run together, that a word spells."""
    word = typed.lower()
    if known := _known(word):
        return [_token(*known, place)]
    joinable = JOINABLE + ("|e$" if before_power else "")
    parts = re.findall(joinable, word)
    if "".join(parts) == word:
        return [token for part in parts for token in _words(part, place, False)]
    if glued := re.fullmatch(rf"({joinable}|e)+?(\d+)([xyzπ]|pi)*", word):
        name, digits = glued[1], glued[2]
        raise FormulaError(
            f"'{typed[:40]}' at position {place} is ambiguous: "
            f"write {name}^{digits} for a power, or "
            + (f"{digits}*{name}" if name in (*VALUES, "π") else f"{name}({digits}x)")
        )
    close = difflib.get_close_matches(word, [*VALUES, *CALLABLE, *ALIASES], n=1)
    advice = HINTS.get(word) or (
        f"did you mean {close[0]}?"
        if close
        else "use numbers, x, y, z, pi, e, rho0 and functions such as sin, exp or abs"
    )
    raise FormulaError(f"unknown name '{typed[:40]}' at position {place}: {advice}")


def _stray(spelling: Spelling, index: int) -> FormulaError:
    character, place = spelling.text[index], spelling.places[index]
    if character == "." and spelling.text[index + 1 : index + 2].isalpha():
        return FormulaError(
            f"formulas have no attribute access (the '.' at position {place}); "
            "write a function as in abs(x)"
        )
    advice = STRAYS.get(character, "remove it")
    return FormulaError(f"syntax error: unexpected {character!r} at position {place}; {advice}")


def _scan(spelling: Spelling) -> Iterator[Token]:
    text = spelling.text
    for pattern, problem in PITFALLS.items():
        if found := re.search(pattern, text):
            raise FormulaError(problem.format(spelling.places[found.start()]))
    for match in PATTERN.finditer(text):
        kind, word, place = str(match.lastgroup), match[0], spelling.places[match.start()]
        rest = text[match.end() :]
        if kind == "other":
            raise _stray(spelling, match.start())
        if kind == "word":
            yield from _words(word, place, rest.lstrip().startswith(("^", "**")))
        else:
            yield _token(kind, word, place)


@dataclass
class _Bracket:
    token: Token
    compares: bool = False


def _starts_condition(tokens: list[Token]) -> bool:
    """Whether the tokens open with a bracket that holds a comparison."""
    depth = 0
    for token in tokens:
        depth += (token.type == "_OPEN") - (token.type == "_CLOSE")
        if token.type in ("COMPARE", "_NOT"):
            return True
        if depth <= 0:
            break
    return False


def _close(token: Token, stack: list[_Bracket]) -> _Bracket:
    if not stack:
        raise FormulaError(
            f"the bracket '{token}' at position {token.start_pos} closes nothing; "
            "remove it or open one before it"
        )
    opening = stack[-1].token
    if CLOSERS[opening] != token:
        raise FormulaError(
            f"unclosed bracket '{opening}' at position {opening.start_pos}: it meets '{token}' "
            f"at position {token.start_pos}; add '{CLOSERS[opening]}'"
        )
    closed = stack.pop()
    if stack:
        stack[-1].compares |= closed.compares
    return closed


def _bar(tokens: list[Token], index: int, stack: list[_Bracket], after_condition: bool) -> str:
    """Whether the | at `index` opens, closes, or is NumPy's "or"."""
    after_operand = index > 0 and tokens[index - 1].type in OPERAND_ENDS
    rest = tokens[index + 1 :]
    if after_operand and stack and stack[-1].token == "|":
        return "_CLOSE_BAR"
    if after_condition and _starts_condition(rest):
        return "_OR"
    if after_operand and rest and rest[0].type in ("SIGN", "TIMES"):  # |2|x| - 1|
        raise FormulaError(
            f"the '|' at position {tokens[index].start_pos} is ambiguous: write abs(…) instead"
        )
    return "_OPEN_BAR"


def tokenise(spelling: Spelling) -> list[Token]:
    """The tokens of a formula, for the grammar."""
    tokens = list(_scan(spelling))
    stack: list[_Bracket] = []
    after_condition = False
    for index, token in enumerate(tokens):
        if token.type == "bar":
            token.type = _bar(tokens, index, stack, after_condition)
        after_condition = token.type in ("_CLOSE", "_CLOSE_BAR") and _close(token, stack).compares
        if token.type in ("_OPEN", "_OPEN_BAR"):
            stack.append(_Bracket(token))
        elif token.type == "COMPARE" and stack:
            stack[-1].compares = True
        if len(stack) > limits.FORMULA_DEPTH:
            raise too_deep()
    if stack:
        opening = stack[-1].token
        raise FormulaError(
            f"unclosed bracket '{opening}' at position {opening.start_pos}; "
            f"add '{CLOSERS[opening]}'"
        )
    return tokens


def too_deep() -> FormulaError:
    return FormulaError(f"the formula is nested more than {limits.FORMULA_DEPTH} deep; simplify it")
