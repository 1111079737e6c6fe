"""The controls above a study's plots, and the options that their settings give."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import panel as pn
from panel.viewable import Viewable

from dkengine.schemes import SCHEMES
from dkengine.state.powers import powers_text

from ..controls.result_menus import moment_menu, observation_menu
from ..server.tab_budget import LIMITS
from ..settings.page_state import PageState
from ..ui.inputs import button, follow, set_attributes, switch
from .study_card import STYLE, text_pane

INLINE: dict[str, Any] = {"classes": "inline", "width": None}
SWITCHES = {
    "relative": ("Relative", "Divide each error by the particles' moment"),
    "limit": ("dt → 0", "Add the exact curves without the time step's error"),
}
ORDERS = ("fe1", "fe2", "fe3", "fe4")
LAWS = {
    "densities": ("Densities", "Each model's law, and how they differ"),
    "distances": ("Distances", "The weak distances of Theorem 1"),
    "joint": ("Joint sample", "Two observations of the same paths"),
}


def chosen_schemes(state: PageState, others: Iterable[str]) -> tuple[str, ...]:
    """The experiment's scheme, and then those of the others that exist in its dimension."""
    own, dimension = state.experiment.scheme, state.experiment.dimension
    possible = (
        name
        for name, scheme in SCHEMES.items()
        if dimension in scheme.dimensions
        and (scheme.elements or not state.experiment.mesh)
        and LIMITS.allows_scheme(name, dimension)
    )
    return (own, *(name for name in possible if name in others and name != own))


def shows_only_limit(state: PageState, settings: list[str]) -> bool:
    """For several orders on a mesh, whose curves at the experiment's dt all lie on its floor."""
    several = len(chosen_schemes(state, state.overlay)) > 1
    return "limit" in settings and state.limit and several and state.experiment.mesh is not None


def study_options(state: PageState, settings: list[str]) -> dict[str, Any]:
    overlaid = chosen_schemes(state, state.overlay)
    if state.experiment.mesh:
        overlaid = tuple(name for name in SCHEMES if name in overlaid)
    options: dict[str, dict[str, Any]] = {
        "overlay": {"schemes": overlaid, "limit": state.limit},
        "compare": {"schemes": chosen_schemes(state, state.compare)},
        "observation": {"observation": state.shown_observation},
    }
    return next((options[name] for name in settings if name in options), {})


def plot_options(state: PageState, settings: list[str]) -> dict[str, Any]:
    moment = powers_text(state.experiment.moments[state.shown_moment()])
    options = {"moment": moment, "relative": state.relative}
    chosen = {name: value for name, value in options.items() if name in settings}
    return chosen | ({"only_limit": True} if shows_only_limit(state, settings) else {})


def _laws_buttons(state: PageState) -> Iterator[Viewable]:
    def update(made: pn.widgets.Button, value: str) -> None:
        set_attributes(made, aria_pressed=state.laws == value)

    for value, (label, tip) in LAWS.items():
        made = button(label, partial(setattr, state, "laws", value), tip)
        follow(state, ["laws"], partial(update, made, value))
        yield made


def _scheme_buttons(state: PageState, name: str) -> Iterator[Viewable]:
    """For a list of schemes in the state. The experiment's own is always drawn."""

    def toggle(scheme: str) -> None:
        chosen = set(getattr(state, name)) ^ {scheme}
        setattr(state, name, [each for each in SCHEMES if each in chosen])

    def update(made: pn.widgets.Button) -> None:
        chosen = chosen_schemes(state, getattr(state, name))
        possible = chosen_schemes(state, SCHEMES)
        made.param.update(visible=made.label in possible, disabled=made.label == chosen[0])
        set_attributes(made, aria_pressed=made.label in chosen)

    yield text_pane("label", "Schemes")
    for label, scheme in SCHEMES.items():
        made = button(label, partial(toggle, label), scheme.title, stylesheets=[STYLE])
        follow(state, [name, "experiment"], partial(update, made))
        yield made


def _orders_button(state: PageState) -> Viewable:
    choose = partial(state.apply, {"overlay": list(ORDERS), "limit": True})
    made = button("Orders 1–4", choose, "Draw fe1 to fe4 as dt → 0, for the paper's theorem")
    follow(state, ["experiment"], lambda: made.param.update(visible=bool(state.experiment.mesh)))
    return made


def controls(state: PageState, name: str) -> Iterable[Viewable]:
    """The controls of the setting with this name."""
    if name in SWITCHES:
        return [switch(state.param[name], *SWITCHES[name])]
    if name == "orders":
        return [_orders_button(state)]
    if name == "moment":
        return [moment_menu(state, state.shown_moment, label="Moment", **INLINE)]
    if name == "observation":
        return [observation_menu(state, label="Observation", **INLINE)]
    return _laws_buttons(state) if name == "laws" else _scheme_buttons(state, name)
