"""One character for each that keyboards, word processors and PDFs write in several ways."""

import re
import unicodedata
from dataclasses import dataclass, replace

from dkengine.formulas.tree import AmbiguityError

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ˣʸᶻ"

CHARACTERS = {
    **dict.fromkeys("−–—‐‑‒﹣", "-"),
    **dict.fromkeys("·⋅×∗∙•⨯\u2062", "*"),
    **dict.fromkeys("∕⁄", "/"),
    **dict.fromkeys("∣│", "|"),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("ˆ↑", "^"),
    **dict.fromkeys("𝟙χ", "𝟙"),
    **dict.fromkeys("≔≡", "="),
    "≠": "!=",
    "ϱ": "ρ",
    "∥": "‖",
    "\u2061": " ",  # the invisible "function application" of MathML
}

# What may stand around a formula that was copied from a program, a document or a chat.
_FENCE = re.compile(r"```(?:[a-z]+\n)?|`")
_QUOTES = re.compile(r"""\s*r?["'“‘](.*)["'”’][.,;]?\s*""", re.DOTALL)
_TEX_DELIMITER = re.compile(
    r"\$|(?<!\\)\\[][()](?!Pi\])|\\(?:begin|end)\{(?:equation|align|aligned|split|gather|multline"
    r"|displaymath)\*?\}|\\(?:label|tag)\{[^{}]*\}|\\(?:nonumber|notag|(?:display|text)style)\b"
)
_TEX_COMMAND = re.compile(r"\\(?:[a-zA-Z]{2}|[][(),;](?!Pi\]))|\$")

# How 10⁻² and e⁻ˣ come out of a PDF. A typeset minus between two terms has a space after it.
_LOWERED_EXPONENT = re.compile(
    r"(?P<times>[×·⋅]\s*+)?(?<![\d.])(?P<ten>10) ?−(?=\d)|(?<![^\W\d])[e𝑒] −(?=\S)"
)


@dataclass(frozen=True)
class Source:
    """`text`, and for each of its characters the position, from 1, in what was typed."""

    text: str
    positions: tuple[int, ...]
    is_latex: bool
    is_spreadsheet: bool = False

    def position(self, index: int) -> int:
        return self.positions[min(index, len(self.positions) - 1)] if self.positions else 1

    def blanked(self, start: int, end: int) -> "Source":
        """The same source, with spaces from `start` to `end`."""
        return replace(self, text=self.text[:start] + " " * (end - start) + self.text[end:])

    def unquoted(self) -> "Source":
        if quoted := _QUOTES.fullmatch(self.text):
            return self.blanked(0, quoted.start(1)).blanked(quoted.end(1), quoted.end())
        return self


def _plain(character: str) -> str:
    if character in CHARACTERS:
        return CHARACTERS[character]
    if unicodedata.category(character) == "Cf":  # marks without width
        return ""
    plain = unicodedata.normalize("NFKC", character)
    if "⁄" in plain:  # ½
        return "\\frac{" + plain.replace("⁄", "}{") + "}"
    decomposition = unicodedata.decomposition(character)
    if decomposition.startswith("<sub>"):
        return "_" + plain
    if decomposition.startswith(("<super>", "<circle>")) and character not in SUPERSCRIPTS:
        return character
    return "".join(CHARACTERS.get(part, part) for part in plain)


def _pieces(typed: str) -> list[str]:
    """What each character stands for. A run of superscripts becomes ^{…}."""
    pieces = [c if c.isascii() else _plain(c) for c in typed]
    for run in re.finditer(f"[{SUPERSCRIPTS}]+", typed):
        pieces[run.start()] = "^{" + pieces[run.start()]
        pieces[run.end() - 1] += "}"
    for run in re.finditer("(?<=[₀-₉])[₀-₉]", typed):
        pieces[run.start()] = pieces[run.start()].lstrip("_")
    if "\\" not in typed.replace("\\\\", ""):  # every backslash is doubled, as in a string
        for pair in re.finditer(r"\\\\", typed):
            pieces[pair.start()] = ""
    return pieces


def check_lowered_exponents(typed: str) -> list[str]:
    """Warns of each minus that may begin an exponent, and refuses one as in 5 × 10−2."""
    warnings = []
    for found in _LOWERED_EXPONENT.finditer(typed):
        subject, base = f"the minus at position {found.end()}", found["ten"] or "e"
        advice = f"write {base}^(-…) for a power, or put spaces around the minus"
        if found["times"]:
            raise AmbiguityError(f"{subject} is ambiguous: {advice}")
        warnings.append(f"{subject} is read as a subtraction; {advice}.")
    return warnings


def normalised(typed: str) -> Source:
    """The formula in plain characters, without the quotes or dollar signs around it."""
    pieces = _pieces(typed)
    positions = tuple(position for position, piece in enumerate(pieces, 1) for _ in piece)
    source = Source("".join(pieces), positions, is_latex=bool(_TEX_COMMAND.search(typed)))
    for pattern in (_FENCE, _TEX_DELIMITER):
        for found in pattern.finditer(source.text):
            source = source.blanked(*found.span())
    return source.unquoted()
