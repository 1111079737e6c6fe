"""A checked mesh from a file, an upload or another library's object."""

import codecs
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dkengine.errors import InputError
from dkengine.meshes import formats, simplices
from dkengine.meshes.checked_mesh import FIELD, CheckedMesh
from dkengine.meshes.checks import checked
from dkengine.meshes.plain_data import unpacked
from dkengine.validation import limits, text
from dkengine.validation.values import check_keys, described

SECONDS, SECONDS_PER_BYTE = 30, 3e-6  # the time that reading a file may take
HINTS = {
    **dict.fromkeys(("vertices", "nodes", "p", "coordinates"), "did you mean points?"),
    **dict.fromkeys(("triangles", "tetrahedra", "simplices", "t"), "did you mean elements?"),
    "cells": 'did you mean elements? A generated mesh needs a shape, such as shape = "disc"',
}


def _in_own_process(*arguments: Any, seconds: float) -> simplices.Simplices:
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", "dkengine.meshes.reading_process"],
            input=pickle.dumps(arguments),
            capture_output=True,
            timeout=seconds,
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
        )
    except subprocess.TimeoutExpired:
        raise formats.too_large() from None
    if done.returncode:
        raise formats.unreadable()
    if isinstance(answer := pickle.loads(done.stdout), InputError):
        raise answer
    return answer


def _from_content(content: bytes, name: str, path: Path | None) -> CheckedMesh:
    if len(content) > limits.MESH_BYTES:
        raise InputError(
            FIELD,
            f"the file is past the limit of {limits.MESH_BYTES // 10**6} MB; "
            "save it in binary, or use a coarser mesh",
        )
    if not content.strip():
        raise InputError(FIELD, "the file is empty; save the mesh again")
    if content.startswith((codecs.BOM_UTF8, *text.MARKS)):  # saved again by an editor
        content = text.decode(content, FIELD, limit=limits.MESH_BYTES).encode()
    ending = formats.ending_of(content, name, on_disk=path is not None)
    seconds = SECONDS + SECONDS_PER_BYTE * len(content)
    with tempfile.TemporaryDirectory(prefix="dkengine-") as folder:
        found = _in_own_process(content, ending, path, Path(folder), seconds=seconds)
    return checked(found, name)


def _from_keys(keys: Mapping[str, Any]) -> CheckedMesh:
    check_keys(keys, ("points", "elements"), HINTS, f"{FIELD}.")
    for key in ("points", "elements"):
        if key not in keys:
            raise InputError(
                f"{FIELD}.{key}",
                'is missing; give points and elements, or a shape such as shape = "disc"',
            )
    arrays = {k: unpacked(rows, k) if isinstance(rows, str) else rows for k, rows in keys.items()}
    return checked(simplices.from_arrays(**arrays))


def read_mesh(source: Any, name: str = "") -> CheckedMesh:
    """A mesh of triangles or tetrahedra, tidied and checked, for an experiment's key `mesh`.

    source  the path of a file (Gmsh, VTU, XDMF and others), its bytes, an open binary file, a mesh
            of meshio or scikit-fem, or {"points": rows, "elements": rows counted from 0}
    name    with bytes, the file's name, whose ending tells the format where its contents do not

    Bytes cannot refer to any other file, so uploads are safe. The mesh's `notes` say what was
    converted. One that cannot be used raises `InputError`.
    """
    if isinstance(source, CheckedMesh):
        return source
    if isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(os.fsdecode(source)))
        return _from_content(text.read_file(path, FIELD, limits.MESH_BYTES), path.name, path)
    if isinstance(source, Mapping):
        return _from_keys(source)
    if found := simplices.from_object(source):
        return checked(found)
    name = str(name or getattr(source, "name", ""))
    if hasattr(type(source), "read"):
        content = text.read_stream(source, FIELD, limits.MESH_BYTES)
        source = content.encode(errors="replace") if isinstance(content, str) else content
    if isinstance(source, bytes | bytearray | memoryview):
        return _from_content(bytes(source), name.replace("\\", "/").rpartition("/")[2], None)
    raise InputError(
        FIELD,
        'must be the name of a file, a shape such as { shape = "disc" }, points and elements by '
        f"those keys, or a mesh of meshio or scikit-fem, not {described(source)}",
    )
