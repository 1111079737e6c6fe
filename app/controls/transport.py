"""Play, step, restart, new seed and speed. The first two also act at once, in the browser."""

from functools import partial
from typing import Any

import panel as pn

from ..settings.page_state import PageState
from ..ui.inputs import button, follow, set_attributes, svg_icon, widget


def play_pause_button(state: PageState, classes: str, label: str = "") -> pn.widgets.Button:
    def toggle() -> None:
        state.playing = not state.playing

    def show() -> None:
        action = "Pause" if state.playing else "Play"
        made.param.update(label=label or action, icon=svg_icon(action.lower()))
        set_attributes(made, aria_label=made.label)

    tip = "Pause or continue the path and the sampling (Space)"
    made = button("", toggle, tip, "play", classes=classes, local="play", aria_keyshortcuts="Space")
    follow(state, ["playing"], show)
    return made


def transport(state: PageState) -> list[pn.widgets.Widget]:
    def small(label: str, action: Any, tip: str, icon: str, key: str, **more: Any) -> Any:
        tip = f"{tip} ({key})"
        return button(label, action, tip, icon, classes="icon", aria_keyshortcuts=key, **more)

    pause = partial(setattr, state, "playing", False)
    speeds = {f"{speed:g}×": speed for speed in state.param.speed.objects}
    return [
        play_pause_button(state, "primary"),
        small("Step", pause, "Pause, and go on by one frame", "step", "S", local="step"),
        small("Restart", state.restart, "Start again, with the same seed", "restart", "R"),
        small("New seed", state.new_seed, "Start again, with other random numbers", "dice", "N"),
        widget(pn.widgets.Select, state.param.speed, label="", options=speeds, aria_label="Speed"),
    ]
