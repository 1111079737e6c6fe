"""The controls that choose the plane to show in three dimensions."""

from typing import Any

import panel as pn

from dkengine.grid import AXES
from dkengine.plots.box_axes import position_text
from dkengine.plots.number_text import exponent_of
from dkengine.plots.path_plots import nearest_node, slice_depths

from ..settings.page_state import PageState
from ..ui.inputs import switch, widget
from ..ui.plot_card import text


def slice_node(state: PageState) -> int:
    """The index of the one nearest to `depth`, or of the middle one if that is outside."""
    experiment, depths = state.experiment, slice_depths(state.experiment, state.cut)
    inside = experiment.node_set.reaches(
        min(AXES.index(state.cut), experiment.dimension - 1), state.depth
    )
    return nearest_node(depths, state.depth) if inside else len(depths) // 2


def slice_depth(state: PageState) -> float:
    return float(slice_depths(state.experiment, state.cut)[slice_node(state)])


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
        self._projection = switch(state.param.projection, "Projection", tip)
        self.parts = [self._cut, self._place, self._slider, self._projection]

    def refresh(self) -> None:
        state, experiment = self._state, self._state.experiment
        if experiment.dimension == 3:
            axis, node = AXES.index(state.cut), slice_node(state)
            nodes = slice_depths(experiment, state.cut)
            self._cut.label = "Along" if state.projects else "Slice at"
            self._place.object = f"= {position_text(experiment.geometry, axis, nodes[node])}"
            self._slider.param.update(end=nodes.size - 1, value=node)
        for part in self.parts:
            unused = state.projects and part in (self._place, self._slider)
            unused |= part is self._projection and experiment.mesh is not None
            part.visible = state.experiment.dimension == 3 and not unused

    def _move(self, event: Any) -> None:
        state = self._state
        if event.new != slice_node(state):
            length = state.experiment.geometry.lengths[AXES.index(state.cut)]
            depth = float(slice_depths(state.experiment, state.cut)[event.new])
            state.depth = round(depth, 3 - exponent_of(length))
