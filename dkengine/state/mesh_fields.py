"""A state's mesh, and the fields that go with it.

A mesh has its own `dimension`, `domain` and `cells`. Changing `cells` generates a generated mesh
again, and so does changing the other two for the irregular mesh of a box.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import param

from dkengine.errors import InputError
from dkengine.experiment import box_keys, mesh_keys
from dkengine.mesh import Mesh
from dkengine.schemes import SCHEMES

OWN_KEYS = ("dimension", "domain", "cells")
FEWEST_CELLS = 4


class MeshParameter(param.ClassSelector):  # type: ignore[type-arg]
    """A mesh, or None for a grid. It takes every form that `Experiment` does."""

    def __set__(self, owner: Any, value: Any) -> None:
        super().__set__(owner, None if value is None else mesh_keys.mesh_or_file(value))


def recipe_of(mesh: Mesh) -> dict[str, Any]:
    """Empty unless the mesh is generated."""
    return getattr(mesh, "recipe", None) or {}


def free_keys(mesh: Mesh) -> tuple[str, ...]:
    """Those of `OWN_KEYS` that can be changed on this mesh."""
    shape = recipe_of(mesh).get("shape")
    return OWN_KEYS if shape == "irregular" else ("cells",) if shape else ()


def regenerated(mesh: Mesh | None, before: Mesh | None) -> bool:
    """Whether both are generated meshes of one shape."""
    shapes = [each and recipe_of(each).get("shape") for each in (mesh, before)]
    return shapes[0] is not None and shapes[0] == shapes[1]


def own_fields(mesh: Mesh) -> dict[str, Any]:
    """Without a recipe, `cells` are those of a grid that is about as fine."""
    d, ends = mesh.dimension, list(zip(mesh.lower, mesh.upper, strict=True))
    if (cells := recipe_of(mesh).get("cells")) is None:
        width = (math.factorial(d) * mesh.volumes.mean()) ** (1 / d)
        cells = [max(FEWEST_CELLS, round(float(np.ptp(pair) / width))) for pair in ends]
    return {"dimension": d, "domain": box_keys.domain(ends, d), "cells": box_keys.cells(cells, d)}


def arriving_fields(mesh: Mesh, before: Mesh | None, scheme: str) -> dict[str, Any]:
    """What a mesh brings when it takes the place of a grid, or of the mesh `before`.

    Its boundary reflects, unless it is an irregular mesh or has the same bounds as that one.
    """
    fields = own_fields(mesh)
    if not SCHEMES[scheme].elements:
        fields["scheme"] = mesh_keys.element_for(scheme)
    same_bounds = before and (before.lower, before.upper) == (mesh.lower, mesh.upper)
    if not same_bounds and "domain" not in free_keys(mesh):
        fields["boundary"] = box_keys.REFLECTING
    return fields


def changed_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The checked values of those of `OWN_KEYS` that are given, and are not the mesh's own."""
    own, d = own_fields(fields["mesh"]), fields["dimension"]
    checked = {"dimension": d}
    for key, check in (("domain", box_keys.domain), ("cells", box_keys.cells)):
        if fields[key] is not None:
            checked[key] = check(fields[key], d)
    return {key: value for key, value in checked.items() if value != own[key]}


def element_count(mesh: Mesh, cells: int | Sequence[int], dimension: int) -> int:
    """About how many elements a mesh would have with these cells. Nothing is generated."""
    now = np.broadcast_to(own_fields(mesh)["cells"], mesh.dimension).tolist()
    count = len(mesh.elements) * math.prod([cells] * dimension if isinstance(cells, int) else cells)
    if more := dimension - mesh.dimension:  # a cell has d! simplices, and refining makes 2^d of one
        count *= (3 << recipe_of(mesh).get("refine", 0)) ** more
    return int(count // math.prod(now))


def experiment_keys(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The keys `mesh`, `cells` and `domain` of the experiment that fields with a mesh describe."""
    mesh, changed = fields["mesh"], changed_fields(fields)
    for key in (key for key in changed if key not in free_keys(mesh)):
        finer = "refine the mesh, or " * (key == "cells")
        raise InputError(key, f"{mesh} has its own {key}; {finer}go back to a grid")
    if changed:
        mesh = recipe_of(mesh) | changed
    return {"mesh": mesh, "cells": None, "domain": None}
