"""The menus that the live view and the studies share.

Only a visitor's choice in a menu goes into the state, so a default stays out of links.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from dkengine.plots.number_text import subscript
from dkengine.state.powers import powers_text

from ..settings.page_state import PageState
from ..ui.inputs import link, widget


def moment_menu(state: PageState, chosen: Callable[[], int], **options: Any) -> pn.widgets.Select:
    """`chosen` gives the index of the moment in force."""

    def shown() -> dict[str, Any]:
        texts = [powers_text(powers) for powers in state.experiment.moments]
        return {"options": {f"({text})": text for text in texts}, "value": texts[chosen()]}

    menu = widget(pn.widgets.Select, tip="The powers of the moment to plot", **options)
    return link(menu, state, ["experiment", "moment"], shown, partial(setattr, state, "moment"))


def observation_menu(state: PageState, **options: Any) -> pn.widgets.Select:
    def shown() -> dict[str, Any]:
        numbers = range(1, len(state.experiment.observe) + 1)
        return {
            "options": {f"X{subscript(n)}": n for n in numbers},
            "value": state.shown_observation,
        }

    menu = widget(pn.widgets.Select, tip="The observation X = ⟨density at T, φ⟩ to show", **options)
    choose = partial(setattr, state, "observation")
    return link(menu, state, ["experiment", "observation"], shown, choose)
