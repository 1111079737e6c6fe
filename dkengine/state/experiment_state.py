"""`State`: the fields of an experiment as parameters, and the experiment that they make."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import param

from dkengine.dynamics import DEFAULT_DIFFUSION
from dkengine.errors import InputError
from dkengine.experiment import Experiment, Source, as_experiment
from dkengine.experiment.box_keys import PERIODIC, REFLECTING, TORUS
from dkengine.mesh import Mesh
from dkengine.presets import DEFAULT
from dkengine.schemes import SCHEMES
from dkengine.state.axis_parameters import (
    AXIS_NAMES,
    BOX_KEYS,
    OTHER_AXES,
    Boundary,
    Cells,
    Ends,
    Force,
    join_axes,
    split_axes,
)
from dkengine.state.mesh_fields import (
    MeshParameter,
    arriving_fields,
    experiment_keys,
    own_fields,
    regenerated,
)
from dkengine.state.parameter_types import (
    Function,
    LargeInteger,
    Moments,
    Observations,
    OptionalFunction,
    formula_or_table,
)
from dkengine.state.powers import Powers, moments_text, read_moments
from dkengine.validation import limits
from dkengine.validation.values import check_keys

FIELDS = (
    *("initial", "particles", "cells", "dimension", "scheme", "dt", "observe", "moments"),
    *("domain", "boundary", "diffusion", "potential", "force", "interaction", "mesh"),
)
FIELD_PARAMETERS = (*FIELDS, *OTHER_AXES)
NUMBERS = range(1, limits.OBSERVATIONS + 1)
NUMBERED = tuple(f"{part}{n}" for n in NUMBERS for part in ("function", "time"))
HIDDEN = -1  # the precedence of a parameter for which `pn.Param` shows no widget
LAST = 1000  # the precedence of a watcher that runs after the others


def _function(n: int) -> Function:
    doc = "What is observed: X = ⟨density at T, φ⟩. It may use rho0, heat(f, t) and diff(f, x)"
    return Function(default=f"cos({n}*x)", label=f"Test function {n}", doc=doc)


def _time(n: int) -> param.Number:
    doc = "The time T at which it is observed: a multiple of dt"
    return param.Number(default=0.4, bounds=(0, None), step=0.01, label=f"Time {n}", doc=doc)


def _cells(axis: str) -> Cells:
    doc = f"The number of cells along {axis}, or None for as many as along x"
    bounds = (1, limits.NODES)
    return Cells(default=None, allow_None=True, bounds=bounds, label=f"Cells in {axis}", doc=doc)


def _domain(axis: str) -> Ends:
    doc = f"The two ends of the box along {axis}, or None for those along x"
    return Ends(default=None, allow_None=True, label=f"Domain in {axis}", doc=doc)


def _boundary(axis: str) -> Boundary:
    objects = {"as in x": None, PERIODIC: PERIODIC, REFLECTING: REFLECTING}
    doc = f"Whether {axis} is periodic or has reflecting walls, or None for the same as x"
    return Boundary(objects=objects, label=f"Boundary in {axis}", doc=doc)


def _force(axis: str) -> Force:
    doc = (
        f"The force f along {axis}: a formula or a table, or blank for none. It serves what has "
        "no potential, such as a tilt on a periodic axis or a shear flow"
    )
    return Force(default="", label=f"Force in {axis}", doc=doc)


class State(param.Parameterized):
    """An experiment that can be edited, by code or by widgets, and watched.

        state = dk.State("cusp", particles=5000)
        pn.Param(state)                               # a widget for each field
        state.param.watch(print, "experiment")
        state.cells = 128                             # state.experiment follows
        state.param.update(dt=0.01, time1=0.5)        # several fields, checked once

    `source` is an `Experiment`, a preset's name or an experiment file; by default the narrow well.
    `values` set parameters on top of it. If together they make no experiment, `InputError` is
    raised.

    Afterwards, a value of the wrong type or out of bounds raises `ValueError`, and is not stored.
    Fields that make no experiment, such as a time that is no multiple of dt, stay as they were set.
    Then `error` says why, and `experiment` remains the last good one. To react to a change, watch
    `experiment`: a watcher of a field runs before the fields are checked.

    The observations can be set as a whole in `observe`, or one by one in `function1`, `time1`, …,
    `function8`, `time8`, of which the first `observations` count. Each form follows the other.

    `cells`, `domain`, `boundary` and `force` hold the values along x. The other axes have
    `cells_y`, `cells_z`, `domain_y` and so on, which follow x while they are None; a blank force is
    zero. A list sets every axis, as in `state.cells = (64, 16)`.

    Setting `mesh` also sets `dimension`, `domain` and `cells` to its own, `scheme` to elements of
    the same order and, unless it is an irregular mesh, `boundary` to reflecting. Setting it to None
    brings back what it replaced.
    """

    initial = Function(
        default="1",
        label="Initial datum ρ₀",
        doc="The shape of the initial density: a formula in x, y and z, or a table",
    )
    particles = LargeInteger(
        default=1000,
        bounds=(1, limits.PARTICLES),
        label="Particles N",
        doc="The number of particles",
    )
    cells = Cells(
        default=64,
        bounds=(1, limits.NODES),
        label="Cells",
        doc="Cells along x, and along every axis with no count of its own. h = length/cells",
    )
    cells_y, cells_z = _cells("y"), _cells("z")
    dimension: param.Selector[int] = param.Selector(
        objects=[1, 2, 3], label="Dimension", doc="The dimension d of the box"
    )
    scheme: param.Selector[str] = param.Selector(
        objects=list(SCHEMES),
        label="Scheme",
        doc="\n".join(f"{name}: {scheme.title}" for name, scheme in SCHEMES.items()),
    )
    dt = param.Number(
        default=0.001,
        bounds=(0, None),
        inclusive_bounds=(False, True),
        step=0.001,
        label="Time step dt",
        doc="The time step of both equations",
    )
    domain = Ends(
        default=TORUS,
        label="Domain",
        doc="The two ends of the box along x, and along every axis with no ends of its own",
    )
    domain_y, domain_z = _domain("y"), _domain("z")
    boundary = Boundary(
        objects=[PERIODIC, REFLECTING],
        label="Boundary",
        doc="Whether x, and every axis with no boundary of its own, is periodic or has walls",
    )
    boundary_y, boundary_z = _boundary("y"), _boundary("z")
    diffusion = param.Number(
        default=DEFAULT_DIFFUSION,
        bounds=(0, None),
        inclusive_bounds=(False, True),
        step=0.1,
        label="Diffusion D",
        doc="The diffusion coefficient, in the units of the domain and the times",
    )
    potential = OptionalFunction(
        default="",
        label="Potential V",
        doc="The particles drift down its slope. A formula or a table, or blank for none. It must "
        "be continuous, also across periodic edges",
    )
    force, force_y, force_z = _force("x"), _force("y"), _force("z")
    interaction = OptionalFunction(
        default="",
        label="Interaction W",
        doc="The pair potential: even, bounded and continuous. A formula in the distance r or in "
        "the displacement x, y, z, or a table, or blank for none",
    )
    mesh: Mesh | None = MeshParameter(  # type: ignore[assignment]
        class_=Mesh, precedence=HIDDEN, doc="The mesh in place of the regular grid, or None"
    )
    observe = Observations(precedence=HIDDEN, doc="The observations, as (function, time) pairs")
    observations = param.Integer(
        default=1,
        bounds=(1, limits.OBSERVATIONS),
        label="Test functions",
        doc="How many test functions are observed",
    )
    function1, time1 = _function(1), _time(1)
    function2, time2 = _function(2), _time(2)
    function3, time3 = _function(3), _time(3)
    function4, time4 = _function(4), _time(4)
    function5, time5 = _function(5), _time(5)
    function6, time6 = _function(6), _time(6)
    function7, time7 = _function(7), _time(7)
    function8, time8 = _function(8), _time(8)
    moments = Moments(
        label="Powers of the moments",
        doc="The moments to estimate: (2,1) is E[(X₁ − E X₁)² (X₂ − E X₂)]. Blank for the default",
    )
    seed = LargeInteger(
        default=1,
        bounds=(0, limits.SEED),
        label="Seed",
        doc="The same seed gives the same paths and the same moments",
    )

    experiment: Experiment = param.ClassSelector(  # type: ignore[assignment]
        class_=Experiment,
        precedence=HIDDEN,
        doc="The last good experiment. Setting it sets every field",
    )
    error: InputError | None = param.ClassSelector(  # type: ignore[assignment]
        class_=InputError,
        precedence=HIDDEN,
        doc="Why the fields make no experiment, or None if they make one",
    )
    status = param.String(
        constant=True, label="Status", doc="The error as text, or else the experiment's warnings"
    )

    def __init__(self, source: Source = DEFAULT, **values: Any) -> None:
        check_keys(values, list(type(self).param), {})
        self.list_lengths: dict[str, int] = {}  # of lists that were just given for the axes
        self._too_short: dict[str, int] = {}
        experiment = as_experiment(values.pop("experiment", source))
        super().__init__(name=values.pop("name", "Experiment"), **parameters_of(experiment))
        self._last_mesh = self.mesh
        self._replaced: dict[str, tuple[Any, Any]] = {}  # by a mesh: a key's value before and after
        self.param.experiment.allow_None = False  # Param allows None where it is the default
        self._show_observations()
        self._show_axes()
        self._show_status()
        self.param.watch(self._follow_experiment, "experiment")
        # This runs last, so that other watchers get a change before those that follow from it.
        followed = [*FIELD_PARAMETERS, "observations", *NUMBERED]
        self.param.watch(self._follow_fields, followed, onlychanged=False, precedence=LAST)
        self.param.watch(self._show_observations, "observations")
        self.param.watch(self._show_axes, "dimension")
        self.param.watch(self._show_status, ["experiment", "error"])
        self.param.update(**values)
        if self.error:
            raise self.error

    @property
    def fields(self) -> dict[str, Any]:
        """The experiment's keys with their present values, whether or not those are accepted."""
        fields = self.typed_fields
        if self.mesh and fields["cells"] == own_fields(self.mesh)["cells"]:
            fields["cells"] = None
        return fields

    @property
    def typed_fields(self) -> dict[str, Any]:
        """The same, but with the cells of a mesh in place of None."""
        values = {name: getattr(self, name) for name in FIELD_PARAMETERS}
        return {name: values[name] for name in FIELDS} | {
            "initial": formula_or_table(self.initial),
            "observe": tuple(self.observe),
            "potential": formula_or_table(self.potential) or None,
            "interaction": formula_or_table(self.interaction) or None,
            **join_axes(values, self.dimension, field_parameters(fields_of(self.experiment))),
        }

    def load(self, source: Source) -> None:
        """Sets every field at once, from an experiment, a preset's name or an experiment file."""
        self._take(parameters_of(as_experiment(source)))

    def _take(self, values: dict[str, Any]) -> None:
        if values["experiment"] == self.experiment:  # Param would report it as changed
            del values["experiment"]
        self.param.update(**values)

    def add_observation(self) -> None:
        """Adds cos(nx) at the first observation's time, and its variance to the moments."""
        self.observations += 1

    def remove_observation(self, index: int) -> None:
        """Removes `observe[index]`, and the moments that it is part of."""
        index = range(self.observations)[index]
        kept = [p[:index] + p[index + 1 :] for p in self._powers() if p[index] == 0]
        self.param.update(
            observe=self.observe[:index] + self.observe[index + 1 :],
            moments=kept if len(kept) > 1 else None,
        )

    def check(self, fields: Mapping[str, Any]) -> None:
        """Loads the experiment that changed fields make, or sets `error`.

        Override it to add limits of your own, or to check on another thread.
        """
        try:
            experiment = experiment_from(fields)
        except InputError as error:
            self.error = error
        else:  # an axis that was set stays set, even if it now has the value along x
            axes = [name for key in BOX_KEYS for name in AXIS_NAMES[key][1 : self.dimension]]
            kept = {name: getattr(self, name) for name in axes if getattr(self, name) is not None}
            self._take(parameters_of(experiment) | kept)

    def _follow_experiment(self, _: Any) -> None:
        if self.fields != fields_of(self.experiment):
            self.load(self.experiment)

    def _follow_fields(self, *events: Any) -> None:
        """Brings the parameters into agreement. Each update made here calls this again."""
        names = {event.name for event in events}
        changes = self._matching_mesh(names)
        if self._numbered_pairs() != self.observe or self._count(names) != self.observations:
            changes |= self._matching_observations(names)
        if changes:
            self.param.update(**changes)
        elif error := self._short_list(names):
            self.error = error
        elif self.fields == fields_of(self.experiment):
            self.error = None
        else:
            self.check(self.fields)

    def _matching_mesh(self, names: set[str]) -> dict[str, Any]:
        """The fields that come or go with a mesh, but for those that were set together with it."""
        before, self._last_mesh = self._last_mesh, self.mesh
        if names.issuperset(FIELDS):
            if self.mesh != before and not regenerated(self.mesh, before):
                self._replaced = {}  # another experiment was loaded
            return {}
        if self.mesh is before:
            return {}
        fields = self.typed_fields
        if self.mesh:
            new = arriving_fields(self.mesh, before, self.scheme)
            for key, value in new.items():
                self._replaced[key] = (self._replaced.get(key, [fields[key]])[0], value)
        else:
            new = {key: old for key, (old, left) in self._replaced.items() if fields[key] == left}
            self._replaced = {}
        unset = (key for key in new if names.isdisjoint(AXIS_NAMES.get(key, [key])))
        values = field_parameters(fields | new)
        return {name: values[name] for key in unset for name in AXIS_NAMES.get(key, [key])}

    def _short_list(self, names: set[str]) -> InputError | None:
        """A list that is too short stays refused until one of its axes is set."""
        earlier = {k: n for k, n in self._too_short.items() if names.isdisjoint(AXIS_NAMES[k])}
        lengths, self.list_lengths = earlier | self.list_lengths, {}
        self._too_short = {key: n for key, n in lengths.items() if n < self.dimension}
        for key, n in self._too_short.items():
            return InputError(key, f"has {n} of {self.dimension} values; give one for each axis")
        return None

    def _numbered_pairs(self) -> list[tuple[Any, float]]:
        return [
            (formula_or_table(getattr(self, f"function{n}")), getattr(self, f"time{n}"))
            for n in NUMBERS[: self.observations]
        ]

    def _count(self, names: set[str]) -> int:
        """Setting a function or a time past the last observation adds observations up to it."""
        named = [int(name[-1]) for name in names.intersection(NUMBERED)]
        return self.observations if "observations" in names else max([self.observations, *named])

    def _matching_observations(self, names: set[str]) -> dict[str, Any]:
        """Both forms of the observations, taken from the one that changed, and moments to fit."""
        if "observe" in names:
            pairs = self.observe
            unfit = len(pairs) != self.observations and "moments" not in names
            return _observation_parameters(pairs) | ({"moments": None} if unfit else {})
        before, count, pairs = len(self.observe), self._count(names), []
        for n in NUMBERS[:count]:
            function, time = f"function{n}", f"time{n}"
            pairs.append(
                (
                    getattr(self, function) if n <= before or function in names else f"cos({n}*x)",
                    getattr(self, time) if n <= before or time in names else self.time1,
                )
            )
        values = _observation_parameters([(formula_or_table(f), time) for f, time in pairs])
        if count != before and "moments" not in names:
            values["moments"] = _resized(self._powers(), count)
        return values

    def _powers(self) -> list[Powers]:
        """The powers in `moments`, or none if they cannot be read or do not fit `observe`."""
        try:
            found = read_moments(self.moments, len(self.observe)) or []
            powers = [tuple(map(int, item)) for item in found]
        except ValueError:
            return []
        return powers if all(len(item) == len(self.observe) for item in powers) else []

    def _show_observations(self, *_: Any) -> None:
        for name in NUMBERED:
            self.param[name].precedence = None if int(name[-1]) <= self.observations else HIDDEN

    def _show_axes(self, *_: Any) -> None:
        for names in AXIS_NAMES.values():
            for axis, name in enumerate(names):
                self.param[name].precedence = None if axis < self.dimension else HIDDEN

    def _show_status(self, *_: Any) -> None:
        status = " | ".join(self.experiment.warnings) or "accepted"
        if self.error:
            name = parameter_name(self.error.field)
            label = self.param[name].label if name in self.param else self.error.field
            status = f"{label}: {self.error.problem}"
        if status != self.status:
            with param.edit_constant(self):
                self.status = status


