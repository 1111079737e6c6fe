"""The keys `diffusion`, `potential`, `force` and `interaction`."""

from typing import Any

import numpy as np

from dkengine.errors import InputError
from dkengine.experiment.fields import given_function
from dkengine.grid import AXES
from dkengine.validation.values import real_number


def diffusion(value: Any) -> float:
    found = real_number(value, "diffusion")
    if not 1e-100 <= found <= 1e100:
        raise InputError(
            "diffusion",
            f"must be positive, from 1e-100 to 1e100, not {found:g}; "
            "give D in the units of the domain and the times, or leave it out for 0.5",
        )
    return found


def force_field(axis: int, dimension: int) -> str:
    """The name of one component in messages."""
    return f"force[{axis + 1}]" if dimension > 1 else "force"


def _is_blank(value: Any) -> bool:
    return value is None or (
        isinstance(value, str | int | float) and str(value).strip() in ("", "0", "0.0")
    )


def potential(value: Any) -> Any:
    return None if _is_blank(value) else given_function(value, "potential")


def interaction(value: Any) -> Any:
    return None if _is_blank(value) else given_function(value, "interaction")


def force(value: Any, dimension: int) -> tuple[Any, ...] | None:
    """One function an axis. A list of up to three items is components; a longer one is a table."""
    listed = isinstance(value, list | tuple) and len(value) <= len(AXES)
    if isinstance(value, np.ndarray) and value.ndim in (1, dimension + 1):
        listed = len(value) == dimension
    items = list(value) if listed else [value]
    if all(map(_is_blank, items)) and (len(items) == dimension or not listed):
        return None
    if len(items) != dimension:
        example = '"1"' if dimension == 1 else str(["1", "0", "0"][:dimension]).replace("'", '"')
        other = f", or set dimension = {len(items)}" if len(items) > dimension else ""
        raise InputError(
            "force",
            f"has {len(items)} component{'s' * (len(items) != 1)}, but the dimension is "
            f"{dimension}; give one for each axis, as in force = {example}{other}",
        )
    return tuple(
        "0" if _is_blank(item) else given_function(item, force_field(axis, dimension))
        for axis, item in enumerate(items)
    )
