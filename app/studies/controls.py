"""The options that several studies have."""

from collections.abc import Iterable
from functools import partial

import xarray as xr

from dkengine.schemes import SCHEMES

from ..settings.page_state import State
from ..settings.typed_fields import powers_text
from ..ui.html import Html, tag
from ..ui.widgets import button, labelled, select, setter, switch


def chosen_moment(state: State) -> str:
    """The powers that the state names, or else the experiment's first."""
    moments = [powers_text(powers) for powers in state.experiment.moments]
    return state.moment if state.moment in moments else moments[0]


def of_moment(data: xr.Dataset, state: State) -> xr.Dataset:
    return data.sel(moment=f"({chosen_moment(state)})")


def moment_select(state: State) -> Html:
    options = {text: f"({text})" for text in map(powers_text, state.experiment.moments)}
    tip = "The powers of the moment to study"
    box = select("Moment", chosen_moment(state), options, setter(state, "moment"), tip)
    return labelled("Moment", box, "inline")


def relative_switch(state: State) -> Html:
    tip = "Divide each error by the particles' moment"
    return switch("Relative", state.relative, setter(state, "relative"), tip)


def _available(state: State) -> list[str]:
    dimension = state.experiment.dimension
    return [name for name, scheme in SCHEMES.items() if dimension in scheme.dimensions]


def chosen_schemes(state: State, others: Iterable[str]) -> tuple[str, ...]:
    """The experiment's scheme, and then those of the others that exist in its dimension."""
    own = state.experiment.scheme
    return (own, *(name for name in _available(state) if name in others and name != own))


def scheme_buttons(state: State, parameter: str) -> Html:
    """For a list of schemes in the state. The experiment's own is always drawn."""
    own, chosen = state.experiment.scheme, getattr(state, parameter)

    def toggle(name: str) -> None:
        now = getattr(state, parameter)
        setattr(state, parameter, [s for s in SCHEMES if (s in now) != (s == name)])

    buttons = (
        button(
            name,
            partial(toggle, name),
            f"{SCHEMES[name].title}: " + ("the experiment's own" if name == own else "lay it over"),
            pressed=name == own or name in chosen,
            disabled=name == own,
        )
        for name in _available(state)
    )
    return tag(
        "div.choices", tag("span.name", "Schemes"), buttons, role="group", aria_label="Schemes"
    )
