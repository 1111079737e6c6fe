"""Pieces of HTML in which text stays text, and the pane that shows them."""

import html
from typing import Any

import panel as pn

# MathJax looks for $$, \( and \[ anywhere in a pane's HTML.
NO_DELIMITERS = str.maketrans({"$": "&#36;", "\\": "&#92;"})
NO_TAGS = str.maketrans({"<": r"\lt ", ">": r"\gt "})


def escaped(text: str) -> str:
    return html.escape(text).translate(NO_DELIMITERS)


def tex(source: str, display: bool = False) -> str:
    """Mathematics, which an `html_pane` typesets."""
    opening, closing = (r"\[", r"\]") if display else (r"\(", r"\)")
    return (
        f'<span class="tex{" display" * display}" role="math" aria-label="{escaped(source)}">'
        f"{opening}{source.translate(NO_TAGS)} {closing}</span>"
    )


def note(text: str, kind: str = "") -> str:
    """A remark in a box. `kind` is "good", "warning" or "error"."""
    role = ' role="alert"' if kind == "error" else ""
    return f'<p class="note {kind}"{role}>{escaped(text)}</p>'


def sentence(text: str) -> str:
    """A message that follows a field's name, made to stand alone. Names keep their case."""
    first = text.split(" ", 1)[0]
    plain = first in ("a", "the", "must", "cannot", "unknown", "needs", "has", "there", "this")
    plain |= first in ("both", "it", "unexpected")
    return (text[0].upper() + text[1:] if plain else text) + ("" if text[-1] in ".?" else ".")


def html_pane(source: str = "", classes: str = "", **options: Any) -> pn.pane.HTML:
    """Shows trusted HTML: pass all other text through `escaped`."""
    options = {"margin": 0, "css_classes": classes.split(), "disable_math": False} | options
    return pn.pane.HTML(source, **options)
