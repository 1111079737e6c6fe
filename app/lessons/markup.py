"""From Markdown with $mathematics$ to markup that fetches nothing.

HTML stays text, and so do the addresses of links and pictures. TeX has commands that set styles
and addresses, so only those in commands.txt pass.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.dollarmath import dollarmath_plugin

from dkengine.validation.values import shown

from ..ui.safe_html import NO_DELIMITERS, escaped, tex

COMMANDS = frozenset(Path(__file__).with_name("commands.txt").read_text(encoding="utf-8").split())
COMMAND = re.compile(r"\\(?:(?:begin|end)\{([a-zA-Z]+)\*?\}|([a-zA-Z]+)|.)", re.DOTALL)
# No line may end between mathematics and its punctuation, or inside a percentage.
UNBROKEN = re.compile(r"<span [^>]*>[^<]*</span>[,.;:?!)]|\d %(?![^<]*>)")
MARK = "\0"  # stands on both sides of mathematics; Markdown never lets this character through


class LessonError(Exception):
    """What is wrong at a line of a lesson, counted from 1."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}: {problem}")


def _mathematics(_: Any, tokens: Sequence[Token], index: int, *__: Any) -> str:
    token = tokens[index]
    return MARK + tex(token.content.strip(), display=token.type != "math_inline") + MARK


def _picture(_: Any, tokens: Sequence[Token], index: int, *__: Any) -> str:
    return escaped(f"[picture not shown: {tokens[index].content or tokens[index].attrs['src']}]")


def _address(_: Any, tokens: Sequence[Token], index: int, *__: Any) -> str:
    opening = next(token for token in reversed(tokens[:index]) if token.type == "link_open")
    return "" if opening.markup == "autolink" else escaped(f" ({opening.attrs['href']})")


MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
MARKDOWN.use(dollarmath_plugin, allow_labels=False, allow_blank_lines=False, double_inline=True)
for kind in ("math_inline", "math_inline_double", "math_block"):
    MARKDOWN.add_render_rule(kind, _mathematics)
MARKDOWN.add_render_rule("image", _picture)
MARKDOWN.add_render_rule("link_open", lambda *_: "")
MARKDOWN.add_render_rule("link_close", _address)
MARKDOWN.parse("text")  # it compiles its rules on first use, which threads must not race for


def line_of(token: Token) -> int:
    return token.map[0] + 1 if token.map else 1


def _check(source: str, line: int) -> None:
    for name in filter(None, map("".join, COMMAND.findall(source))):
        if name not in COMMANDS:
            raise LessonError(
                line, f"the TeX command {shown(name)} is not one that lessons may use; respell it"
            )
    bare = COMMAND.sub("", source)
    if bare.count("{") != bare.count("}"):
        raise LessonError(line, f"the braces in {shown(source)} do not pair up")


def render(tokens: Sequence[Token]) -> str:
    for block in tokens:
        for token in (block, *(block.children or ())):
            if token.type.startswith("math"):
                _check(token.content, line_of(block))
    pieces = MARKDOWN.renderer.render(tokens, MARKDOWN.options, {}).split(MARK)
    pieces[::2] = (text.translate(NO_DELIMITERS) for text in pieces[::2])
    return UNBROKEN.sub(r'<span class="unbroken">\g<0></span>', "".join(pieces))
