"""One plain spelling for what keyboards, code, LaTeX and PDFs write in many ways."""

import re
import unicodedata
from dataclasses import dataclass

from dkengine.formulas.names import CALLABLE

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ˣʸᶻ"

CHARACTERS = {
    **dict.fromkeys("−–—‐‑‒﹣", "-"),
    **dict.fromkeys("·⋅×∗∙•⨯\u2062", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("∣│", "|"),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("ˆ↑", "^"),
    **dict.fromkeys("𝟙χ", "𝟙"),
    "≠": "!=",
    "≔": "=",
    "∧": "&",
    "¬": "~",
    "ϱ": "ρ",
    "∛": " cbrt ",
    "⌊": " floor(",
    "⌈": " ceil(",
    "⌋": ")",
    "⌉": ")",
    "\u2061": " ",  # the invisible "function application" of MathML
}

_FONT = r"\\(?:mathrm|mathit|mathsf|mathop|operatorname\*?|text|textrm|mbox)"
_TEX_TOKEN = r"\s*(\d|[xyze]|\\pi)"
_COORDINATES = r"\(\s*x\s*(?:,\s*y\s*(?:,\s*z\s*)?)?\)"
_LEFT_SIDE = (
    rf"(?!(?i:x|{'|'.join(CALLABLE)})\b)"
    r"[^\W\d]\w*\s*(?:_?(?:\{\s*\w+\s*\}|\d+)\s*)?(?:\(\s*\w(?:\s*,\s*\w)*\s*\))?"
)

# Applied in this order. Each is (pattern, replacement).
REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in [
        (r"#.*", ""),
        (r"\\\\(?=(?:sin|cos|exp|[dt]?frac|left|right|pi|sqrt|cdot|rho)(?![a-z]))", r"\\"),
        (r"\$|`|(?<!\\)\\[][()]|\\(?:begin|end)\{(?:equation|align|displaymath)\*?\}", " "),
        (r"\\left\s*(?:\||\\l?vert)|\\lvert", "{abs("),
        (r"\\right\s*(?:\||\\r?vert)|\\rvert", ")}"),
        (r"\\label\{[^{}]*\}|\\(?:left|right)\.", " "),
        (r"\\(?:m?left|m?right|[bB]igg?[lr]?|(?:display|text)style|q?quad|rm)(?![a-zA-Z])", " "),
        (r"(?<!\\)\\[,;:!\s]", " "),
        (r"\\math(?:bb|bf|ds)\s*(?:\{1\}|1)|\\chi|(?<![\w.])1(?=_[{[(])", "𝟙"),
        (r"𝟙\s*_?", " indicator "),
        (_FONT + r"\s*\{([^{}]*)\}", r" \1 "),
        (r"\\(?:cdot|times|ast)(?![a-zA-Z])", "*"),
        (r"\\div(?![a-zA-Z])", "/"),
        (r"\\vert(?![a-zA-Z])|\\mid(?![a-zA-Z])", "|"),
        (r"\\le(?:q|qslant)?(?![a-zA-Z])", "<="),
        (r"\\ge(?:q|qslant)?(?![a-zA-Z])", ">="),
        (r"\\neq?(?![a-zA-Z])", "!="),
        (r"\\lt(?![a-zA-Z])", "<"),
        (r"\\gt(?![a-zA-Z])", ">"),
        (r"\\(?:land|wedge)(?![a-zA-Z])", " and "),
        (r"\\(?:lor|vee)(?![a-zA-Z])", " or "),
        (r"\\(?:lnot|neg)(?![a-zA-Z])", "~"),
        (r"\\bmod(?![a-zA-Z])", "%"),
        (r"\\coloneqq|:=", "="),
        (r"\\l(floor|ceil)", r" \1("),
        (r"\\r(?:floor|ceil)", ")"),
        (r"\\([{}])", r"\1"),
        (r"(indicator\s*)\{\s*[(\[]([^,{}]+),([^,{}]+)[])]\s*\}", r"\1{\2 <= x < \3}"),
        (r"(indicator\s*\{(?:[^{}]|\{[^{}]*\})*\})\s*" + _COORDINATES, r"\1"),
        (r"(?:\\partial|∂)\s*_?\{?([xyz])(?:(?<=\{.)\})?", r" partial_\1 "),
        (
            r"\\frac\s*\{\s*(?:d|\\partial)\s*\}\s*\{\s*(?:d\s*|partial_)([xyz])\s*\}",
            r" partial_\1 ",
        ),
        (r"\\(?:bar|overline)\s*(?:\{\s*\\rho\s*\}|\\rho)|ρ\u0304", "ρ"),
        (r"\\Theta|Θ", " heaviside "),
        (r"(?i:\\(?:var)?rho|rho|ρ)\s*(?:_\s*\{\s*0\s*\}|_?0)(?![\d.])", " rho0 "),
        (r"\\?log_(?:\{\s*(2|10)\s*\}|(2|10))", r" log\1\2 "),
        (r"\\[dtc]?frac|\\nicefrac", r"\\frac"),
        (r"\\frac" + _TEX_TOKEN, r"\\frac{\1}"),
        (r"(\\frac\s*\{(?:[^{}]|\{[^{}]*\})*\})" + _TEX_TOKEN, r"\1{\2}"),
        (r"\\sqrt\s*\[3\]", " cbrt "),
        (r"\\sqrt\s*\[", r"\\root["),
        (r"\\sqrt" + _TEX_TOKEN, r"\\sqrt{\1}"),
        (r"\\(?!frac|root|begin|end)([a-zA-Z]+)", r" \1 "),
        (r"\s*\.astype\(\s*[\w.]+\s*\)", ""),
        (r"(?<![a-zA-Z])(?:np|numpy|jnp)\.sinc\b", " numpy_sinc"),
        (r"(?<![a-zA-Z])(?:np|numpy|jnp|math|Math|sp|sympy|torch|(?:scipy\.)?special)\.", " "),
        (r"(?<![\d.])\.(?=[*/^])|(?<=\d)\.(?=[*/^])", ""),
        (r"\b([xyz])_(?:\{([123])\}|([123]))", r" \1_\2\3 "),
        (r"\bx_1\b|x\[0\]", " x "),
        (r"\bx_2\b|x\[1\]", " y "),
        (r"\bx_3\b|x\[2\]", " z "),
        (r"^\s*" + _LEFT_SIDE + r"\s*&?=(?!=)", ""),
        (r"rho0\s*" + _COORDINATES, "rho0 "),
        (r"^\s*(?:def\s+\w+\([xyz, ]*\):\s*)?return\b", ""),
        (r"^\s*(?:lambda\s+x(?:\s*,\s*y(?:\s*,\s*z)?)?\s*:|@\([xyz, ]+\))", ""),
        (r"^\s*x\s*(?:->|=>|↦|mapsto)|^\s*=(?!=)", ""),
        (r"""^\s*r?["'“‘](.*)["'”’]\s*$""", r"\1"),
        (r"(?<!\s)\s*[.,;]\s*$", ""),
    ]
]


