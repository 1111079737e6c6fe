"""Matches the brackets of typed mathematics, and gives the words that depend on them their kind.

A bar may open or close, "[a, b)" may be an interval, and "&" may begin the condition of a case.
"""

import re
from dataclasses import dataclass

from dkengine.formulas.notations.symbols import OPERAND_ENDS, OPERAND_STARTS, Word
from dkengine.formulas.tree import AmbiguityError, FormulaError, too_deep
from dkengine.validation import limits

_CLOSERS = {
    "(": ")",
    "[": "]",
    "{": "}",
    r"\{": r"\}",
    "cases": "end",
    "|": "|",
    "‖": "‖",
    "⌊": "⌋",
    "⌈": "⌉",
}
_OPENING = ("OPEN", "_BRACE", "FENCE", "_CASES")
_CLOSING = ("_CLOSE", "_UNBRACE", "_END_FENCE", "_END")


@dataclass
class _Bracket:
    word: Word
    index: int
    is_set: bool = False  # it follows an indicator or ∈, so it holds a condition or an interval
    compares: bool = False
    has_tab: bool = False  # in cases: the row's & has been passed


def matched(words: list[Word]) -> list[Word]:
    """The words for the grammar, with a GAP between factors that a TeX space separates."""
    if words and words[-1].kind == "_COMMA":
        words = words[:-1]
    ends = _Matcher(words).match()
    idle = _idle_words(words, ends)
    result: list[Word] = []
    gap = ""
    for index, word in enumerate(words):
        gap = gap or word.gap
        if index in idle:
            continue
        if gap and result and result[-1].kind in OPERAND_ENDS and word.kind in OPERAND_STARTS:
            if gap == "wide":
                raise AmbiguityError(
                    f"what follows the wide space before position {word.position} is ambiguous: "
                    "remove a remark, write * before a factor, or use cases for a condition"
                )
            result.append(Word("GAP", " ", word.position))
        result.append(word)
        gap = ""
    return result


class _Matcher:
    def __init__(self, words: list[Word]) -> None:
        self._words = words
        self._stack: list[_Bracket] = []
        self._ends: dict[int, int] = {}
        self._after_condition = False

    def match(self) -> dict[int, int]:
        """The index of the closing bracket for that of each opening one."""
        for index, word in enumerate(self._words):
            if word.kind == "bar":
                word.kind = self._bar(index)
            self._after_condition = word.kind in _CLOSING and self._close(index).compares
            if word.kind in _OPENING:
                self._open(index)
            elif word.kind == "equals":
                self._equals(word)
            elif self._stack:
                self._inside(word, self._stack[-1])
        if self._stack:
            opening = self._stack[-1].word
            raise FormulaError(
                f"unclosed bracket '{opening.text}' at position {opening.position}; "
                f"add '{_CLOSERS[opening.text]}'"
            )
        return self._ends

    def _open(self, index: int) -> None:
        before = self._words[index - 1] if index else None
        top = self._stack[-1] if self._stack else None
        is_set = bool(before and before.kind in ("_INDICATOR", "IN")) or bool(
            top and top.is_set and top.word is before and before.text == "{"
        )
        self._stack.append(_Bracket(self._words[index], index, is_set))
        if len(self._stack) > limits.FORMULA_DEPTH:
            raise too_deep()

    def _close(self, index: int) -> _Bracket:
        word = self._words[index]
        if not self._stack:
            raise FormulaError(
                f"the bracket '{word.text}' at position {word.position} closes nothing; "
                "remove it or open one before it"
            )
        closed = self._stack.pop()
        opening = closed.word
        if opening.kind == "LEFT_END" and word.text in (")", "]"):
            word.kind = "RIGHT_END"
        elif _CLOSERS[opening.text] != word.text:
            raise FormulaError(
                f"unclosed bracket '{opening.text}' at position {opening.position}: it meets "
                f"'{word.text}' at position {word.position}; add '{_CLOSERS[opening.text]}'"
            )
        self._ends[closed.index] = index
        if self._stack:
            self._stack[-1].compares |= closed.compares
        return closed

    def _equals(self, word: Word) -> None:
        """A single = compares only in a place that must hold a condition."""
        if not any(bracket.has_tab or bracket.is_set for bracket in self._stack):
            raise FormulaError(
                f"syntax error: unexpected '=' at position {word.position}; compare with ==, or "
                "give only the right-hand side, with numbers in place of any parameters",
                word.position,
            )
        word.kind, word.text = "COMPARE", "=="

    def _inside(self, word: Word, top: _Bracket) -> None:
        if word.kind == "COMPARE":
            top.compares = True
        elif word.kind == "_COMMA" and top.is_set and top.compares:  # 1_{x > 0, y > 0}
            word.kind, word.text = "AND", "and"
        elif word.kind == "_COMMA" and top.is_set and top.word.text in ("(", "["):
            top.word.kind = "LEFT_END"
        elif word.text in ("&", "and") and top.word.kind == "_CASES" and not top.has_tab:
            word.kind, top.has_tab = "_TAB", True
        elif word.kind == "_ROW":
            top.has_tab = False

    def _bar(self, index: int) -> str:
        """Whether the bar at `index` opens, closes, or is NumPy's "or"."""
        word, rest = self._words[index], self._words[index + 1 :]
        after_operand = index > 0 and self._words[index - 1].kind in OPERAND_ENDS
        if after_operand and self._stack and self._stack[-1].word.text == word.text:
            return "_END_FENCE"
        if self._after_condition and _starts_condition(rest):
            word.text = "or"
            return "OR"
        if after_operand and rest and rest[0].kind in ("SIGN", "TIMES"):  # |2|x| - 1|
            raise FormulaError(
                f"the '|' at position {word.position} is ambiguous: write abs(…) instead"
            )
        return "FENCE"


