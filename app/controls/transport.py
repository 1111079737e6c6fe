"""Play, step, restart, new seed and speed. The first two also act at once, in the browser."""

from functools import partial

from ..settings.page_state import State
from ..ui.html import Html, tag
from ..ui.widgets import button, select, setter


def play_button(state: State, kind: str, label: str = "") -> Html:
    return button(
        label or ("Pause" if state.playing else "Play"),
        lambda: setattr(state, "playing", not state.playing),
        "Pause or continue the path and the sampling (Space)",
        key="play",
        icon="pause" if state.playing else "play",
        kind=kind,
        data_local="play",
        aria_keyshortcuts="Space",
    )


def transport(state: State) -> Html:
    small = partial(button, kind="icon")
    speeds = {speed: f"{speed:g}×" for speed in state.param.speed.objects}
    return tag(
        "div.transport",
        play_button(state, "primary"),
        small(
            "Step",
            partial(setattr, state, "playing", False),
            "Pause, and go on by one frame (S)",
            icon="step",
            data_local="step",
            aria_keyshortcuts="S",
        ),
        small(
            "Restart",
            state.restart,
            "Start again, with the same seed (R)",
            icon="restart",
            aria_keyshortcuts="R",
        ),
        small(
            "New seed",
            state.new_seed,
            "Start again, with other random numbers (N)",
            icon="dice",
            aria_keyshortcuts="N",
        ),
        select("Speed", state.speed, speeds, setter(state, "speed"), "How fast the path plays"),
        role="group",
        aria_label="Playback",
    )
