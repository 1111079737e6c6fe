"""Markup built from tags. Strings always stay text."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any

Action = Callable[[str], object]
VOID = ("input", "img", "br")


@dataclass(frozen=True)
class Html:
    """Trusted markup, and what its controls do when they are used, by their keys."""

    source: str = ""
    actions: Mapping[str, Action] = field(default_factory=dict)


Content = Html | str | None | Iterable["Content"]


def join(*contents: Content) -> Html:
    sources: list[str] = []
    actions: dict[str, Action] = {}
    for content in contents:
        if isinstance(content, str):
            sources.append(escape(content))
        elif content is not None:
            part = content if isinstance(content, Html) else join(*content)
            sources.append(part.source)
            actions.update(part.actions)
    return Html("".join(sources), actions)


def tag(
    selector: str, *contents: Content, on: tuple[str, Action] | None = None, **attributes: Any
) -> Html:
    """The element that "div.card.wide" names. In attributes `_` stands for `-`, and None or False
    leaves one out. `on` gives a key, unique in its form, and the action for clicks or changes."""
    name, *classes = selector.split(".")
    inner = join(*contents)
    attributes |= {"class": " ".join(filter(None, classes)) or None, "data-key": on and on[0]}
    written = "".join(
        f' {key.replace("_", "-")}="{"" if value is True else escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None and value is not False
    )
    closing = "" if name in VOID else f"{inner.source}</{name}>"
    return Html(f"<{name}{written}>{closing}", {**inner.actions, **dict([on] if on else [])})


def tex(source: str, display: bool = False) -> Html:
    """Mathematics, typeset in the browser."""
    return tag("span.tex", data_tex=source, data_display=display, role="math", aria_label=source)


def subscript(number: int) -> str:
    return str(number).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))


def superscript(number: int) -> str:
    return str(number).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
