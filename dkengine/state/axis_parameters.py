"""The keys that can differ by axis, as one parameter for each axis.

The key's own name, such as `cells`, is the parameter for x. `cells_y` and `cells_z` are for the
other axes. Left at None, they take the value along x. A force that is left blank is zero.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import param

from dkengine.errors import InputError
from dkengine.experiment import box_keys
from dkengine.experiment.fields import is_list
from dkengine.grid import AXES
from dkengine.state.parameter_types import LargeInteger, OptionalFunction, formula_or_table

BOX_KEYS = ("cells", "domain", "boundary")
AXIS_NAMES = {key: (key, f"{key}_y", f"{key}_z") for key in (*BOX_KEYS, "force")}
OTHER_AXES = tuple(name for names in AXIS_NAMES.values() for name in names[1:])


def _by_name(key: str, values: Sequence[Any]) -> dict[str, Any]:
    unset = "" if key == "force" else None
    return dict(zip(AXIS_NAMES[key], [*values, unset, unset, unset], strict=False))


def _set_each_axis(owner: Any, key: Any, values: Sequence[Any]) -> None:
    if key not in AXIS_NAMES or not 1 <= len(values) <= len(AXES):
        raise InputError(key, f"cannot take a list of {len(values)}; give one value for each axis")
    if key == "force" or len(values) > 1:  # one value of another key is for all axes
        owner.list_lengths[key] = len(values)
    owner.param.update(**_by_name(key, values))


class Cells(LargeInteger):
    """A number of cells. A list sets every axis."""

    def __set__(self, owner: Any, value: Any) -> None:
        if is_list(value):
            _set_each_axis(owner, self.name, value)
        else:
            super().__set__(owner, value)


class Ends(param.Range):
    """The two ends of an axis, as numbers or as formulas such as "2*pi". A list sets every axis."""

    def __set__(self, owner: Any, value: Any) -> None:
        if is_list(value) and any(map(is_list, value)):
            _set_each_axis(owner, self.name, value)
        else:
            unset = value is None and self.allow_None
            super().__set__(owner, None if unset else box_keys.domain(value, 1))


class Boundary(param.Selector):  # type: ignore[type-arg]
    """The boundary of an axis. A list sets every axis."""

    def __set__(self, owner: Any, value: Any) -> None:
        if is_list(value):
            _set_each_axis(owner, self.name, value)
        else:
            super().__set__(owner, None if value is None else box_keys.boundary(value, 1))


class Force(OptionalFunction):
    """One component of the force. A list of up to three sets them all; a longer one is a table."""

    def __set__(self, owner: Any, value: Any) -> None:
        if isinstance(value, list | tuple) and len(value) <= len(AXES):
            _set_each_axis(owner, self.name, value)
        elif value is None and self.name == "force":
            owner.param.update(**_by_name("force", []))
        else:
            super().__set__(owner, value)


def _is_listed(key: str, value: Any) -> bool:
    return is_list(value) and (key != "domain" or is_list(value[0]))


def along_axes(key: str, value: Any, dimension: int) -> list[Any]:
    """An experiment's `cells`, `domain` or `boundary`, with one item for each axis."""
    return list(value) if _is_listed(key, value) else [value] * dimension


def split_axes(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The values of the parameters, from an experiment's keys."""
    values = _by_name("force", fields["force"] or ())
    for key in BOX_KEYS:
        values |= _by_name(key, along_axes(key, fields[key], 1))
    return values


def join_force(components: Sequence[Any], dimension: int) -> tuple[Any, ...] | None:
    """The key `force`. A component past the dimension is kept, for `Experiment` to refuse."""
    given = [axis for axis, component in enumerate(components) if component not in ("", "0")]
    if not given:
        return None
    return tuple(formula_or_table(f or "0") for f in components[: max(dimension, given[-1] + 1)])


def join_axes(
    values: Mapping[str, Any], dimension: int, accepted: Mapping[str, Any]
) -> dict[str, Any]:
    """An experiment's keys, from the values of the parameters.

    An axis past the dimension is left out if it is as in the `accepted` values, from before the
    dimension was lowered. If it was set since, it is kept, for `Experiment` to refuse.
    """
    fields = {}
    for key, names in AXIS_NAMES.items():
        new = [n for n, name in enumerate(names, 1) if values[name] not in (None, accepted[name])]
        items = [values[name] for name in names[: max([dimension, *new])]]
        if key == "force":
            fields[key] = join_force(items, dimension)
        else:
            items = [items[0] if item is None else item for item in items]
            fields[key] = tuple(items) if len(set(items)) > 1 else items[0]
    return fields
