"""The attributes and numbers in an HDF5 file, as plain arrays.

A damaged file can crash the HDF5 library or send it into an endless loop. A server therefore reads
uploads in a subprocess, which runs this file. It imports nothing of dkengine, to start quickly.
"""

import io
import subprocess
import sys
from typing import IO, Any

import numpy as np

SECONDS = 30


def contents(stream: IO[bytes], most_bytes: int) -> dict[str, Any]:
    """Variables by name, and attributes by "@name". Pointers to other files are never followed.

    Raises MemoryError past `most_bytes`, and almost any other exception for a damaged file.
    """
    import h5py

    found = {}
    with h5py.File(stream, "r") as file:
        for name in set(file.attrs) - {"coordinates"}:  # xarray's own, and of variable length
            value = np.asarray(file.attrs[name]).squeeze()
            if value.ndim == 0 and isinstance(item := value.item(), str | bytes | int | float):
                found[f"@{name}"] = np.asarray(item.encode() if isinstance(item, str) else item)
        for name in file:
            hard = isinstance(file.get(name, getlink=True), h5py.HardLink)
            if not hard or not isinstance(variable := file[name], h5py.Dataset):
                continue
            if variable.dtype.kind in "iuf" and not (variable.external or variable.is_virtual):
                most_bytes -= variable.size * 8
                if most_bytes < 0:
                    raise MemoryError
                found[name] = np.asarray(variable[()])
    return found


def contents_in_isolation(data: bytes, most_bytes: int) -> dict[str, Any]:
    """The same, read in a process of its own."""
    command = [sys.executable, "-P", __file__, str(most_bytes)]
    done = subprocess.run(command, input=data, capture_output=True, timeout=SECONDS, check=True)
    with np.load(io.BytesIO(done.stdout), allow_pickle=False) as arrays:
        return dict(arrays)


if __name__ == "__main__":
    archive = io.BytesIO()
    np.savez(archive, **contents(io.BytesIO(sys.stdin.buffer.read()), int(sys.argv[1])))
    sys.stdout.buffer.write(archive.getvalue())
