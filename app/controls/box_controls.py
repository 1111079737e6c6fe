"""The sidebar's controls for the box, its walls, D, V, f and W."""

from typing import Any

import panel as pn

from dkengine.dynamics import DEFAULT_DIFFUSION
from dkengine.experiment import Experiment, box_keys
from dkengine.grid import AXES
from dkengine.state.axis_parameters import AXIS_NAMES, along_axes
from dkengine.validation.values import whole_number

from ..settings import box_text
from ..settings.page_state import PageState
from ..ui.inputs import link, widget
from .text_field import TextField

BOX_PARAMETERS = (
    *("diffusion", "potential", "interaction"),
    *(name for key in ("domain", "boundary", "force") for name in AXIS_NAMES[key]),
)
BOUNDARY_NAMES = {"periodic": box_keys.PERIODIC, "walls": box_keys.REFLECTING}


def has_box_or_forces(experiment: Experiment) -> bool:
    forces = not experiment.dynamics.is_free
    has_box = experiment.mesh is None and not experiment.geometry.is_default
    return forces or experiment.diffusion != DEFAULT_DIFFUSION or has_box


def spacing_heading(experiment: Experiment) -> str:
    if experiment.mesh:
        return (
            f"Cells, for h = {experiment.h:.3g}: {str(experiment.mesh).removeprefix('a mesh of ')}"
        )
    if experiment.geometry.is_default and isinstance(experiment.cells, int):
        return f"Cells, for h = 2π/{experiment.cells} = {experiment.h:.3g}"
    widths = [f"{h:.3g}" for h in experiment.grid.spacings]
    return f"Cells, for h = {' × '.join(widths) if len(set(widths)) > 1 else widths[0]}"


def _along(state: PageState, key: str, axis: int) -> Any:
    return getattr(state, AXIS_NAMES[key][axis]) or getattr(state, key)


def _with_axis(state: PageState, key: str, axis: int, value: Any) -> dict[str, Any]:
    """The change that gives one axis this value, and leaves the others as they are."""
    return {key: [value if a == axis else _along(state, key, a) for a in range(state.dimension)]}


class CellsField(TextField):
    """One count for every axis, or one for each, as in 64 × 16."""

    def _followed(self) -> list[str]:
        return [*AXIS_NAMES["cells"], "dimension"]

    def _tip(self) -> str:
        return (
            "Cells along every axis, or along each, as in 64 x 16. h is the length over the cells"
        )

    def _text(self) -> str:
        return " × ".join(map(str, along_axes("cells", self._state.typed_fields["cells"], 1)))

    def _changes(self, text: str) -> dict[str, Any]:
        given = box_text.read_list(text)
        if isinstance(given, str):
            return {"cells": [whole_number(text, "cells", 1, 10**15)]}
        return {"cells": along_axes("cells", box_keys.cells(given, self._state.dimension), 1)}


class IntervalField(TextField):
    """The two ends of one axis."""

    @property
    def _axis(self) -> int:
        return AXIS_NAMES["domain"].index(self._name)

    def _followed(self) -> list[str]:
        return list(AXIS_NAMES["domain"])

    def _tip(self) -> str:
        return f"The two ends of the box along {AXES[self._axis]}, such as [0, 2*pi], in any unit"

    def _text(self) -> str:
        return f"[{', '.join(map(box_text.end_text, _along(self._state, 'domain', self._axis)))}]"

    def _changes(self, text: str) -> dict[str, Any]:
        ends = box_keys.domain(box_text.read_interval(text), 1)
        return _with_axis(self._state, "domain", self._axis, ends)


def boundary_menu(state: PageState, axis: int) -> pn.widgets.Select:
    def shown() -> dict[str, Any]:
        return {"value": _along(state, "boundary", axis)}

    def choose(boundary: str) -> None:
        state.apply(_with_axis(state, "boundary", axis, boundary))

    menu = widget(
        pn.widgets.Select,
        options=BOUNDARY_NAMES,
        tip=f"Whether the two ends of {AXES[axis]} are joined, or are walls that reflect particles",
        aria_label=f"Boundary in {AXES[axis]}",
    )
    return link(menu, state, AXIS_NAMES["boundary"], shown, choose)
