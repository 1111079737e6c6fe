"""Panel's stock widgets for a `State`."""

from collections.abc import Callable
from typing import Any

import panel as pn

from dkengine.state import State
from dkengine.state.axis_parameters import AXIS_NAMES
from dkengine.state.experiment_state import NUMBERS
from dkengine.state.mesh_fields import free_keys

WIDTH = 300
FORCES = AXIS_NAMES["force"]
EXPLAINED = ("initial", "function1", "scheme", "moments")  # each tooltip slows every frame a little


class StateWidgets:
    """The widgets follow the state, and the state follows them. `layout` holds them all.

    With `pn.Param`, a value out of bounds would raise where no user sees it. Here `on_refusal` is
    called with the reason, and with "" once a value is taken.
    """

    def __init__(self, state: State, on_refusal: Callable[[str], None]) -> None:
        self._state, self._on_refusal = state, on_refusal
        self._widgets: dict[str, pn.widgets.Widget] = {}
        text, whole, real = pn.widgets.TextInput, pn.widgets.IntInput, pn.widgets.FloatInput
        self._observations = [
            pn.Row(self._widget(f"function{n}", text), self._widget(f"time{n}", real, 80))
            for n in NUMBERS
        ]
        self._rows = pn.Column()
        more = pn.Card(
            pn.Row(*(self._widget(name, pn.widgets.Select) for name in ("dimension", "scheme"))),
            pn.Row(self._widget("dt", real), self._widget("seed", whole)),
            self._widget("moments", text),
            pn.Row(self._widget("boundary", pn.widgets.Select), self._widget("diffusion", real)),
            *(self._widget(name, text) for name in ("potential", *FORCES, "interaction")),
            title="More settings",
            collapsed=True,
            margin=(8, 5),
        )
        self.layout = pn.Column(
            self._widget("initial", text),
            pn.Row(self._widget("cells", whole), self._widget("particles", whole)),
            self._widget("observations", whole),
            self._rows,
            more,
            width=WIDTH,
            sizing_mode=None,
        )
        for part in (*self.layout.select(pn.Row), *self._observations, self._rows, more):
            part.sizing_mode = "stretch_width"
        self._watcher = state.param.watch(self._follow_state, [*self._widgets, "experiment"])
        self._follow_state()

    def close(self) -> None:
        self._state.param.unwatch(self._watcher)
        for widget in self._widgets.values():
            widget.disabled = True

    def _widget(self, name: str, kind: Any, width: int | None = None) -> pn.widgets.Widget:
        parameter = self._state.param[name]
        options: dict[str, Any] = {"width": width} if width else {"sizing_mode": "stretch_width"}
        if kind is pn.widgets.Select:
            options["options"] = list(parameter.objects)
        elif kind is pn.widgets.FloatInput:
            options["step"] = parameter.step
        widget = self._widgets[name] = kind(
            label=parameter.label,
            description=parameter.doc if name in EXPLAINED else None,
            value=getattr(self._state, name),
            margin=(4, 5),
            **options,
        )
        widget.param.watch(lambda event: self._set(name, event.new), "value")
        return widget

    def _set(self, name: str, value: Any) -> None:
        label = self._state.param[name].label
        try:
            if value != getattr(self._state, name):
                setattr(self._state, name, value)
        except ValueError:
            self._on_refusal(f"{label}: {self._allowed(name)}")
        else:
            self._on_refusal("")

    def _allowed(self, name: str) -> str:
        parameter = self._state.param[name]
        low, high = parameter.bounds
        if high is not None:
            return f"give a whole number from {low:,} to {high:,}"
        return f"give a number {'of at least' if parameter.inclusive_bounds[0] else 'above'} {low}"

    def _follow_state(self, *_: object) -> None:
        state = self._state
        for name, widget in self._widgets.items():
            widget.value = getattr(state, name)
        experiment = state.experiment
        h = experiment.h if experiment.mesh else experiment.grid.spacings[0]
        cells = "Cells" if state.cells_y is None and state.cells_z is None else "Cells in x"
        self._widgets["cells"].label = f"{cells} (h = {h:.3g})"
        self._widgets["cells"].disabled = bool(state.mesh and not free_keys(state.mesh))
        for name in FORCES:
            self._widgets[name].visible = state.param[name].precedence is None or bool(
                getattr(state, name)
            )
        if len(self._rows) != state.observations:
            self._rows[:] = self._observations[: state.observations]
