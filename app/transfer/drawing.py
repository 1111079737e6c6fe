"""The pad on which the initial datum is drawn, with its history."""

from functools import partial
from typing import Any

import numpy as np
import param
from panel.custom import JSComponent

from dkengine import grid
from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.tables import Table

from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..settings.page_state import PageState
from ..ui.browser_module import module
from ..ui.inputs import button
from ..ui.safe_html import note
from .section import STYLESHEETS, Section, column, text

POINTS = 128
HEADROOM = 1.25  # the pad's height, over the highest value of the datum that it starts from
LEVEL = 0.3  # of the pad's height: the line that Flatten draws
MOST_UNDOS = 100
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


class DrawingPad(JSComponent):
    """Custom, because Bokeh's freehand tool draws loops, not functions, and takes no keys."""

    # The browser keeps its own strokes. It is given a curve only when one comes from elsewhere.
    curve = param.Dict(default={})

    _esm = module("drawing")


class Drawing(Section):
    def __init__(self, state: PageState, work: JobGroup) -> None:
        super().__init__(state, work.subgroup())
        self._history: History = [state.experiment.initial]
        self._proposed = self._history  # the history if the change being checked is accepted
        self._tracing = work.subgroup()
        self.pad = DrawingPad(margin=0, stylesheets=STYLESHEETS)
        self.pad.on_msg(lambda event: self.receive(event.data))
        buttons = column(
            button("Undo", self._undo, "Take back the last stroke (Ctrl+Z)"),
            button("Reset", self._reset, "Return to the datum before the first stroke"),
            button("Flatten", self._flatten, "Start again from a level line"),
            classes="even",
        )
        self._tools = column(self.pad, buttons, self.status)
        self._elsewhere = column(
            text(note("Drawings and tables are functions of x alone, so they need d = 1.")),
            button("Go to d = 1", partial(state.choose_dimension, 1), "Load a preset in d = 1"),
        )
        close = partial(setattr, state, "panel", "")
        self.layout = column(
            text("<h2>Draw the initial datum</h2>"),
            button("Close this panel", close, "Close this panel", "remove", classes="icon plain"),
            self._tools,
            self._elsewhere,
        )
        state.param.watch(self._follow_datum, "experiment")

    def start(self) -> None:
        super().start()
        self._tools.visible = self._state.experiment.dimension == 1
        self._elsewhere.visible = not self._tools.visible
        self._show()

    def _follow_datum(self, *_: Any) -> None:
        experiment = self._state.experiment
        drawable = experiment.dimension == 1
        if experiment.initial != self._history[-1] or drawable != self._tools.visible:
            self._history = [experiment.initial]
            self._work.cancel()
            self.start()

    def _show(self, keep_scale: bool = False) -> None:
        def send(values: list[float]) -> None:
            last = self.pad.curve
            top = last.get("top", 0) if keep_scale else float(f"{HEADROOM * max(values):.2g}")
            serial = last.get("serial", 0) + 1
            self.pad.curve = {"values": values, "top": max(top, *values) or 1.0, "serial": serial}

        self._tracing.cancel()
        if self._tools.visible:
            self._tracing.run(partial(_trace, self._state.experiment), send, Priority.LIVE)

    def receive(self, message: dict[str, Any], show: bool = False) -> None:
        """Takes the curve after a stroke, or Ctrl+Z."""
        if "undo" in message:
            self._undo()
            return
        history = self._latest()
        try:
            datum = Table(_rounded(message.get("values")))
        except InputError as error:
            self._refuse(NOT_USED, error)
        else:
            self._use([history[0], *history[1:][-MOST_UNDOS:], datum], show)

    def _latest(self) -> History:
        """Strokes and undos can follow each other faster than they are checked."""
        return self._proposed if self._work.pending() and not self.status.object else self._history

    def _use(self, history: History, show: bool = True) -> None:
        def accept(experiment: Experiment) -> None:
            self._history = history
            self._state.load(experiment)
            self._say()
            if show:
                self._show(keep_scale=True)

        self._proposed, datum = history, history[-1]
        if isinstance(datum, Table) and not any(datum.values):
            self._work.cancel()
            self._say("The curve is zero everywhere; draw some of it higher.", "error")
        else:
            self._change({"initial": datum}, NOT_USED, accept)

    def _undo(self) -> None:
        """A stroke that was refused is still on the pad, and is the first to go."""
        history = self._latest()
        self._use(history if self.status.object else history[:-1] or history)

    def _reset(self) -> None:
        self._use(self._history[:1])

    def _flatten(self) -> None:
        self.receive({"values": [LEVEL * self.pad.curve.get("top", 1.0)] * POINTS}, show=True)
