"""The key `mesh`, and what it decides of the keys `dimension`, `cells`, `domain` and `scheme`."""

from collections.abc import Mapping
from typing import Any

from dkengine.errors import InputError
from dkengine.experiment import box_keys, mesh_recipes, resolution
from dkengine.mesh import Mesh
from dkengine.meshes import refined
from dkengine.meshes.plain_data import unpacked
from dkengine.schemes import SCHEMES
from dkengine.validation.values import check_keys, whole_number


class _UnsetNumber(int):
    pass


class _UnsetText(str):
    pass


# The defaults in a box. Each equals the plain value, but can be told from one that was typed.
UNSET_DIMENSION: int = _UnsetNumber(1)
UNSET_SCHEME: str = _UnsetText("fd2")
DEFAULT_ELEMENT = "fe1"


def mesh(value: Any) -> Mesh:
    if isinstance(value, str):
        value = {"shape": value}
    if not isinstance(value, Mapping):
        return value
    keys = dict(value)
    times = whole_number(keys.pop("refine", 0), "mesh.refine", 0, 10)
    if "shape" in keys:
        return refined(mesh_recipes.generated(keys), times)
    check_keys(keys, ("points", "elements"), {}, "mesh.")
    arrays = {k: unpacked(v, k) if isinstance(v, str) else v for k, v in keys.items()}
    return refined(Mesh(**arrays), times)


def element_for(scheme: str) -> str:
    """The elements of the same order as a scheme."""
    return f"fe{SCHEMES[scheme].order // 2}"


def _scheme(value: Any, dimension: int) -> str:
    name = resolution.scheme_name(DEFAULT_ELEMENT if value is UNSET_SCHEME else value, dimension)
    if not SCHEMES[name].elements:
        raise InputError(
            "scheme",
            f"{name} needs a regular grid, and a mesh takes finite elements; "
            f"use {element_for(name)}, which has the same order",
        )
    return name


def _bounds(found: Mesh, domain: Any) -> Any:
    """The bounding box, as a value of `domain`. A `domain` that was given must be just that."""
    try:
        ends = box_keys.domain(list(zip(found.lower, found.upper, strict=True)), found.dimension)
        box_keys.geometry(ends, box_keys.REFLECTING, found.dimension)
    except InputError as error:
        raise InputError("mesh", error.problem) from None
    if domain is not None and box_keys.domain(domain, found.dimension) != ends:
        raise InputError(
            "domain",
            "the mesh gives the domain; leave `domain` out, or for a generated mesh write it "
            'within, as in mesh = { shape = "irregular", domain = [0, 1] }',
        )
    return ends


def space(
    given: Any, dimension: Any, cells: Any, domain: Any, boundary: Any, scheme: Any
) -> dict[str, Any]:
    """The checked values of these six keys, with a mesh or without."""
    if given is None:
        d = whole_number(dimension, "dimension", 1, 3)
        if cells is None:
            raise InputError("cells", "is missing; add cells = 64, or give a mesh")
        return {
            "mesh": None,
            "dimension": d,
            "cells": box_keys.cells(cells, d),
            "scheme": resolution.scheme_name(scheme, d),
            "domain": box_keys.domain(domain, d),
            "boundary": box_keys.boundary(box_keys.PERIODIC if boundary is None else boundary, d),
        }
    if cells is not None:
        raise InputError(
            "cells",
            "a mesh has its own elements, so give `cells` or `mesh` and not both; for a finer "
            'mesh, write as in mesh = { shape = "disc", cells = 32 } or { file = …, refine = 1 }',
        )
    found = mesh(given)
    d = found.dimension
    if dimension is not UNSET_DIMENSION and whole_number(dimension, "dimension", 1, 3) != d:
        raise InputError(
            "dimension", f"is {dimension}, but {found} has dimension {d}; leave `dimension` out"
        )
    return {
        "mesh": found,
        "dimension": d,
        "cells": None,
        "scheme": _scheme(scheme, d),
        "domain": _bounds(found, domain),
        "boundary": box_keys.boundary(box_keys.REFLECTING if boundary is None else boundary, d),
    }
