"""The pad on which the initial datum is drawn. The strokes themselves are static/drawing.js."""

from functools import partial
from typing import Any

import numpy as np
import param

from dkengine import grid
from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.tables import Table

from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..settings.page_state import State
from ..ui.form import module
from ..ui.html import Content, Html, tag
from ..ui.widgets import button
from .section import Section, heading, needs_one_dimension

POINTS = 128
HEADROOM = 1.25  # the pad's height, over the highest value of the datum that it starts from
MOST_UNDOS = 100
HINT = "Drag across the pad, or use keys: ←→ move the pen, ↑↓ push the curve, Shift+←→ draws level."
TICKS = ("−π", "−π/2", "0", "π/2", "π")
NOT_USED = "The drawing was not used"

History = list[str | Table]  # the datum before the first stroke, and after each


def _trace(experiment: Experiment) -> list[float]:
    x = grid.axis(POINTS)
    return np.maximum(np.nan_to_num(experiment.initial_function(x)) + 0 * x, 0).tolist()


def _rounded(values: Any) -> Any:
    """To four digits, which is finer than a pixel and keeps links and files short."""
    if not isinstance(values, list) or len(values) != POINTS:
        return None
    return [float(f"{value:.4g}") if isinstance(value, float) else value for value in values]


class Drawing(Section):
    # The browser keeps its own strokes. It is given a curve only when one comes from elsewhere.
    curve = param.Dict(default={})

    _esm = module("drawing")

    def __init__(self, state: State, work: JobGroup) -> None:
        self._history: History = [state.experiment.initial]
        self._proposed = self._history  # what it becomes, if the job in the pool agrees
        self._tracing = work.subgroup()
        super().__init__(state, work.subgroup())
        state.param.watch(self._follow_datum, "experiment")

    def start(self) -> None:
        super().start()
        self._show()

    def _follow_datum(self, *_: Any) -> None:
        experiment = self._state.experiment
        drawable = experiment.dimension == 1
        if experiment.initial != self._history[-1] or drawable != bool(self.curve):
            self._history = [experiment.initial]
            self._work.cancel()
            self.start()

    def _show(self, keep_scale: bool = False) -> None:
        def send(values: list[float]) -> None:
            top = self.curve.get("top", 0) if keep_scale else float(f"{HEADROOM * max(values):.2g}")
            serial = self.curve.get("serial", 0) + 1
            self.curve = {"values": values, "top": max(top, *values) or 1.0, "serial": serial}

        self._tracing.cancel()
        if self._state.experiment.dimension == 1:
            self._tracing.run(partial(_trace, self._state.experiment), send, Priority.LIVE)
        else:
            self.curve = {}

    def receive(self, message: dict[str, Any]) -> None:
        if "values" not in message:
            super().receive(message)
            return
        history = self._latest()
        try:
            datum = Table(_rounded(message["values"]))
        except InputError as error:
            self._refuse(NOT_USED, error)
        else:
            self._use([history[0], *history[1:][-MOST_UNDOS:], datum])

    def _latest(self) -> History:
        """Strokes and undos can follow each other faster than they are checked."""
        return self._proposed if self._work.pending() and not self._remark else self._history

    def _use(self, history: History, show: bool = False) -> None:
        def agree(experiment: Experiment) -> None:
            self._history = history
            self._state.load(experiment)
            if show:
                self._show(keep_scale=True)

        self._proposed, datum = history, history[-1]
        if isinstance(datum, Table) and not any(datum.values):
            self._work.cancel()
            self._say("The curve is zero everywhere; draw some of it higher.", "error")
        else:
            self._change({"initial": datum}, NOT_USED, agree)

    def _undo(self) -> None:
        """A stroke that was refused is still on the pad, and is the first to go."""
        history = self._latest()
        self._use(history if self._remark else history[:-1] or history, show=True)

    def _reset(self) -> None:
        self._use(self._history[:1], show=True)

    def _content(self) -> Content:
        close = button(
            "Close this panel",
            partial(setattr, self._state, "panel", ""),
            "Close this panel",
            icon="remove",
            kind="icon",
        )
        title = heading("Draw the initial datum", close)
        if self._state.experiment.dimension > 1:
            return tag("section.transfer", title, needs_one_dimension(self._state))
        keys = tag("p.caption", HINT, id="keys")
        return tag("section.transfer", title, _pad(), self._buttons(), keys, self._status())

    def _buttons(self) -> Html:
        # A button that is really disabled would lose the focus.
        back = partial(button, aria_disabled=None if self._history[1:] or self._remark else "true")
        return tag(
            "div.row.even",
            back("Undo", self._undo, "Take back the last stroke (Ctrl+Z)"),
            back("Reset", self._reset, "Return to the datum before the first stroke"),
            button("Flatten", None, "Start again from a level line", data_flatten=True),
        )


def _pad() -> Html:
    picture = tag(
        "svg", tag("polygon"), tag("polyline"), preserveAspectRatio="none", aria_hidden="true"
    )
    pad = tag(
        "div.pad",
        picture,
        tag("span.pen"),
        tag("span.top"),
        tag("span.reading"),
        tabindex=0,
        role="slider",
        aria_label="Drawing pad",
        aria_describedby="keys",
        aria_orientation="vertical",
        title="Draw the shape of the initial density",
        data_keep=True,
    )
    ticks = tag("div.ticks", (tag("span", tick) for tick in TICKS), aria_hidden="true")
    return tag("div.easel", pad, ticks)