def fields_of(experiment: Experiment) -> dict[str, Any]:
    """What `State.fields` is for this experiment."""
    return {name: getattr(experiment, name) for name in FIELDS} | {
        "observe": tuple((o.function, o.time) for o in experiment.observe),
        "moments": moments_text(experiment.moments),
    }


def experiment_from(fields: Mapping[str, Any]) -> Experiment:
    """The inverse of `fields_of`. Raises `InputError`."""
    moments = fields["moments"]
    if isinstance(moments, str):
        moments = read_moments(moments, len(fields["observe"]))
    on_mesh = experiment_keys(fields) if fields["mesh"] else {}
    return Experiment(**{**fields, **on_mesh, "moments": moments})


def field_parameters(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The values of the parameters that give `State.fields` these values."""
    if fields["cells"] is None:
        fields = {**fields, "cells": own_fields(fields["mesh"])["cells"]}
    optional = {name: fields[name] or "" for name in ("potential", "interaction")}
    return {**fields, **split_axes(fields), **optional}


def parameters_of(experiment: Experiment) -> dict[str, Any]:
    """The values of the parameters of a state that holds this experiment."""
    fields = fields_of(experiment)
    return {
        **field_parameters(fields),
        **_observation_parameters(fields["observe"]),
        "experiment": experiment,
        "error": None,
    }


def parameter_name(field: str) -> str:
    """The parameter behind the field of an error or warning: "time2" for "observe[2].time"."""
    if component := re.match(r"force\[([123])\]", field):
        return AXIS_NAMES["force"][int(component[1]) - 1]
    if key := re.match(r"mesh(?:\.(cells|domain|dimension))?", field):
        return key[1] or "mesh"
    return re.sub(r"observe\[(\d)\]\.(\w+)", r"\2\1", field).partition("[")[0]


def _observation_parameters(pairs: Sequence[tuple[Any, float]]) -> dict[str, Any]:
    numbered = dict(zip(NUMBERED, (part for pair in pairs for part in pair), strict=False))
    return {"observe": pairs, "observations": len(pairs), **numbered}


def _resized(moments: list[Powers], count: int) -> list[Powers]:
    """The moments for another number of observations. Each new observation gets its variance."""
    if not moments:
        return []
    before = len(moments[0])
    kept = [(*p, *(0,) * count)[:count] for p in moments if not any(p[count:])]
    variances = [tuple(2 * (i == new) for i in range(count)) for new in range(before, count)]
    return kept + variances if len(kept + variances) > 1 else []
