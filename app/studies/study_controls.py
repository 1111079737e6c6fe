"""The controls above a study's plots, and the options that their settings give."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import panel as pn
from panel.viewable import Viewable

from dkengine.plots.number_text import subscript
from dkengine.schemes import SCHEMES
from dkengine.state.powers import powers_text

from ..settings.page_state import PageState
from ..ui.inputs import button, set_attributes, switch, widget
from .study_card import STYLE, text_pane

Choices = Callable[[PageState], tuple[dict[str, Any], Any]]  # by label, and the one in force
LAWS = {
    "densities": ("Densities", "Each model's law, and how they differ"),
    "distances": ("Distances", "The weak distances of Theorem 1"),
    "joint": ("Joint sample", "Two observations of the same paths"),
}


def _moments(state: PageState) -> tuple[dict[str, str], str]:
    texts = [powers_text(powers) for powers in state.experiment.moments]
    return {f"({text})": text for text in texts}, state.moment if state.moment in texts else texts[
        0
    ]


def _observations(state: PageState) -> tuple[dict[str, int], int]:
    count = len(state.experiment.observe)
    return {f"X{subscript(n + 1)}": n + 1 for n in range(count)}, min(state.observation, count)


def chosen_schemes(state: PageState, others: Iterable[str]) -> tuple[str, ...]:
    """The experiment's scheme, and then those of the others that exist in its dimension."""
    own, dimension = state.experiment.scheme, state.experiment.dimension
    possible = (name for name, scheme in SCHEMES.items() if dimension in scheme.dimensions)
    return (own, *(name for name in possible if name in others and name != own))


def study_options(state: PageState, settings: list[str]) -> dict[str, Any]:
    options: dict[str, dict[str, Any]] = {
        "overlay": {"schemes": chosen_schemes(state, state.overlay), "limit": state.limit},
        "compare": {"schemes": chosen_schemes(state, state.compare)},
        "observation": {"observation": _observations(state)[1]},
    }
    return next((options[name] for name in settings if name in options), {})


def plot_options(state: PageState, settings: list[str]) -> dict[str, Any]:
    options = {"moment": _moments(state)[1], "relative": state.relative}
    return {name: value for name, value in options.items() if name in settings}


def _follow(state: PageState, name: str, update: Callable[[], object]) -> None:
    """Calls `update` now, and whenever this setting or the experiment changes."""
    state.param.watch(lambda *_: update(), [name, "experiment"])
    update()


def _menu(choices: Choices, tip: str, state: PageState, name: str) -> Iterator[Viewable]:
    menu = widget(pn.widgets.Select, label=name.title(), tip=tip, classes="inline", width=None)

    def choose(event: Any) -> None:
        if event.new != choices(state)[1]:
            setattr(state, name, event.new)

    _follow(
        state, name, lambda: menu.param.update(options=choices(state)[0], value=choices(state)[1])
    )
    menu.param.watch(choose, "value")
    yield menu


def _switch(label: str, tip: str, state: PageState, name: str) -> Iterator[Viewable]:
    yield switch(state.param[name], label, tip)


def _laws_buttons(state: PageState, name: str) -> Iterator[Viewable]:
    def update(made: pn.widgets.Button, value: str) -> None:
        set_attributes(made, aria_pressed=state.laws == value)

    for value, (label, tip) in LAWS.items():
        made = button(label, partial(setattr, state, name, value), tip)
        _follow(state, name, partial(update, made, value))
        yield made


def _scheme_buttons(state: PageState, name: str) -> Iterator[Viewable]:
    """For a list of schemes in the state. The experiment's own is always drawn."""

    def toggle(scheme: str) -> None:
        chosen = set(getattr(state, name)) ^ {scheme}
        setattr(state, name, [each for each in SCHEMES if each in chosen])

    def update(made: pn.widgets.Button) -> None:
        chosen, possible = (
            chosen_schemes(state, getattr(state, name)),
            chosen_schemes(state, SCHEMES),
        )
        made.param.update(visible=made.label in possible, disabled=made.label == chosen[0])
        set_attributes(made, aria_pressed=made.label in chosen)

    yield text_pane("label", "Schemes")
    for label, scheme in SCHEMES.items():
        made = button(label, partial(toggle, label), scheme.title, stylesheets=[STYLE])
        _follow(state, name, partial(update, made))
        yield made


CONTROLS: dict[str, Callable[[PageState, str], Iterator[Viewable]]] = {
    "moment": partial(_menu, _moments, "The powers of the moment to study"),
    "observation": partial(_menu, _observations, "The observation X = ⟨density at T, φ⟩"),
    "relative": partial(_switch, "Relative", "Divide each error by the particles' moment"),
    "limit": partial(_switch, "dt → 0", "Add the exact curves without the time step's error"),
    "laws": _laws_buttons,
    "overlay": _scheme_buttons,
    "compare": _scheme_buttons,
}
