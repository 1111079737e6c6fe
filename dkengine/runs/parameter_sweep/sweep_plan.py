"""The axes of a sweep, and the checked experiment at each of its points."""

import dataclasses
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from os import PathLike
from typing import Any

from dkengine.errors import InputError
from dkengine.experiment import Experiment, Source, as_experiment, files, mesh_keys
from dkengine.experiment.keys import HINTS
from dkengine.runs.parameter_sweep.formula_parameters import (
    FORMULA_KEYS,
    NAME,
    check_name,
    mentions,
    with_parameters,
)
from dkengine.runs.parameter_sweep.typed_values import (
    EXAMPLES,
    MOST_POINTS,
    WHOLE_KEYS,
    typed_values,
)
from dkengine.tables import Table
from dkengine.validation.values import check_keys, described, real_number, shown, suggestion

KEYS = tuple(field.name for field in dataclasses.fields(Experiment))
NUMERIC_KEYS = (*WHOLE_KEYS, "dt", "diffusion")

Label = int | float | str


def label_text(label: Label) -> str:
    return f"{label:.12g}" if isinstance(label, float) else " ".join(str(label).split())


def _place(names: Iterable[str], labels: Iterable[Label]) -> str:
    return ", ".join(f"{name} = {label_text(x)}" for name, x in zip(names, labels, strict=True))


@contextmanager
def at_point(place: str) -> Iterator[None]:
    """Errors within this block say at which point they arose."""
    try:
        yield
    except InputError as error:
        raise InputError(error.field, f"at {place}: {error.problem}") from None


@dataclass(frozen=True)
class SweepPlan:
    """`experiments` has one for each point, with the last axis changing fastest."""

    axes: Mapping[str, list[Label]]
    experiments: tuple[Experiment, ...]
    formulas: Mapping[str, str]  # as text, those that hold parameters

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @cached_property
    def places(self) -> list[str]:
        """Each point in words, such as "K = 2, diffusion = 0.5"."""
        return [_place(self.axes, labels) for labels in product(*self.axes.values())]

    @cached_property
    def changes(self) -> list[dict[str, Any]]:
        """For each point, the keys that differ from the first's. None stands for a default."""
        first, *_ = plain = [experiment.to_dict() for experiment in self.experiments]
        return [{k: keys.get(k) for k in KEYS if keys.get(k) != first.get(k)} for keys in plain]

    @classmethod
    def from_changes(
        cls,
        axes: Mapping[str, list[Label]],
        first: Experiment,
        changes: Iterable[Mapping[str, Any]],
        formulas: Mapping[str, str],
    ) -> "SweepPlan":
        base = first.to_dict()
        points = ({k: v for k, v in {**base, **keys}.items() if v is not None} for keys in changes)
        return cls(axes, tuple(map(Experiment.from_dict, points)), formulas)


def _values(name: str, given: Any) -> list[Any]:
    if isinstance(given, str):
        values = typed_values(given, name, name in NUMERIC_KEYS or name not in KEYS)
    elif (
        hasattr(given, "__len__")
        and getattr(given, "ndim", 1) != 0
        and not isinstance(given, Mapping)
    ):
        values = given if len(given) > MOST_POINTS else list(getattr(given, "values", given))
    else:
        raise InputError(name, f"needs a list of values, as in [1, 2, 4], not {described(given)}")
    if not len(values):
        raise InputError(name, f"has no values; give some, {EXAMPLES}")
    return values


def _checked_axes(over: Any) -> dict[str, list[Any]]:
    if not isinstance(over, Mapping) or not 1 <= len(over) <= 2:
        raise InputError(
            "over",
            'needs one or two keys with their values, as in {"diffusion": [0.25, 0.5]}, '
            "or on the command line --over diffusion=0.25,0.5",
        )
    for name in over:
        if not (isinstance(name, str) and NAME.fullmatch(name)):
            raise InputError("over", f"{shown(name)} is no key or name; {suggestion(name, KEYS)}")
        if name == "moments":
            raise InputError(name, "cannot be swept; list them all in the experiment")
    axes = {name: _values(name, given) for name, given in over.items()}
    if (count := math.prod(map(len, axes.values()))) > MOST_POINTS:
        raise InputError("over", f"gives {count:,} points; keep {MOST_POINTS:,} or fewer")
    return axes


