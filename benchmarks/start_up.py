"""How long the command line takes to start, with and without compiled kernels on disk."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.measure import Row, fastest

COMMAND = (sys.executable, "-m", "dkengine")
RUN = (*COMMAND, "run", "narrow-well", "--paths", "16", "--json")


def rows() -> Iterator[Row]:
    traced = (sys.executable, "-X", "importtime", *COMMAND[1:], "--help")
    imports = subprocess.run(traced, capture_output=True, text=True, check=True).stderr.split()
    if heavy := {"numba", "panel"}.intersection(imports):
        raise SystemExit(f"dkengine --help imports {' and '.join(heavy)}")
    with tempfile.TemporaryDirectory() as cache:

        def run() -> None:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run(RUN, env=environment, stdout=subprocess.DEVNULL, check=True)

        began = time.perf_counter()
        run()
        yield Row(
            "first run of the default preset, compiling", time.perf_counter() - began, "s", most=20
        )
        yield Row("a cached run of 16 paths, start to exit", fastest(run)[0], "s", most=1.5)
