"""The bars above the stage: the equation and the page's switches, the views, and notices."""

from functools import cache, partial

import panel as pn

from ..frame.registry import INTERACTION_VIEWS, PANELS, VIEWS
from ..settings.page_state import PageState
from ..ui.inputs import button, follow, row, set_attributes
from ..ui.safe_html import escaped, html_pane, tex
from .equation import equation_tex

TITLE = "<h1>Dean–Kawasaki<small>density fluctuations of N diffusing particles</small></h1>"


def header(state: PageState) -> pn.Row:
    def toggle(parameter: str, on: object, off: object) -> None:
        setattr(state, parameter, off if getattr(state, parameter) == on else on)

    def show() -> None:
        for name, opener in panels.items():
            set_attributes(opener, aria_pressed=state.panel == name)
        set_attributes(controls, aria_pressed=state.shows_controls)
        set_attributes(presenter, aria_pressed=state.presenter)
        set_attributes(theme, aria_pressed=state.theme == "dark")

    def show_equation() -> None:
        equation = tex(equation_tex(state.experiment.dynamics))
        masthead.object = f'{TITLE}<div class="equation">{equation}</div>'

    panels = {
        name: button(title, partial(toggle, "panel", name, ""), tip)
        for name, (title, tip, _) in PANELS.items()
    }
    tip = "Copy a link that brings back this page: the same paths and the same moments"
    link = button("Copy link", None, tip, "link", local="link")
    tip = "Show or hide the controls"
    controls = button("Controls", state.toggle_controls, tip, "sliders", classes="icon wide-only")
    action, tip = partial(toggle, "presenter", True, False), "Large type, for a projector"
    presenter = button("Presenter mode", action, tip, "screen", classes="icon wide-only")
    action, tip = partial(toggle, "theme", "dark", "light"), "Switch between light and dark"
    theme = button("Dark theme", action, tip, "moon", classes="icon")
    follow(state, ["panel", "controls", "presenter", "theme"], show)
    masthead = html_pane(classes="masthead")
    follow(state, ["experiment"], show_equation)
    return row(masthead, *panels.values(), link, controls, presenter, theme, classes="header")


def navigation(state: PageState) -> pn.Row:
    @cache
    def tab(name: str) -> pn.widgets.Button:
        title, tip, _ = VIEWS[name]
        return button(title, partial(setattr, state, "view", name), tip, classes="tab")

    def show() -> None:
        all_apply = state.experiment.dynamics.interacts or state.view in INTERACTION_VIEWS
        names = [name for name in VIEWS if all_apply or name not in INTERACTION_VIEWS]
        for name in names:
            set_attributes(tab(name), aria_current="page" if name == state.view else False)
        if len(names) != len(layout):
            layout.objects = [tab(name) for name in names]

    layout = row(classes="tabs")
    follow(state, ["view", "experiment"], show)
    return layout


def notices(state: PageState) -> pn.Row:
    def notice(topic: str, text: str) -> pn.Row:
        hide = partial(state.notify, topic)
        dismiss = button("Dismiss", hide, "Hide this notice", "remove", classes="icon plain")
        return row(html_pane(escaped(text), "grow"), dismiss, classes="notice")

    def show() -> None:
        layout.objects = [notice(topic, text) for topic, text in state.notices.items()]

    layout = row(classes="notices")
    follow(state, ["notices"], show)
    return layout
