"""Generated meshes, from the keys that a user writes: mesh = { shape = "disc", cells = 16 }."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from dkengine import meshes
from dkengine.errors import InputError
from dkengine.experiment import box_keys
from dkengine.experiment.fields import is_list
from dkengine.meshes import CheckedMesh
from dkengine.validation import limits
from dkengine.validation.values import check_keys, real_number, shown, suggestion, whole_number

HINTS = {
    **dict.fromkeys(("h", "n", "rings", "size"), "did you mean cells?"),
    **dict.fromkeys(("boundary", "scheme"), "it belongs to the experiment, outside the mesh"),
}


def irregular_mesh(
    cells: int | Sequence[int] = 16, domain: Any = None, dimension: int | None = None, seed: int = 0
) -> CheckedMesh:
    """A mesh of a box whose vertices are moved at random, by up to about a quarter of a cell.

    `cells` and `domain` are as in an experiment. The dimension is 2, unless they list three axes.
    Opposite faces match, so the mesh may be periodic. A seed gives the same mesh everywhere.
    """
    if dimension is None:
        axes = domain if is_list(domain) and any(map(is_list, domain)) else cells
        dimension = 3 if is_list(axes) and len(axes) == 3 else 2  # type: ignore[arg-type]
    dimension = whole_number(dimension, "dimension", 2, 3)
    box = box_keys.geometry(box_keys.domain(domain, dimension), box_keys.PERIODIC, dimension)
    seed = whole_number(seed, "seed", 0, limits.SEED)
    return meshes.irregular_mesh(box, box_keys.cells(cells, dimension), seed)


def _between(value: Any, field: str, lowest: float, highest: float) -> float:
    if not lowest <= (found := real_number(value, field)) <= highest:
        raise InputError(field, f"must be from {lowest:g} to {highest:g}, not {found:g}")
    return found


def _disc(cells: int = 16, radius: float = 1.0) -> CheckedMesh:
    radius = _between(radius, "radius", box_keys.SHORTEST, box_keys.LONGEST / 2)
    return meshes.disc_mesh(whole_number(cells, "cells", 1, 10**15), radius)


def _two_rooms(cells: int = 20, door: float = 0.2) -> CheckedMesh:
    door = _between(door, "door", 0.01, 0.9)
    return meshes.two_rooms_mesh(whole_number(cells, "cells", 1, 10**15), door)


SHAPES: dict[str, Callable[..., CheckedMesh]] = {
    "irregular": irregular_mesh,
    "disc": _disc,
    "two-rooms": _two_rooms,
}


@contextmanager
def _within_mesh() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        field = error.field if error.field == "mesh" else f"mesh.{error.field}"
        raise InputError(field, error.problem) from None


def shape_name(value: Any) -> str:
    """The key of `SHAPES` that a value spells, or nothing."""
    name = value.strip().lower().replace("disk", "disc") if isinstance(value, str) else ""
    return name if name in SHAPES else ""


def generated(recipe: Mapping[str, Any]) -> CheckedMesh:
    """The mesh of a `shape` and that shape's own keys."""
    keys = dict(recipe)
    shape = keys.pop("shape")
    with _within_mesh():
        if not (name := shape_name(shape)):
            raise InputError("shape", f"{shown(shape)} is unknown; {suggestion(shape, SHAPES)}")
        check_keys(keys, [*inspect.signature(SHAPES[name]).parameters, "refine"], HINTS)
        return SHAPES[name](**keys)
