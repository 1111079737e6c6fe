"""The buttons beside the initial datum's field, which lead to the panel."""

from functools import partial

from ..settings.page_state import State
from ..ui.html import Html, tag
from ..ui.widgets import button

TIPS = {
    "Draw": "Draw the initial datum with the mouse, a finger or the arrow keys",
    "Upload": "Upload the datum or a test function as a table",
}


def shortcuts(state: State) -> Html | None:
    if state.experiment.dimension > 1:
        return None
    show = partial(setattr, state, "panel", "data")
    buttons = (
        button(label, show, tip, kind="quiet", data_local=label.lower())
        for label, tip in TIPS.items()
    )
    return tag("span.row", buttons)
