"""Everything that a tab shows follows from one `PageState`. It has no widgets."""

from __future__ import annotations

import secrets
from collections.abc import Mapping
from functools import partial
from typing import Any

import param

import dkengine as dk
from dkengine.errors import InputError
from dkengine.experiment import Experiment, Source, as_experiment
from dkengine.experiment.box_keys import FARTHEST, LONGEST
from dkengine.presets import DEFAULT, PRESETS
from dkengine.schemes import SCHEMES
from dkengine.state.axis_parameters import Cells
from dkengine.state.experiment_state import field_parameters, fields_of, parameters_of
from dkengine.state.parameter_types import LargeInteger
from dkengine.state.powers import powers_text
from dkengine.validation import limits

from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..server.tab_budget import LIMITS, MOST_PARTICLES
from .allowed_experiments import build_experiment, first_preset, load_preset

# Each parameter declared here stands in links under its own name, unless it has this precedence.
UNLINKED = -1
LARGEST_COORDINATE = FARTHEST * LONGEST
RESTARTS = ("experiment", "seed", "restarts")
MOST_BUDGET = 4**10
SPANS = (1, 4, 16, 64)


class PageState(dk.State):
    """The experiment's state, held to this server's limits, and the page's own settings.

    With `work`, changed fields are checked in the pool; without it, at once.
    """

    particles = LargeInteger(
        default=1000,
        bounds=(1, MOST_PARTICLES),
        doc="The number of particles, such as 2011 or 1e6. The page takes up to 10⁹, "
        "and Python and the command line up to 10¹²",
    )
    cells = Cells(default=64, bounds=(1, 10**15))  # LIMITS names the limit for each scheme
    preset: param.Selector[str] = param.Selector(
        default=DEFAULT, objects=list(PRESETS), precedence=UNLINKED
    )
    notices = param.Dict(default={}, precedence=UNLINKED, doc="Messages by topic: see `notify`.")
    results = param.Parameter(precedence=UNLINKED, doc="The live view's latest Results, or None.")
    opened = param.Parameter(precedence=UNLINKED, doc="The Stored paths of a result file, or None.")
    restarts = param.Integer(default=0, precedence=UNLINKED)

    # The run.
    playing = param.Boolean(default=True)
    speed: param.Selector[float] = param.Selector(
        default=1, objects=[0.25, 0.5, 1, 2, 4], doc="How fast the path plays"
    )
    budget = param.Integer(default=1, bounds=(1, MOST_BUDGET), doc="Times the usual paths.")
    path = param.Integer(default=0, bounds=(0, 10**9), doc="The path last paused at, from 0.")
    frame = param.Integer(default=0, bounds=(0, 1000), doc="The frame last paused at.")

    # The live view.
    fluctuation = param.Boolean(default=False, doc="Show √N(ρ − ρ̄) in place of ρ.")
    cut: param.Selector[str] = param.Selector(
        default="z", objects=["x", "y", "z"], doc="The axis cut across in d = 3."
    )
    depth = param.Number(
        default=0.0, bounds=(-LARGEST_COORDINATE, LARGEST_COORDINATE), doc="Where that axis is cut."
    )
    projection = param.Boolean(default=False, doc="Average along that axis instead.")
    edges = param.Boolean(default=False, doc="Draw the edges of the mesh")
    moment = param.String(default="", regex=r"^([0-8](,[0-8]){0,7})?\Z", doc="The powers plotted.")
    estimate: param.Selector[str] = param.Selector(
        objects=["paired", "particles", "dean-kawasaki", "linearised", "all"],
        doc="Which running estimate to show. The paired one is Dean–Kawasaki's, with the "
        "linearised equation as a control variate",
    )
    observation = param.Integer(default=1, bounds=(1, limits.OBSERVATIONS))

    # The history.
    quantity: param.Selector[str] = param.Selector(
        objects=["auto", "order", "clusters", "largest_cluster", "clustered_mass"]
    )
    span: param.Selector[int] = param.Selector(
        objects=list(SPANS), doc="How many times the last observed time it runs for."
    )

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
    view = param.String(default="live", doc="A name in registry.VIEWS.")
    panel = param.String(default="", doc="A name in registry.PANELS, or none.")
    drawing: param.Selector[str] = param.Selector(
        objects=["initial", "potential"], doc="The function on the drawing pad"
    )
    embed = param.String(default="", doc="The name of the one plot to show alone, or none.")
    theme: param.Selector[str] = param.Selector(default="light", objects=["light", "dark"])
    presenter = param.Boolean(default=False)
    controls = param.Boolean(default=True, doc="Whether the controls are in sight.")

    def __init__(self, work: JobGroup | None = None, **values: Any) -> None:
        self._checks = work.subgroup() if work else None
        super().__init__(load_preset(values.get("preset", DEFAULT)), **values)

    @property
    def shows_controls(self) -> bool:
        """In large type there is room for the controls or a panel, but not for both."""
        return self.controls and not (self.presenter and self.panel)

    @property
    def projects(self) -> bool:
        """A mesh is shown in slices only."""
        return self.projection and self.experiment.mesh is None

    @property
    def shown_observation(self) -> int:
        return min(self.observation, len(self.experiment.observe))

    def shown_moment(self, default: int = 0) -> int:
        """The index of the moment that `moment` names, if the experiment has it."""
        texts = [powers_text(powers) for powers in self.experiment.moments]
        return texts.index(self.moment) if self.moment in texts else default

    @property
    def can_extend_budget(self) -> bool:
        return 4 * self.budget <= MOST_BUDGET

    def extend_budget(self) -> None:
        self.param.update(budget=4 * self.budget, playing=True)

    def toggle_controls(self) -> None:
        wanted = not self.shows_controls
        self.param.update(controls=wanted, panel="" if wanted and self.presenter else self.panel)

    def check(self, fields: Mapping[str, Any]) -> None:
        if self._checks:
            self._checks.cancel()
            self._checks.run(
                partial(_attempt, fields), partial(self._accept, fields), Priority.LIVE
            )
        else:
            self._accept(fields, _attempt(fields))

    def _accept(self, fields: Mapping[str, Any], outcome: Experiment | InputError) -> None:
        if fields != self.fields:  # they have changed back to the last good ones meanwhile
            return
        if isinstance(outcome, InputError):
            self.error = outcome
            return
        values = parameters_of(outcome)
        changes = {name: values.pop(name) for name in ("experiment", "error")}
        # Usually the fields stand as they were typed, and setting them all again is slow.
        stand = all(getattr(self, name) == value for name, value in values.items())
        self.apply(changes if stand else values | changes)

    def apply(self, changes: dict[str, Any]) -> None:
        """Sets parameters at once. A new run starts at its beginning, unless they say where."""
        if changes.get("experiment") == self.experiment:
            changes = {name: value for name, value in changes.items() if name != "experiment"}
        anew = "experiment" in changes or any(
            changes.get(name, getattr(self, name)) != getattr(self, name) for name in RESTARTS
        )
        beginning = {"path": 0, "frame": 0, "budget": 1, "span": 1, "opened": None}
        self.param.update(**(beginning if anew else {}) | changes)

    def load(self, source: Source, **settings: Any) -> None:
        """Takes a whole experiment, or raises InputError if it is past this server's limits."""
        self.apply(parameters_of(LIMITS.check(as_experiment(source))) | settings)

    def choose_preset(self, name: str) -> None:
        self.param.update(preset=name, **field_parameters(fields_of(load_preset(name))))

    def choose_dimension(self, dimension: int) -> None:
        """Moves to that dimension's first preset, and keeps the scheme if it can run there."""
        name, scheme = first_preset(dimension), self.experiment.scheme
        fields = fields_of(load_preset(name))
        if dimension in SCHEMES[scheme].dimensions and LIMITS.allows_scheme(scheme, dimension):
            fields["scheme"] = scheme
        fields["cells"] = min(fields["cells"], LIMITS.most_cells(fields["scheme"], dimension))
        self.param.update(preset=name, **field_parameters(fields))

    def restart(self) -> None:
        self.apply({"restarts": self.restarts + 1, "playing": True})

    def new_seed(self) -> None:
        self.apply({"seed": (self.seed + 1 + secrets.randbelow(99_999)) % 100_000})

    def notify(self, topic: str, message: str = "") -> None:
        """Shows plain text above the view, in place of that topic's last. Blank takes it away."""
        if message != self.notices.get(topic, ""):
            others = {key: text for key, text in self.notices.items() if key != topic}
            self.notices = others | ({topic: message} if message else {})


def _attempt(fields: Mapping[str, Any]) -> Experiment | InputError:
    try:
        return build_experiment(fields)
    except InputError as error:
        return error
