"""The controls of the experiment. A refused field shows its message, and the run goes on."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from dkengine.errors import InputError
from dkengine.presets import PRESETS
from dkengine.schemes import SCHEMES
from dkengine.state.experiment_state import FIELDS
from dkengine.validation import limits
from dkengine.validation.values import real_number, whole_number

from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..server.tab_budget import LIMITS, MOST_PARTICLES
from ..settings import typed_fields
from ..settings.page_state import State
from ..transfer.shortcuts import shortcuts
from ..ui.form import Form
from ..ui.html import Content, Html, subscript, tag
from ..ui.widgets import button, labelled, note, select, setter, slider, text_box
from .regime import Survey, mean_field_warning, survey
from .transport import transport

USUAL_CELLS = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
FOLDED = ("dt", "moments", "seed")
TIPS = {
    "initial": "The shape of the initial density: a formula in x, y and z, typed or pasted",
    "particles": "The number of particles, such as 2011 or 1e6",
    "cells": "Cells per axis. The grid spacing is h = 2π/cells",
    "function": "What is observed: X = ⟨density at T, φ⟩. It may use rho0, heat(f, t), diff(f, x)",
    "time": "When it is observed: a multiple of dt",
    "dt": "The time step of both equations",
    "moments": "The moments to estimate: (2,1) is E[(X₁ − E X₁)² (X₂ − E X₂)]",
    "seed": "The same seed gives the same paths and the same moments",
}


class Sidebar:
    def __init__(self, state: State, work: JobGroup) -> None:
        self.state, self._work = state, work
        self._survey = Survey()
        self._seed_error: InputError | None = None
        self.form = Form(self._describe)
        self.form.follow(state, [*FIELDS, "preset", "error", "playing", "speed"])
        state.param.watch(self._start_survey, "experiment")
        state.param.watch(lambda _: self._set_seed(state.seed), "seed")
        self._start_survey()

    def _start_survey(self, *_: Any) -> None:
        experiment, warn = self.state.experiment, partial(self.state.notify, "mean field")
        self._work.cancel()
        self._work.run(partial(survey, experiment), self._surveyed, Priority.LIVE)
        self._work.run(partial(mean_field_warning, experiment), warn)

    def _surveyed(self, result: Survey) -> None:
        self._survey = result
        self.form.refresh()

    def _describe(self) -> Html:
        state = self.state
        return tag(
            "div.controls",
            transport(state),
            tag("div", self._selectors(), self._remarks("dimension", "scheme")),
            tag(
                "div",
                tag("div.row.heading", tag("span.name", "Initial datum ρ₀"), shortcuts(state)),
                self._box("Initial datum", "initial"),
                self._survey.previews[:1],
                self._remarks("initial"),
            ),
            self._particles(),
            self._cells(),
            self._survey.regime,
            self._observations(),
            self._folded(),
        )

    def _errors(self, *names: str) -> list[InputError]:
        """Those in these fields, where "moments" stands for "moments[2]" too."""
        errors = filter(None, (self.state.error, self._seed_error))
        return [
            e
            for e in errors
            if e.field in names or (e.field.startswith("moments") and "moments" in names)
        ]

    def _remarks(self, *names: str) -> Content:
        if errors := self._errors(*names):
            return [note(_sentence(error.problem), "error") for error in errors]
        warnings = (warning.partition(": ") for warning in self.state.experiment.warnings)
        return [note(_sentence(text), "warning") for name, _, text in warnings if name in names]

    def _box(
        self, label: str, field: str, value: Any = None, action: Callable[[str], None] | None = None
    ) -> Html:
        return text_box(
            label,
            getattr(self.state, field) if value is None else value,
            action or partial(self._set, field),
            TIPS[field.rpartition(".")[2]],
            aria_invalid="true" if self._errors(field) else None,
        )

    def _set(self, name: str, text: str) -> None:
        numeric = name.startswith(("particles", "cells", "dt", "time"))
        try:
            self._seed_error = None
            setattr(self.state, name, real_number(text, name) if numeric else text)
        except ValueError as error:
            field = f"observe[{name[-1]}].time" if name.startswith("time") else name
            self._seed_error = InputError(field, getattr(error, "problem", "must be positive"))
        self.form.refresh()

    def _selectors(self) -> Html:
        state, preset = self.state, PRESETS[self.state.preset]
        titles: dict[str | None, str] = {
            name: entry.title + (f" ({entry.dimension}D)" if entry.dimension > 1 else "")
            for name, entry in PRESETS.items()
        }
        edited = state.typed != typed_fields.fields_of(typed_fields.preset(state.preset))
        if edited:
            titles[None] = f"{preset.title}, edited"
        presets = select(
            "Preset",
            None if edited else state.preset,
            titles,
            lambda name: state.choose_preset(name or state.preset),
            preset.description,
        )
        tip = "The dimension of the torus. Choosing one loads its first preset"
        choices = {d: str(d) for d in (1, 2, 3)}
        dimensions = select("Dimension", state.dimension, choices, state.choose_dimension, tip)
        tip = "\n".join(f"{name}: {scheme.title}" for name, scheme in SCHEMES.items())
        names = {name: name for name in SCHEMES}
        schemes = select("Scheme", state.scheme, names, setter(state, "scheme"), tip)
        return tag(
            "div.row.selectors",
            labelled("Preset", presets),
            labelled("d", dimensions),
            labelled("Scheme", schemes),
        )

    def _particles(self) -> Html:
        count = self.state.experiment.particles
        handle = slider(
            "Particles, logarithmic slider",
            round(math.log10(count), 1),
            (1, math.log10(MOST_PARTICLES), 0.1),
            lambda power: setattr(self.state, "particles", int(float(f"{10**power:.2g}"))),
            "The number of particles, from 10 to 10⁹",
            spoken=f"{count:,}",
        )
        return self._scale("Particles N", handle, "Particles", "particles")

    def _cells(self) -> Html:
        now = self.state.experiment
        fewest, most = (
            SCHEMES[now.scheme].fewest_cells,
            LIMITS.most_cells(now.scheme, now.dimension),
        )
        stops = [cells for cells in USUAL_CELLS if fewest <= cells <= most] or [now.cells]
        handle = slider(
            "Grid spacing h, slider",
            min(range(len(stops)), key=lambda i: abs(stops[i] - now.cells)),
            (0, len(stops) - 1, 1),
            lambda index: setattr(self.state, "cells", stops[round(index)]),
            "A finer grid lies to the right",
            spoken=f"{now.cells} cells",
        )
        return self._scale(f"Cells, for h = 2π/{now.cells} = {now.h:.3g}", handle, "Cells", "cells")

    def _scale(self, title: str, handle: Html, label: str, field: str) -> Html:
        row = tag("div.row.scale", handle, self._box(label, field))
        return tag("div.field", tag("span.name", title), row, self._remarks(field))

    def _observations(self) -> Html:
        state = self.state
        add = button(
            "+ Add",
            state.add_observation,
            "Observe one more test function",
            kind="quiet",
            disabled=len(state.observe) >= limits.OBSERVATIONS,
        )
        return tag(
            "div.field",
            tag("div.row.heading", tag("span.name", "Test functions and times"), add),
            (self._observation(index) for index in range(len(state.observe))),
            self._remarks("observe"),
        )

    def _observation(self, index: int) -> Html:
        state, n = self.state, index + 1
        function, time = state.observe[index]
        names = f"observe[{n}].function", f"observe[{n}].time"
        change = partial(self._set, f"function{n}")
        row = tag(
            "div.row.observation",
            tag("span.symbolic", f"φ{subscript(n)}"),
            self._box(f"Test function {n}", names[0], function, change),
            tag("span.symbolic", f"T{subscript(n)}"),
            self._box(f"Time {n}", names[1], time, partial(self._set, f"time{n}")),
            button(
                f"Remove test function {n}",
                partial(state.remove_observation, index),
                "Remove this test function, and its moments",
                icon="remove",
                kind="icon",
                disabled=len(state.observe) == 1,
            ),
        )
        return tag("div", row, self._survey.previews[n : n + 1], self._remarks(*names))

    def _set_seed(self, text: str | int) -> None:
        try:
            self._seed_error = None
            self.state.apply({"seed": whole_number(text, "seed", 0, limits.SEED)})
        except InputError as error:
            self._seed_error = error
        self.form.refresh()

    def _folded(self) -> Html:
        return tag(
            "details",
            tag("summary", "Time step, powers and seed", title="Show or hide these controls"),
            tag(
                "div.row.pair",
                labelled("Time step dt", self._box("Time step", "dt")),
                labelled("Seed", self._box("Seed", "seed", action=self._set_seed)),
            ),
            labelled("Powers of the moments", self._box("Powers", "moments")),
            self._remarks(*FOLDED),
            open=bool(self._errors(*FOLDED)),
        )


def _sentence(text: str) -> str:
    """A message that follows a field's name, made to stand alone. Names keep their case."""
    first = text.split(" ", 1)[0]
    plain = first in ("a", "the", "must", "cannot", "unknown", "needs", "has", "there", "this")
    return (text[0].upper() + text[1:] if plain else text) + ("" if text[-1] in ".?" else ".")
