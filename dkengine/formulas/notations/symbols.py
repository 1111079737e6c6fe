"""The words of typed mathematics and LaTeX that need no context, and the token that each is."""

from dataclasses import dataclass


@dataclass
class Word:
    """A token. `kind` is a terminal of mathematics.lark, and `gap` the TeX space before it."""

    kind: str
    text: str
    position: int
    gap: str = ""


OPERAND_ENDS = (
    *("NUMBER", "NAME", "SUFFIX", "RIGHT_END"),
    *("_CLOSE", "_UNBRACE", "_END_FENCE", "_END"),
)
OPERAND_STARTS = (
    *("NUMBER", "NAME", "FUNCTION", "LOG_BASE", "DERIVATIVE", "PARTIAL", "FENCE"),
    *("OPEN", "_BRACE", "_FRAC", "_ROOT", "_INDICATOR", "_CASES"),
)

_SPELLINGS = {
    ("SIGN", "+"): "+ .+",
    ("SIGN", "-"): "- .-",
    ("TIMES", "*"): r"* .* \cdot \times \ast",
    ("TIMES", "/"): r"/ ./ ÷ \div",
    ("TIMES", "//"): "//",
    ("TIMES", "%"): "%",
    ("TIMES", "mod"): r"\bmod",
    ("COMPARE", "<"): r"< \lt",
    ("COMPARE", ">"): r"> \gt",
    ("COMPARE", "<="): r"<= \le \leq \leqslant \leqq",
    ("COMPARE", ">="): r">= \ge \geq \geqslant \geqq",
    ("COMPARE", "=="): "==",
    ("COMPARE", "!="): r"!= \ne \neq",
    ("IN", "in"): r"∈ \in in",
    ("IN", "not in"): r"∉ \notin",
    ("AND", "and"): r"and && \land",
    ("AND", "∧"): r"∧ \wedge",
    ("OR", "or"): r"or \lor",
    ("OR", "∨"): r"∨ \vee",
    ("_NOT", "not"): r"not ¬ \neg \lnot",
    ("_IF", "if"): "if for when",
    ("_ELSE", "else"): "else otherwise elsewhere",
    ("_OVER", "over"): r"\over",
    ("_COMMA", ","): ",",
    ("OPEN", "("): "(",
    ("OPEN", "["): r"[ \lbrack",
    ("OPEN", r"\{"): r"\{ \lbrace",
    ("_CLOSE", ")"): ")",
    ("_CLOSE", "]"): r"] \rbrack",
    ("_CLOSE", r"\}"): r"\} \rbrace",
    ("FENCE", "|"): r"\lvert",
    ("FENCE", "‖"): r"\lVert",
    ("FENCE", "⌊"): r"⌊ \lfloor",
    ("FENCE", "⌈"): r"⌈ \lceil",
    ("_END_FENCE", "|"): r"\rvert",
    ("_END_FENCE", "‖"): r"\rVert",
    ("_END_FENCE", "⌋"): r"⌋ \rfloor",
    ("_END_FENCE", "⌉"): r"⌉ \rceil",
    ("FUNCTION", "√"): "√",
    ("FUNCTION", "cbrt"): "∛",
    ("FUNCTION", "heaviside"): r"Θ \Theta",
    ("FUNCTION", "norm"): r"norm \norm",
    ("NUMBER", "inf"): r"∞ \infty",
    # brackets.py decides whether these open or close.
    ("bar", "|"): r"| \vert \mid",
    ("bar", "‖"): r"‖ \| \Vert",
}
SYMBOLS = {
    spelling: token for token, spellings in _SPELLINGS.items() for spelling in spellings.split()
}
