"""The controls that choose the plane to show in three dimensions."""

from typing import Any

import panel as pn

from dkengine.grid import AXES
from dkengine.plots.box_axes import position_text
from dkengine.plots.number_text import exponent_of
from dkengine.plots.path_plots import nearest_node

from ..settings.page_state import PageState
from ..ui.inputs import switch, widget
from ..ui.plot_card import text


def slice_node(state: PageState) -> int:
    """The node nearest to `depth` along the cut axis, or the middle one if that is outside."""
    axis = min(AXES.index(state.cut), state.experiment.dimension - 1)
    grid = state.experiment.grid
    inside = grid.reaches(axis, state.depth)
    return nearest_node(grid.axes[axis], state.depth) if inside else grid.shape[axis] // 2


class SliceControls:
    def __init__(self, state: PageState) -> None:
        self._state = state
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

    def refresh(self) -> None:
        state, experiment = self._state, self._state.experiment
        if experiment.dimension == 3:
            axis, node = AXES.index(state.cut), slice_node(state)
            nodes = experiment.grid.axes[axis]
            self._cut.label = "Along" if state.projection else "Slice at"
            self._place.object = f"= {position_text(experiment.geometry, axis, nodes[node])}"
            self._slider.param.update(end=nodes.size - 1, value=node)
        for part in self.parts:
            unused = state.projection and part in (self._place, self._slider)
            part.visible = state.experiment.dimension == 3 and not unused

    def _move(self, event: Any) -> None:
        state = self._state
        if event.new != slice_node(state):
            axis, grid = AXES.index(state.cut), state.experiment.grid
            decimals = 3 - exponent_of(grid.domain.lengths[axis])
            state.depth = round(float(grid.axes[axis][event.new]), decimals)
