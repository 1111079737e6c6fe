"""The pad on which the initial datum or the potential is drawn, with its history."""

from functools import partial
from typing import Any

import panel as pn
import param
from panel.custom import JSComponent

from dkengine.domain import Domain
from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.tables import Table

from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..settings.page_state import PageState
from ..ui.browser_module import module
from ..ui.inputs import button, set_attributes, widget
from ..ui.safe_html import note
from .pad_values import curve_of, table_of
from .section import STYLESHEETS, Section, column, text

DRAWN = {"Initial datum ρ₀": "initial", "Potential V": "potential"}
LEVEL = 0.3  # of the pad's height: the line that Flatten draws
MOST_UNDOS = 100
NOT_USED = "The drawing was not used"

History = list[str | Table | None]  # the function before the first stroke, and after each


class DrawingPad(JSComponent):
    """Custom, because Bokeh's freehand tool draws loops, not functions, and takes no keys."""

    # The browser keeps its own strokes. It is given a curve only when one comes from elsewhere.
    curve = param.Dict(default={})

    _esm = module("drawing")


class PaintingPad(JSComponent):
    """The same in d = 2. Bokeh has no brush for images."""

    curve = param.Dict(default={})

    _esm = module("painting")


class Drawing(Section):
    def __init__(self, state: PageState, work: JobGroup) -> None:
        super().__init__(state, work.subgroup())
        self._subject = self._on_pad = self._shown()
        self._history: History = [self._function()]
        self._proposed = self._history  # the history if the change being checked is accepted
        self._tracing = work.subgroup()
        self._pads = {
            dimension: kind(margin=0, stylesheets=STYLESHEETS)
            for dimension, kind in ((1, DrawingPad), (2, PaintingPad))
        }
        for pad in self._pads.values():
            pad.on_msg(lambda event: self.receive(event.data))
        menu = widget(
            pn.widgets.Select,
            state.param.drawing,
            label="",
            options=DRAWN,
            aria_label="Function to draw",
        )
        self._back = [
            button("Undo", self._undo, "Take back the last stroke (Ctrl+Z)"),
            button("Reset", self._reset, "Return to the function before the first stroke"),
        ]
        flatten = button("Flatten", self._flatten, "Start again from a constant")
        buttons = column(*self._back, flatten, classes="even")
        self._tools = column(menu, self.pad, buttons, self.status)
        self._elsewhere = column(
            text(note("Drawings need d = 1 or 2, and uploaded tables need d = 1.")),
            button("Go to d = 1", partial(state.choose_dimension, 1), "Load a preset in d = 1"),
        )
        close = partial(setattr, state, "panel", "")
        self.layout = column(
            text("<h2>Draw a function</h2>"),
            button("Close this panel", close, "Close this panel", "remove", classes="icon plain"),
            self._tools,
            self._elsewhere,
        )
        state.param.watch(self._follow_function, ["experiment", "drawing"])

    @property
    def pad(self) -> Any:
        return self._pads.get(self._state.experiment.dimension, self._pads[1])

    def _function(self) -> str | Table | None:
        return getattr(self._state.experiment, self._state.drawing)

    def _shown(self) -> tuple[str, Domain, float]:
        """When one of these changes, the pad and its history start afresh."""
        experiment = self._state.experiment
        return self._state.drawing, experiment.geometry, experiment.diffusion

    def start(self) -> None:
        super().start()
        self._tools.visible = self._state.experiment.dimension in self._pads
        self._elsewhere.visible = not self._tools.visible
        if self._tools[1] is not self.pad:
            self._tools[1] = self.pad
        self._show()

    def _say(self, message: str = "", kind: str = "") -> None:
        super()._say(message, kind)
        for back in self._back:  # a button that is really disabled would lose the focus
            set_attributes(back, aria_disabled=not (message or self._history[1:]))

    def _follow_function(self, *_: Any) -> None:
        if self._function() != self._history[-1] or self._shown() != self._subject:
            self._history, self._subject = [self._function()], self._shown()
            self._work.cancel()
            self.start()

    def _show(self, keep_scale: bool = False) -> None:
        def send(curve: dict[str, Any]) -> None:
            last, values, self._on_pad = self.pad.curve, curve["values"], self._subject
            scale = last if keep_scale and last else curve
            self.pad.curve = curve | {
                "bottom": min(scale["bottom"], *values),
                "top": max(scale["top"], *values),
                "serial": last.get("serial", 0) + 1,
            }

        self._tracing.cancel()
        if self._tools.visible:
            trace = partial(curve_of, self._state.experiment, self._state.drawing)
            self._tracing.run(trace, send, Priority.LIVE)

    def receive(self, message: dict[str, Any], show: bool = False) -> None:
        """Takes the values after a stroke, or Ctrl+Z. A potential is shown again, as smoothed."""
        if not self._tools.visible or self._on_pad != self._subject:  # drawn on an earlier curve
            return
        if "undo" in message:
            self._undo()
            return
        key, box, _ = self._subject
        try:
            table = table_of(message.get("values"), key, box)
        except InputError as error:
            self._refuse(NOT_USED, error)
        else:
            self._add(table, show or key == "potential")

    def _add(self, function: Table | None, show: bool) -> None:
        history = self._latest()
        self._use([history[0], *history[1:][-MOST_UNDOS:], function], show)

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

        self._proposed, function, key = history, history[-1], self._state.drawing
        if key == "initial" and isinstance(function, Table) and not any(function.values):
            self._work.cancel()
            self._say("The curve is zero everywhere; draw some of it higher.", "error")
        else:
            self._change({key: function}, NOT_USED, accept)

    def _undo(self) -> None:
        """A stroke that was refused is still on the pad, and is the first to go."""
        history = self._latest()
        self._use(history if self.status.object else history[:-1] or history)

    def _reset(self) -> None:
        self._use(self._history[:1])

    def _flatten(self) -> None:
        if self._state.drawing == "potential":
            self._add(None, show=True)
        elif curve := self.pad.curve:
            self.receive({"values": [LEVEL * curve["top"]] * len(curve["values"])}, show=True)