def _starts_condition(words: list[Word]) -> bool:
    """Whether the words open with a bracket that holds a comparison."""
    depth = 0
    for word in words:
        depth += (word.kind == "OPEN") - (word.kind == "_CLOSE")
        if word.kind in ("COMPARE", "_NOT", "_TILDE"):
            return True
        if depth <= 0:
            break
    return False


def _idle_words(words: list[Word], ends: dict[int, int]) -> set[int]:
    """The indices of the words that do not bear on the value, as the braces in sin{(x)} don't."""
    idle: set[int] = set()
    for start, end in ends.items():
        before = words[start - 1].kind if start else ""
        inner = words[start + 1]
        is_invisible = words[start].kind == "_BRACE" or (
            words[start].text == "{" and inner.kind == "LEFT_END"
        )
        holds_bracket = ends.get(start + 1) == end - 1 and inner.kind in ("OPEN", "LEFT_END")
        holds_function = end == start + 2 and inner.kind == "FUNCTION"
        if is_invisible and holds_bracket and before == "_POWER":
            _check_order(words, start, end)
        if is_invisible and (holds_bracket or holds_function):
            idle |= {start, end}
        if before == "_INDICATOR" and "LEFT_END" not in (words[start].kind, inner.kind):
            idle |= _coordinates_in_brackets(words, end + 1, ends)
        if re.search(r"rho0(\^\d+|\^\{\d+\})?$", _text(words[max(start - 5, 0) : start])):
            idle |= _coordinates_in_brackets(words, start, ends)
    return idle


def _text(words: list[Word]) -> str:
    return "".join(word.text for word in words)


def _coordinates_in_brackets(words: list[Word], start: int, ends: dict[int, int]) -> set[int]:
    """The indices of an argument list such as (x, y) that begins at `start`, if one does."""
    span = range(start, ends.get(start, 0) + 1)
    text = _text(words[start : span.stop]).strip("{}")
    lists = ("(x)", "(x,y)", "(x,y,z)", "(position)", "(x_1,x_2)", "(x_1,x_2,x_3)")
    return set(span) if text in lists else set()


def _check_order(words: list[Word], start: int, end: int) -> None:
    """Refuses f^{(2)}, which may be a derivative."""
    base = words[max(start - 2, 0)]
    is_function = base.kind == "FUNCTION" or base.text == "rho0"
    if is_function and end == start + 4 and words[start + 2].kind == "NUMBER":
        raise AmbiguityError(
            f"the power in brackets at position {words[start].position} is ambiguous: "
            "write either diff(f, x, 2) for a derivative or f^2 for a power"
        )
