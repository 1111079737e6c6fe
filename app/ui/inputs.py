"""Stock Panel widgets with a tooltip and an accessible name. static/controls.css styles them."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, TypeVar

import panel as pn
import param

W = TypeVar("W", bound=pn.widgets.Widget)

# Panel fetches icons that are given by name from another host, so these are given as paths.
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
    "table": "M4 5h16v14H4zM4 10h16M10 5v14",
    "embed": "M9 7l-5 5 5 5M15 7l5 5-5 5",
}


def svg_icon(name: str) -> str:
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" fill="none" '
        'stroke="currentColor" stroke-width="2" stroke-linecap="round" stroke-linejoin="round">'
        f'<path d="{ICONS[name]}"/></svg>'
    )


@cache
def _with_attributes(kind: type[W]) -> Any:
    """Bokeh's widgets take HTML attributes, but Panel's have no parameter for them."""
    members: dict[str, Any] = {"html_attributes": param.Dict(default={})}
    if not issubclass(kind, pn.widgets.IntSlider):
        members["_debounce"] = 0  # Panel waits 50 ms for further changes, which only sliders make
    return type(kind.__name__, (kind,), members)


def _attributes(values: dict[str, Any]) -> dict[str, str]:
    """`aria_label` becomes data-aria-label, which static/shortcuts.js copies to the control."""
    return {
        f"data-{name}".replace("_", "-"): str(value).lower() if isinstance(value, bool) else value
        for name, value in values.items()
    }


def set_attributes(control: Any, **values: Any) -> None:
    """Changes the `data-*` attributes of a widget that was made here."""
    if (wanted := control.html_attributes | _attributes(values)) != control.html_attributes:
        control.html_attributes = wanted


def widget(
    kind: type[W], parameter: Any = None, *, tip: str = "", classes: str = "", **options: Any
) -> W:
    """A widget of a stock class, linked both ways to `parameter` if one is given.

    The tooltip is `tip`, or else the parameter's doc. Options named `aria_*` are for screen
    readers. With `local="NAME"`, a click also raises the event dk:NAME on the browser's window.
    """
    names = [name for name in options if name.startswith("aria_") or name == "local"]
    attributes = _attributes({name: options.pop(name) for name in names})
    attributes["title"] = tip or parameter.doc
    options = {"margin": 0, "css_classes": classes.split(), "html_attributes": attributes} | options
    if parameter is None:
        return _with_attributes(kind)(**options)
    if "description" in kind.param:  # it would add a help icon, and two Bokeh models
        options["description"] = None
    return _with_attributes(kind).from_param(parameter, **options)


def button(
    label: str, action: Callable[[], None] | None, tip: str, icon: str = "", **options: Any
) -> pn.widgets.Button:
    """`classes` may be "primary", "quiet", or "icon" to show the icon alone."""
    if icon:
        options |= {"icon": svg_icon(icon), "icon_size": "1.2rem"}
    made = widget(pn.widgets.Button, label=label, tip=tip, **{"aria_label": label} | options)
    if action:
        made.on_click(pn.io.hold()(lambda _: action()))
    return made


def switch(parameter: Any, label: str, tip: str = "") -> pn.widgets.Checkbox:
    return widget(pn.widgets.Checkbox, parameter, label=label, tip=tip, aria_label=label)


def follow(state: param.Parameterized, names: Iterable[str], update: Callable[[], object]) -> None:
    """Calls `update` now, and whenever one of these parameters changes."""
    state.param.watch(lambda *_: update(), list(names))
    update()


def link(
    control: W,
    state: param.Parameterized,
    names: Iterable[str],
    shown: Callable[[], dict[str, Any]],
    act: Callable[[Any], None],
) -> W:
    """Keeps the parameters of a widget at `shown()`, and acts on any other value that it gets."""

    @pn.io.hold()
    def changed(event: Any) -> None:
        if event.new != shown()["value"]:
            act(event.new)

    def show() -> None:
        wanted = shown()
        if any(getattr(control, name) != value for name, value in wanted.items()):
            control.param.update(**wanted)

    follow(state, names, show)
    control.param.watch(changed, "value")
    return control


def row(*parts: Any, classes: str = "") -> pn.Row:
    """Parts side by side, with a gap. They wrap onto further lines when there is no room."""
    return pn.Row(*parts, margin=0, css_classes=["row", *classes.split()])
