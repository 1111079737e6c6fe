"""The controls that choose the plane to show in three dimensions."""

from typing import Any

import numpy as np
import panel as pn

from dkengine.grid import Array
from dkengine.plots.number_text import figure
from dkengine.plots.path_plots import nearest_node

from ..settings.page_state import PageState
from ..ui.inputs import switch, widget
from ..ui.plot_card import text


class SliceControls:
    def __init__(self, state: PageState) -> None:
        self._state, self._axis = state, np.zeros(1)
        self._cut = widget(pn.widgets.Select, state.param.cut, classes="inline", aria_label="Axis")
        self._place = text("", "place")
        self._slider = widget(
            pn.widgets.IntSlider,
            tip="Move the slice",
            aria_label="Position of the slice",
            show_value=False,
            width=130,
        )
        self._slider.param.watch(self._move, "value")
        tip = "Average along this axis, in place of one slice"
        projection = switch(state.param.projection, "Projection", tip)
        self.parts = [self._cut, self._place, self._slider, projection]

    def refresh(self, axis: Array) -> None:
        state, self._axis = self._state, axis
        node = nearest_node(axis, state.depth)
        self._cut.label = "Along" if state.projection else "Slice at"
        self._place.object = f"= {figure(axis[node], 2)}"
        self._slider.param.update(end=axis.size - 1, value=node)
        for part in self.parts:
            unused = state.projection and part in (self._place, self._slider)
            part.visible = state.experiment.dimension == 3 and not unused

    def _move(self, event: Any) -> None:
        if event.new != nearest_node(self._axis, self._state.depth):
            self._state.depth = round(float(self._axis[event.new]), 3)
