"""The browser's own controls, each with a label, a tooltip and an action on the server."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from .html import Content, Html, tag

ICONS = {
    "play": "M7 4.5v15l12-7.5z",
    "pause": "M8 5v14M16 5v14",
    "step": "M6 5v14l9-7zM19 5v14",
    "restart": "M4 4v5h5M4.6 9A8 8 0 1 1 4 13",
    "dice": "M4 4h16v16H4zM8.5 8.5h.01M12 12h.01M15.5 15.5h.01",
    "remove": "M6 6l12 12M18 6L6 18",
    "link": "M10 14l4-4M11 7l2-2a4.2 4.2 0 0 1 6 6l-2 2M13 17l-2 2a4.2 4.2 0 0 1-6-6l2-2",
    "moon": "M20 14A8.5 8.5 0 1 1 10 4a7 7 0 0 0 10 10z",
    "screen": "M3 4h18v12H3zM12 16v4M8 20h8",
    "sliders": "M4 7h16M4 17h16M9 4v6M15 14v6",
    "image": "M4 5h16v14H4zM4 16l5-5 4 4 2-2 5 5",
    "table": "M4 5h16v14H4zM4 10h16M10 5v14",
    "embed": "M9 7l-5 5 5 5M15 7l5 5-5 5",
}


def setter(owner: Any, name: str) -> Callable[[Any], None]:
    return partial(setattr, owner, name)


def button(
    label: str,
    action: Callable[[], object] | None,
    tip: str,
    *,
    key: str = "",
    icon: str = "",
    kind: str = "",
    pressed: bool | None = None,
    **attributes: Any,
) -> Html:
    """`kind` is "primary", "quiet", or "icon" to show the icon alone."""
    picture = (
        tag("svg.symbol", tag("path", d=ICONS[icon]), viewBox="0 0 24 24", aria_hidden="true")
        if icon
        else None
    )
    return tag(
        f"button.{kind}",
        picture,
        None if kind == "icon" else tag("span", label),
        on=(key or label, lambda _: action()) if action else None,
        type="button",
        title=tip,
        aria_label=label,
        aria_pressed=None if pressed is None else str(pressed).lower(),
        **attributes,
    )


def labelled(label: Content, control: Html, kind: str = "") -> Html:
    """A control under its label, or beside it if `kind` is "inline"."""
    return tag(f"label.field.{kind}", tag("span.name", label), control)


def text_box(name: str, value: Any, action: Callable[[str], None], tip: str, **more: Any) -> Html:
    """`name` is what a screen reader says. The action comes on Enter or on leaving the box."""
    return tag(
        "input",
        on=(name, action),
        type="text",
        value=str(value),
        title=tip,
        aria_label=name,
        spellcheck="false",
        autocomplete="off",
        autocapitalize="off",
        **more,
    )


def select(
    name: str, value: Any, options: Mapping[Any, str], action: Callable[[Any], None], tip: str
) -> Html:
    """`options` gives the label of each value."""
    by_text = {str(option): option for option in options}

    def choose(text: str) -> None:
        if text in by_text:
            action(by_text[text])

    entries = (tag("option", options[o], value=str(o), selected=o == value) for o in options)
    return tag("select", entries, on=(name, choose), title=tip, aria_label=name)


def switch(label: str, value: bool, action: Callable[[bool], None], tip: str) -> Html:
    change = (label, lambda text: action(text == "true"))
    box = tag("input", on=change, type="checkbox", role="switch", checked=value)
    return tag("label.switch", box, tag("span", label), title=tip)


def slider(
    name: str,
    value: float,
    span: tuple[float, float, float],
    action: Callable[[float], None],
    tip: str,
    spoken: str | None = None,
) -> Html:
    """`span` is (lowest, highest, step), and `spoken` is what a screen reader says of it."""
    low, high, step = span

    def move(text: str) -> None:
        with suppress(ValueError):
            action(max(low, min(high, float(text))))

    return tag(
        "input",
        on=(name, move),
        type="range",
        min=low,
        max=high,
        step=step,
        value=value,
        title=tip,
        aria_label=name,
        aria_valuetext=spoken,
    )


def note(text: Content, kind: str = "") -> Html:
    """A remark beside a control. `kind` is "good", "warning" or "error"."""
    return tag(f"p.note.{kind}", text, role="alert" if kind == "error" else None)
