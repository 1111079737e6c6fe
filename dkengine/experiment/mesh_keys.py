"""The key `mesh`, and what it decides of the keys `dimension`, `cells`, `domain` and `scheme`."""

import os
import re
from collections.abc import Mapping
from typing import Any

from dkengine.domain import Domain
from dkengine.errors import InputError
from dkengine.experiment import box_keys, mesh_recipes, resolution
from dkengine.experiment.fields import TOP_LEVEL_KEYS
from dkengine.mesh import Mesh
from dkengine.meshes import CheckedMesh, read_mesh, refined
from dkengine.meshes.periodic import matched
from dkengine.meshes.quality import mesh_warnings
from dkengine.schemes import SCHEMES
from dkengine.validation.values import check_keys, shown, whole_number


class _UnsetNumber(int):
    pass


class _UnsetText(str):
    pass


# The defaults in a box. Each equals the plain value, but can be told from one that was typed.
UNSET_DIMENSION: int = _UnsetNumber(1)
UNSET_SCHEME: str = _UnsetText("fd2")
DEFAULT_ELEMENT = "fe1"
MISPLACED = dict.fromkeys(TOP_LEVEL_KEYS, "it belongs to the experiment, outside the mesh")


def named_file(value: Any) -> Any:
    """The file's name in "room.msh" or {file = "room.msh"}, or else None."""
    if isinstance(value, Mapping):
        return value.get("file")
    is_name = isinstance(value, str | os.PathLike) and not mesh_recipes.shape_name(value)
    return value if is_name else None


def check_names_no_file(value: Any) -> None:
    if (name := named_file(value)) is not None:
        raise InputError(
            "mesh",
            f"{shown(name)} is none of the shapes {', '.join(mesh_recipes.SHAPES)}, and a file can "
            "be named only in an experiment file opened from disk; upload the mesh by itself, or "
            "in Python give dk.read_mesh(name)",
        )


def mesh(value: Any) -> CheckedMesh:
    """From any value of the key but the name of a file, so this is safe for a link's text."""
    check_names_no_file(value)
    return mesh_or_file(value)


def mesh_or_file(value: Any) -> CheckedMesh:
    is_word = isinstance(value, str) and re.fullmatch(r"[\w -]*", value)
    if mesh_recipes.shape_name(value) or (is_word and not os.path.isfile(value)):
        value = {"shape": value}
    if not isinstance(value, Mapping):
        return read_mesh(value)
    keys = dict(value)
    times = whole_number(keys.pop("refine", 0), "mesh.refine", 0, 10)
    if "shape" in keys:
        return refined(mesh_recipes.generated(keys), times)
    if "file" in keys:
        check_keys(keys, ("file", "refine"), MISPLACED, "mesh.")
    return refined(read_mesh(keys.get("file", keys)), times)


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
    found = mesh_or_file(given)
    d = found.dimension
    if dimension is not UNSET_DIMENSION and whole_number(dimension, "dimension", 1, 3) != d:
        raise InputError(
            "dimension", f"is {dimension}, but {found} has dimension {d}; leave `dimension` out"
        )
    scheme = _scheme(scheme, d)
    boundary = box_keys.boundary(box_keys.REFLECTING if boundary is None else boundary, d)
    found = matched(found, box_keys.geometry(_bounds(found, domain), boundary, d).periodic)
    return {
        "mesh": found,
        "dimension": d,
        "cells": None,
        "scheme": scheme,
        "domain": _bounds(found, None),
        "boundary": boundary,
    }


def check_interaction(found: Mesh | None) -> None:
    if found:
        raise InputError(
            "interaction",
            "interactions need a regular grid, and do not run on a mesh; leave `interaction` out, "
            "or give `cells` and `domain` in place of `mesh`",
        )


def warnings(found: CheckedMesh | None, domain: Domain) -> tuple[str, ...]:
    if found is None:
        return ()
    return tuple(f"mesh: {note}" for note in found.notes + mesh_warnings(found, domain.periodic))
