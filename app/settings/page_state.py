"""Everything that a tab shows follows from one `State`. It has no widgets."""

from __future__ import annotations

import secrets
from functools import partial
from typing import Any

import param

from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.presets import DEFAULT, PRESETS
from dkengine.schemes import SCHEMES
from dkengine.validation import limits

from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..server.tab_budget import LIMITS
from . import typed_fields
from .typed_fields import FIELDS

# A parameter with this precedence is not a setting of its own in links. All the others are.
UNLINKED = -1
RESTARTS = ("experiment", "seed", "restarts")


class State(param.Parameterized):
    """With `work`, changed fields are checked in the pool; without it, at once."""

    # The experiment as typed, good or bad. Numbers may be text, and functions may be tables.
    initial = param.Parameter(precedence=UNLINKED)
    particles = param.Parameter(precedence=UNLINKED)
    cells = param.Parameter(precedence=UNLINKED)
    dimension = param.Parameter(precedence=UNLINKED)
    scheme = param.Parameter(precedence=UNLINKED)
    dt = param.Parameter(precedence=UNLINKED)
    observe = param.Parameter(precedence=UNLINKED, doc="A tuple of (function, time) pairs.")
    moments = param.Parameter(precedence=UNLINKED, doc='Powers, as in "(2,0) (2,1)".')
    preset: param.Selector[str] = param.Selector(
        default=DEFAULT, objects=list(PRESETS), precedence=UNLINKED
    )

    experiment = param.Parameter(precedence=UNLINKED, doc="The last good experiment.")
    error = param.Parameter(precedence=UNLINKED, doc="Why the fields are not it, or None.")
    notices = param.Dict(default={}, precedence=UNLINKED, doc="Messages by topic: see `notify`.")
    results = param.Parameter(precedence=UNLINKED, doc="The live view's latest Results, or None.")
    opened = param.Parameter(precedence=UNLINKED, doc="The Stored paths of a result file, or None.")
    restarts = param.Integer(default=0, precedence=UNLINKED)

    # The run.
    seed = param.Integer(default=1, bounds=(0, limits.SEED))
    playing = param.Boolean(default=True)
    speed: param.Selector[float] = param.Selector(default=1, objects=[0.25, 0.5, 1, 2, 4])
    budget = param.Integer(default=1, bounds=(1, 4**10), doc="Times the usual number of paths.")
    path = param.Integer(default=0, bounds=(0, 10**9), doc="The path last paused at, from 0.")
    frame = param.Integer(default=0, bounds=(0, 1000), doc="The frame last paused at.")

    # The live view.
    fluctuation = param.Boolean(default=False, doc="Show √N(ρ − ρ̄) in place of ρ.")
    cut: param.Selector[str] = param.Selector(
        default="z", objects=["x", "y", "z"], doc="The axis cut across in d = 3."
    )
    depth = param.Number(default=0.0, bounds=(-3.15, 3.15), doc="Where that axis is cut.")
    projection = param.Boolean(default=False, doc="Average along that axis instead.")
    moment = param.String(default="", regex=r"^([0-8](,[0-8]){0,7})?\Z", doc="The powers plotted.")
    observation = param.Integer(default=1, bounds=(1, limits.OBSERVATIONS))

    # The studies. They also follow `moment` and `observation`.
    overlay = param.ListSelector(default=[], objects=list(SCHEMES), doc="More schemes, against h.")
    limit = param.Boolean(default=False, doc="Add the errors as dt → 0.")
    relative = param.Boolean(default=False, doc="Divide errors by the particles' moment.")
    compare = param.ListSelector(default=["fd2", "fv"], objects=list(SCHEMES), doc="For S(k).")
    laws: param.Selector[str] = param.Selector(objects=["densities", "distances", "joint"])

    # The lessons.
    lesson = param.String(default="", doc="A lesson's name, or none for the list of them.")
    step = param.Integer(default=1, bounds=(1, 10**6))
    answer = param.Boolean(default=False, doc="Whether the step's answer is revealed.")

    # The page.
    view = param.String(default="live", doc="A name in views.VIEWS.")
    panel = param.String(default="", doc="A name in views.PANELS, or none.")
    embed = param.String(default="", doc="The name of the one plot to show alone, or none.")
    theme: param.Selector[str] = param.Selector(default="light", objects=["light", "dark"])
    presenter = param.Boolean(default=False)
    controls = param.Boolean(default=True, doc="Whether the controls are in sight.")

    def __init__(self, work: JobGroup | None = None, **values: Any) -> None:
        experiment = typed_fields.preset(values.get("preset", DEFAULT))
        super().__init__(experiment=experiment, **typed_fields.fields_of(experiment))
        self._checks = work.subgroup() if work else None
        self.param.watch(self._check, list(FIELDS))
        self.param.update(**values)

    @property
    def shows_controls(self) -> bool:
        """In large type there is room for the controls or a panel, but not for both."""
        return self.controls and not (self.presenter and self.panel)

    def toggle_controls(self) -> None:
        wanted = not self.shows_controls
        self.param.update(controls=wanted, panel="" if wanted and self.presenter else self.panel)

    @property
    def typed(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in FIELDS}

    def _check(self, *_: Any) -> None:
        if self._checks:
            self._checks.cancel()
        if self.typed == typed_fields.fields_of(self.experiment):
            self.error = None
        elif self._checks:
            self._checks.run(partial(_attempt, self.typed), self._accept, Priority.LIVE)
        else:
            self._accept(_attempt(self.typed))

    def _accept(self, outcome: Experiment | InputError) -> None:
        if isinstance(outcome, InputError):
            self.error = outcome
        else:
            self.load(outcome)

    def apply(self, changes: dict[str, Any]) -> None:
        """Sets parameters at once. A new run starts at its beginning, unless they say where."""
        if changes.get("experiment") == self.experiment:
            changes = {name: value for name, value in changes.items() if name != "experiment"}
        anew = "experiment" in changes or any(
            changes.get(name, getattr(self, name)) != getattr(self, name) for name in RESTARTS
        )
        beginning = {"path": 0, "frame": 0, "budget": 1, "opened": None}
        self.param.update(**(beginning if anew else {}) | changes)

    def load(self, experiment: Experiment, **settings: Any) -> None:
        """Takes a whole experiment, or raises InputError if it is past this server's limits."""
        typed = typed_fields.fields_of(LIMITS.check(experiment))
        self.apply({**typed, "experiment": experiment, "error": None, **settings})

    def choose_preset(self, name: str) -> None:
        self.param.update(preset=name, **typed_fields.fields_of(typed_fields.preset(name)))

    def choose_dimension(self, dimension: int) -> None:
        """Moves to that dimension's first preset, and keeps the scheme if it can run there."""
        name, scheme = typed_fields.first_preset(dimension), self.experiment.scheme
        typed = typed_fields.fields_of(typed_fields.preset(name))
        typed["scheme"] = scheme if dimension in SCHEMES[scheme].dimensions else typed["scheme"]
        typed["cells"] = min(typed["cells"], LIMITS.most_cells(typed["scheme"], dimension))
        self.param.update(preset=name, **typed)

    def set_observation(self, index: int, function: Any = None, time: Any = None) -> None:
        observe = list(self.observe)
        old_function, old_time = observe[index]
        observe[index] = (
            old_function if function is None else function,
            old_time if time is None else time,
        )
        self.observe = tuple(observe)

    def add_observation(self) -> None:
        """Adds a test function and its variance, and keeps the moments asked for so far."""
        count = len(self.observe)
        kept = [(*powers, 0) for powers in self._good_moments()][: LIMITS.max_moments - 1]
        self.param.update(
            observe=(*self.observe, (f"cos({count + 1}*x)", self.experiment.observe[0].time)),
            moments=typed_fields.moments_text((*kept, (0,) * count + (2,))) if kept else "",
        )

    def remove_observation(self, index: int) -> None:
        """Removes a test function, and the moments that it is part of."""
        kept = [p[:index] + p[index + 1 :] for p in self._good_moments() if p[index] == 0]
        self.param.update(
            observe=self.observe[:index] + self.observe[index + 1 :],
            moments=typed_fields.moments_text(tuple(kept)) if len(kept) > 1 else "",
        )

    def _good_moments(self) -> tuple[typed_fields.Powers, ...]:
        same = len(self.experiment.observe) == len(self.observe)
        return self.experiment.moments if same else ()

    def restart(self) -> None:
        self.apply({"restarts": self.restarts + 1, "playing": True})

    def new_seed(self) -> None:
        self.apply({"seed": (self.seed + 1 + secrets.randbelow(99_999)) % 100_000})

    def notify(self, topic: str, message: str = "") -> None:
        """Shows plain text above the view, in place of that topic's last. Blank takes it away."""
        if message != self.notices.get(topic, ""):
            others = {key: text for key, text in self.notices.items() if key != topic}
            self.notices = others | ({topic: message} if message else {})


def _attempt(typed: dict[str, Any]) -> Experiment | InputError:
    try:
        return typed_fields.build(typed)
    except InputError as error:
        return error
