"""Reads one mesh file with meshio. `reading.py` runs this in a process with limited memory.

meshio allocates whatever a damaged header asks for, may loop for ever, and prints its warnings.
"""

import io
import pickle
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from dkengine.errors import InputError
from dkengine.meshes import formats
from dkengine.meshes.checked_mesh import FIELD
from dkengine.meshes.simplices import ONLY_SIMPLICES, Simplices, from_cells

MEMORY_BYTES = 2**30  # beyond what the libraries take


def _by_meshio(content: bytes, ending: str, path: Path | None, folder: Path) -> Any:
    import meshio

    if ending in formats.DISK_FORMATS:
        return getattr(meshio, formats.DISK_FORMATS[ending]).read(str(path))
    if (module := formats.FORMATS[ending]) == "gmsh":
        content = formats.bare_gmsh(content)
    elif module == "xdmf":
        content = formats.bare_xdmf(content, path.parent if path else None)
    elif module == "vtk":
        content = formats.bare_vtk(content)
    elif module == "vtu":
        formats.check_vtu(content)
    copy = folder / f"mesh{ending}"
    copy.write_bytes(content)
    return getattr(meshio, module).read(str(copy))


def read(content: bytes, ending: str, path: Path | None, folder: Path) -> Simplices:
    """`path` is None for an upload. `folder` must be empty, since some readers look around."""
    printed = io.StringIO()
    try:
        with redirect_stdout(printed), redirect_stderr(printed), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            mesh = _by_meshio(content, ending, path, folder)
        if "cannot handle" in " ".join(printed.getvalue().split()):  # and has left them out
            raise InputError(FIELD, f"it has cells of an unknown type; {ONLY_SIMPLICES}")
        return from_cells(mesh.points, ((block.type, block.data) for block in mesh.cells))
    except InputError:
        raise
    except MemoryError:
        raise formats.too_large() from None
    except (Exception, SystemExit) as error:
        if "parametric nodes" in str(error):
            raise formats.unreadable("it was saved with Mesh.SaveParametric") from None
        raise formats.unreadable(
            str(error) if isinstance(error, formats.DamagedFileError) else ""
        ) from None


def _limit_memory() -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        import psutil

        most = psutil.Process().memory_info().vms + MEMORY_BYTES
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (most, most))


if __name__ == "__main__":
    _limit_memory()
    answer: Simplices | InputError
    try:
        answer = read(*pickle.load(sys.stdin.buffer))
    except InputError as refusal:
        answer = refusal
    pickle.dump(answer, sys.stdout.buffer)
