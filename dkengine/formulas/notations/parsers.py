"""Builds the LALR parser of a grammar file on first use, and turns its output into a tree."""

from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, ParseTree, Token, Transformer
from lark.exceptions import VisitError
from lark.lexer import Lexer

from dkengine.formulas.tree import FormulaError


@cache
def parser(grammar: str, lexer: type[Lexer] | None = None) -> Lark:
    text = Path(__file__).with_name(f"{grammar}.lark").read_text(encoding="utf-8")
    return Lark(text, parser="lalr", lexer=lexer or "basic")


def built(builder: Transformer[Token, Any], parsed: ParseTree) -> Any:
    """What the builder makes of a parse tree. Its errors come unwrapped."""
    try:
        return builder.transform(parsed)
    except VisitError as error:
        raise error.orig_exc from None


def ends_early() -> FormulaError:
    return FormulaError("syntax error: the formula ends too early; complete its last term")
