"""The bars above the stage: the equation and the page's switches, the views, and notices."""

from functools import partial

from ..frame.registry import PANELS, VIEWS
from ..settings.page_state import State
from ..ui.form import Form
from ..ui.html import Html, tag, tex
from ..ui.widgets import button

EQUATION = (
    r"\partial_t\rho=\tfrac12\Delta\rho+N^{-1/2}\,\nabla\!\cdot\!\big(\sqrt{\rho^{+}}\,\xi\big)"
)


def _toggle(state: State, parameter: str, on: object, off: object) -> None:
    setattr(state, parameter, off if getattr(state, parameter) == on else on)


def _header(state: State) -> Html:
    panels = (
        button(title, partial(_toggle, state, "panel", name, ""), tip, pressed=state.panel == name)
        for name, (title, tip, _) in PANELS.items()
    )
    presenter = partial(_toggle, state, "presenter", True, False)
    theme = partial(_toggle, state, "theme", "dark", "light")
    switches = (
        button(label, action, tip, icon=icon, kind="icon", pressed=bool(pressed))
        for label, tip, icon, action, pressed in (
            (
                "Controls",
                "Show or hide the controls",
                "sliders",
                state.toggle_controls,
                state.shows_controls,
            ),
            ("Presenter mode", "Large type, for a projector", "screen", presenter, state.presenter),
            ("Dark theme", "Switch between light and dark", "moon", theme, state.theme == "dark"),
        )
    )
    tip = "Copy a link that brings back this page: the same paths and the same moments"
    link = button("Copy link", None, tip, icon="link", data_local="link")
    return tag(
        "div.masthead",
        tag("h1", "Dean–Kawasaki", tag("small", "density fluctuations of N diffusing particles")),
        tag("div.equation", tex(EQUATION)),
        tag("div.actions", panels, link, switches),
    )


def _navigation(state: State) -> list[Html]:
    tabs = (
        button(
            title,
            partial(setattr, state, "view", name),
            tip,
            kind="tab",
            aria_current="page" if name == state.view else None,
        )
        for name, (title, tip, _) in VIEWS.items()
    )
    notices = (
        tag(
            "div.notice",
            tag("span", text),
            button(
                "Dismiss",
                partial(state.notify, topic),
                "Hide this notice",
                key=f"dismiss {topic}",
                icon="remove",
                kind="icon",
            ),
        )
        for topic, text in state.notices.items()
    )
    return [tag("nav", tabs, aria_label="Views"), tag("div", notices, role="status")]


def header(state: State) -> Form:
    return Form(partial(_header, state)).follow(state, ["panel", "controls", "presenter", "theme"])


def navigation(state: State) -> Form:
    return Form(partial(_navigation, state)).follow(state, ["view", "notices"])