def _checked_formulas(formulas: Any, axes: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(formulas, Mapping | None):
        raise InputError(
            "formulas",
            f'needs keys, as in {{"interaction": "-K*cos(x)"}}, not {described(formulas)}',
        )
    check_keys(formulas or {}, FORMULA_KEYS, {}, "formulas.")
    for key in axes.keys() & (formulas or {}).keys():
        raise InputError(key, "is both swept and given one formula; leave out one of the two")
    return dict(formulas or {})


def _check_parameter(name: str, formulas: Iterable[Any]) -> None:
    if not any(mentions(value, name) for value in formulas):
        advice = HINTS.get(name.lower()) or suggestion(name, KEYS)
        raise InputError(
            name,
            f"is not a key of an experiment, and no formula has it; {advice.rstrip('.?')}"
            f"{'?' if advice.endswith('?') else '.'} To sweep a parameter, give its formula, as "
            f'in --formula "interaction=-{name}*cos(x)" (in Python, formulas={{…}})',
        )
    check_name(name)


def _text(value: Any, position: int = 0) -> str:
    """A value that is no number, as a label."""
    if isinstance(value, str | None):
        return value or "none"
    if isinstance(value, list | tuple):
        return f"[{', '.join(_text(item, position) for item in value)}]"
    if isinstance(value, Table) or callable(value) or getattr(value, "ndim", 0) > 0:
        return f"table {position + 1}"
    return json.dumps(value) if isinstance(value, float) else str(value)


def _mesh_text(value: Any, position: int) -> str:
    """As in "room.msh refine=1" or "disc cells=8". A mesh with no name gets its number."""
    keys = dict(value) if isinstance(value, Mapping) else {"file": value}
    name = keys.pop("shape", None) or keys.pop("file", None)
    if not isinstance(name, str | PathLike):
        return f"mesh {position + 1}"
    return " ".join([str(name), *(f"{key}={_text(x)}" for key, x in keys.items())])


def _read_meshes(given: list[Any]) -> tuple[list[Any], list[str]]:
    """The meshes and their labels. Each file is read once, however many points have it."""
    meshes, labels = [], [_mesh_text(value, n) for n, value in enumerate(given)]
    for value, label in zip(given, labels, strict=True):
        with at_point(f"mesh = {label}"):
            meshes.append(value if value is None else mesh_keys.mesh_or_file(value))
    return meshes, labels


def _labels(name: str, given: list[Any], points: list[Experiment]) -> list[Label]:
    """`points` lie along the axis. They give numbers and names their checked form."""
    labels: list[Any] = given
    if name in KEYS and name not in (*FORMULA_KEYS, "mesh"):
        labels = [getattr(point, name) for point in points]
    if name in FORMULA_KEYS or not all(isinstance(label, int | float) for label in labels):
        labels = [_text(label, n) for n, label in enumerate(labels)]
    if len(set(labels)) < len(labels):
        twice = next(label for label in labels if labels.count(label) > 1)
        raise InputError(name, f"has the value {shown(twice)} twice; give each once")
    return labels


def plan_sweep(source: Source, over: Any, formulas: Any) -> SweepPlan:
    """Checks the input, and the experiment of every point."""
    axes = _checked_axes(over)
    fixed, names = _checked_formulas(formulas, axes), [name for name in axes if name not in KEYS]
    # A file's formulas may hold parameters, and then it is no experiment until they have values.
    keys = files.load(source) if isinstance(source, str | PathLike) else {}
    own = {key: keys[key] for key in FORMULA_KEYS if key in keys and key not in axes}
    templates = {k: v for k, v in (own | fixed).items() if any(mentions(v, n) for n in names)}
    for name in names:
        _check_parameter(name, [*templates.values(), *(axes.get(key) for key in FORMULA_KEYS)])
        axes[name] = [real_number(value, name) for value in axes[name]]
    unfinished = any(mentions(keys.get(key), name) for key in FORMULA_KEYS for name in names)
    base = None if unfinished else as_experiment(source)
    meshes: list[Any] = []
    if "mesh" in axes:
        meshes, axes["mesh"] = _read_meshes(axes["mesh"])

    experiments = []
    for point in product(*map(enumerate, axes.values())):
        values = dict(zip(axes, (value for _, value in point), strict=True))
        if meshes:
            values["mesh"] = meshes[axes["mesh"].index(values["mesh"])]
        parameters = {name: values.pop(name) for name in names}
        changes = {
            key: with_parameters(value, parameters, key) if key in FORMULA_KEYS else value
            for key, value in (templates | fixed | values).items()
        }
        with at_point(_place(axes, (x if type(x) is float else _text(x, n) for n, x in point))):
            base = base or Experiment.from_dict(keys | changes)
            experiments.append(base.replace(**changes))
    if len({experiment.moments for experiment in experiments}) > 1:
        raise InputError("observe", "must have the same number of observations at every point")
    strides = [len(list(axes.values())[-1]), 1][-len(axes) :]
    labels = {
        name: _labels(name, given, experiments[::stride][: len(given)])
        for (name, given), stride in zip(axes.items(), strides, strict=True)
    }
    return SweepPlan(labels, tuple(experiments), {k: _text(v) for k, v in templates.items()})
