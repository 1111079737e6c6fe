"""The pad on which the initial datum is drawn. The strokes themselves are static/drawing.js."""

from functools import partial
from typing import Any

import numpy as np
import param

from dkengine import grid
from dkengine.experiment import Experiment
from dkengine.tables import Table

from ..pool import Priority
from ..state import State
from ..ui.form import module
from ..ui.html import Content, Html, tag
from ..ui.widgets import button
from ..work import Work
from .section import Section, heading, needs_one_dimension

POINTS = 128
HEADROOM = 1.25  # the pad's height, over the highest value of the datum that it starts from
MOST_UNDOS = 100
KEYS = "← → move the pen, ↑ ↓ push the curve, and Shift with ← → draws level."
TICKS = ("−π", "−π/2", "0", "π/2", "π")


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

    def __init__(self, state: State, work: Work) -> None:
        self._datum: str | Table = state.experiment.initial  # what the pad last agreed with
        self._earlier: list[str | Table] = []  # the datum before each stroke
        self._tracing = work.part()
        super().__init__(state, work.part())
        state.param.watch(self._follow_datum, "experiment")

    def start(self) -> None:
        super().start()
        self._show()

    def _follow_datum(self, *_: Any) -> None:
        experiment = self._state.experiment
        if experiment.initial != self._datum or bool(self.curve) != (experiment.dimension == 1):
            self._datum, self._earlier = experiment.initial, []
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
        earlier = [*self._earlier, self._datum]
        if len(earlier) > MOST_UNDOS:
            del earlier[1]
        try:
            self._use(Table(_rounded(message["values"])), earlier)
        except ValueError as error:
            self._refuse("The drawing was not used", error)

    def _use(self, datum: str | Table, earlier: list[str | Table], show: bool = False) -> None:
        def agree(experiment: Experiment) -> None:
            self._datum, self._earlier = datum, earlier
            self._state.load(experiment)
            if show:
                self._show(keep_scale=True)

        if isinstance(datum, Table) and not any(datum.values):
            self._work.cancel()
            self._say("The curve is zero everywhere; draw some of it higher.", "error")
        else:
            self._change({"initial": datum}, "The drawing was not used", agree)

    def _go_back(self, strokes: int) -> None:
        """Returns to the datum as it was after so many strokes."""
        datum = [*self._earlier, self._datum][strokes]
        self._use(datum, self._earlier[:strokes], show=True)

    def _undo(self) -> None:
        """A stroke that was refused is still on the pad, and is the first to go."""
        self._go_back(max(len(self._earlier) - (self._remark is None), 0))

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
        keys = tag("p.caption", f"Drag across the pad. With keys: {KEYS}", id="keys")
        return tag("section.transfer", title, _pad(), self._buttons(), keys, self._status())

    def _buttons(self) -> Html:
        # A button that is really disabled would lose the focus.
        back = partial(button, aria_disabled=None if self._earlier or self._remark else "true")
        return tag(
            "div.row.even",
            back("Undo", self._undo, "Take back the last stroke (Ctrl+Z)"),
            back("Reset", partial(self._go_back, 0), "Return to the datum before the first stroke"),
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
