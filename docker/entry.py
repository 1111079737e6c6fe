"""Becomes `dkengine`, with the best kernels that this processor can run."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from levels import KERNELS, host_features, supported, variables


def use_kernels(level: str) -> None:
    """Numba reads only a cache that it can also write, so it gets a copy."""
    try:
        cache = Path(tempfile.gettempdir(), f"dkengine-kernels-{os.getuid()}", level)
        shutil.copytree(KERNELS / level, cache, dirs_exist_ok=True)
    except OSError:
        print(
            "Warning: /tmp is not writable, so the kernels are compiled again; add --tmpfs /tmp",
            file=sys.stderr,
        )
    else:
        os.environ.update(variables(level, cache))


if __name__ == "__main__":
    use_kernels(next(level for level in supported(host_features()) if (KERNELS / level).is_dir()))
    os.execvp("dkengine", ["dkengine", *sys.argv[1:]])