@dataclass(frozen=True)
class Spelling:
    """`text` in the plain spelling, and for each character its place in what was typed."""

    text: str
    places: tuple[int, ...]

    def rewritten(self, pattern: re.Pattern[str], replacement: str) -> "Spelling":
        text, end = "", 0
        places: tuple[int, ...] = ()
        for match in pattern.finditer(self.text):
            new = match.expand(replacement)
            text += self.text[end : match.start()] + new
            places += self.places[end : match.start()] + (self.places[match.start()],) * len(new)
            end = match.end()
        return Spelling(text + self.text[end:], places + self.places[end:]) if end else self


def _plain_character(character: str) -> str:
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
    if decomposition.startswith("<super>") and character not in SUPERSCRIPTS:
        return character
    return "".join(CHARACTERS.get(part, part) for part in plain)


def respell(typed: str) -> Spelling:
    """The plain spelling of a formula. Positions count from 1."""
    pieces = []
    for index, character in enumerate(typed):
        piece = _plain_character(character)
        if character in SUPERSCRIPTS:
            if index == 0 or typed[index - 1] not in SUPERSCRIPTS:
                piece = "^{" + piece
            if index + 1 == len(typed) or typed[index + 1] not in SUPERSCRIPTS:
                piece += "}"
        pieces.append(piece)
    places = tuple(place for place, piece in enumerate(pieces, 1) for _ in piece)
    spelling = Spelling("".join(pieces), places)
    for pattern, replacement in REWRITES:
        spelling = spelling.rewritten(pattern, replacement)
    return spelling
