"""The bars above the stage: the equation and the page's switches, the views, and notices."""

from functools import partial

from ..state import State
from ..ui.form import Form
from ..ui.html import Html, tag, tex
from ..ui.widgets import button
from ..views import PANELS, VIEWS

EQUATION = (
    r"\partial_t\rho=\tfrac12\Delta\rho+N^{-1/2}\,\nabla\!\cdot\!\big(\sqrt{\rho^{+}}\,\xi\big)"
)
SWITCHES = (  # label, icon, tooltip, parameter, its value when on, and when off
    ("Controls", "sliders", "Show or hide the controls", "controls", True, False),
    ("Presenter mode", "screen", "Large type, for a projector", "presenter", True, False),
    ("Dark theme", "moon", "Switch between light and dark", "theme", "dark", "light"),
)


def _toggle(state: State, parameter: str, on: object, off: object) -> None:
    setattr(state, parameter, off if getattr(state, parameter) == on else on)


def _header(state: State) -> Html:
    panels = (
        button(title, partial(_toggle, state, "panel", name, ""), tip, pressed=state.panel == name)
        for name, (title, tip, _) in PANELS.items()
    )
    switches = (
        button(
            label,
            partial(_toggle, state, parameter, on, off),
            tip,
            icon=icon,
            kind="icon",
            pressed=getattr(state, parameter) == on,
        )
        for label, icon, tip, parameter, on, off in SWITCHES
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
    return Form(partial(_header, state)).follow(state, ["panel", *(s[3] for s in SWITCHES)])


def navigation(state: State) -> Form:
    return Form(partial(_navigation, state)).follow(state, ["view", "notices"])
