"""A mesh as plain data, for experiment files: its recipe, lists of numbers, or packed text."""

import base64
import copy
import re
from typing import Any

import numpy as np

from dkengine.errors import InputError
from dkengine.grid import Array
from dkengine.mesh import Mesh
from dkengine.meshes.checked_mesh import FIELD, CheckedMesh

MOST_LISTED = 200  # elements: a larger mesh is packed
TYPES = {"float64": "<f8", "uint16": "<u2", "uint32": "<u4"}
PACKED = re.compile(rf"(?:{'|'.join(TYPES)}):\d:[A-Za-z0-9+/=]*+")


def _packed(array: Array, kind: str) -> str:
    """As in "float64:2:AAAA…": the type, the columns, and the little-endian rows in Base64."""
    text = base64.b64encode(array.astype(TYPES[kind]).tobytes()).decode()
    return f"{kind}:{array.shape[1]}:{text}"


def unpacked(text: str, key: str) -> Array:
    try:
        kind, columns, rows = text.split(":", 2)
        values = np.frombuffer(base64.b64decode(rows, validate=True), TYPES[kind])
        return values.reshape(-1, int(columns))
    except (ValueError, KeyError, OverflowError):
        raise InputError(
            f"{FIELD}.{key}",
            "the packed numbers are damaged; save the experiment again, or give rows of numbers",
        ) from None


def mesh_to_dict(mesh: Mesh) -> dict[str, Any]:
    """What the key `mesh` reads back as an equal mesh."""
    if isinstance(mesh, CheckedMesh) and mesh.recipe:
        return copy.deepcopy(mesh.recipe)
    if len(mesh.elements) <= MOST_LISTED:
        return {"points": mesh.points.tolist(), "elements": mesh.elements.tolist()}
    numbers = _packed(mesh.elements, "uint16" if len(mesh.points) <= 2**16 else "uint32")
    return {"points": _packed(mesh.points, "float64"), "elements": numbers}
