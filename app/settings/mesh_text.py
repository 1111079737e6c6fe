"""A mesh in a link: a recipe such as two-rooms,door:0.3, or its own numbers. It names no file."""

from functools import lru_cache

import numpy as np

from dkengine.errors import InputError
from dkengine.experiment import mesh_keys
from dkengine.experiment.mesh_recipes import generated
from dkengine.mesh import Mesh
from dkengine.meshes import refined
from dkengine.meshes.coarsening import coarsest
from dkengine.state.mesh_fields import OWN_KEYS, recipe_of
from dkengine.validation.values import shown, whole_number

from ..server.tab_budget import LIMITS
from .packed_text import packed, unpacked

NUMBERS = "numbers"  # in place of a shape
MOST_REFINEMENTS = 10


def mesh_text(mesh: Mesh | None) -> str:
    """A recipe's cells, domain and dimension are left out, as they are fields of the link."""
    if mesh is None:
        return ""
    keys = dict(recipe_of(mesh)) or _numbers(mesh)
    options = (f"{k}:{value}" for k, value in keys.items() if k not in ("shape", *OWN_KEYS))
    return ",".join([str(keys["shape"]), *options])


@lru_cache(maxsize=16)
def _numbers(mesh: Mesh) -> dict[str, str | int]:
    coarse, times = coarsest(mesh)
    return {
        "shape": NUMBERS,
        "d": mesh.dimension,
        "refine": times,
        "points": packed(coarse.points.astype("<f8").tobytes()),
        "elements": packed(coarse.elements.astype("<u4").tobytes()),
    }


def _from_numbers(keys: dict[str, str]) -> Mesh:
    try:
        d = whole_number(keys["d"], "mesh", 1, 3)
        most = 8 * d * (d + 1) * LIMITS.most_elements("fe1", d)
        points = np.frombuffer(unpacked(keys["points"], most), "<f8").reshape(-1, d)
        elements = np.frombuffer(unpacked(keys["elements"], most), "<u4").reshape(-1, d + 1)
    except (ValueError, KeyError):
        problem = "it is cut short, damaged or too large for this server; copy the link again"
        raise InputError("mesh", problem) from None
    LIMITS.check_elements(len(elements), "fe1", d)
    return mesh_keys.mesh({"points": points, "elements": elements})


def read_mesh(text: str) -> Mesh | None:
    """A recipe gives its shape with the default cells, which is quick."""
    shape, *options = (part.strip() for part in text.split(","))
    if shape.lower() in ("", "none"):
        return None
    keys = dict(option.partition(":")[::2] for option in options)
    for key in keys.keys() & set(OWN_KEYS):
        raise InputError("mesh", f"{shown(key)} is a field of its own; write &{key}=…")
    times = whole_number(keys.pop("refine", 0), "mesh", 0, MOST_REFINEMENTS)
    mesh = _from_numbers(keys) if shape == NUMBERS else generated(keys | {"shape": shape})
    LIMITS.check_elements(len(mesh.elements) << mesh.dimension * times, "fe1", mesh.dimension)
    return refined(mesh, times)
