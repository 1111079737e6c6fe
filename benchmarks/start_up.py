"""How long the command line takes to start, with and without compiled kernels on disk."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.measure import Row

COMMAND = (sys.executable, "-m", "dkengine")
RUN = (*COMMAND, "run", "narrow-well", "--paths", "16", "--json")


def seconds_to_answer(cache: str) -> float:
    environment, began = os.environ | {"NUMBA_CACHE_DIR": cache}, time.perf_counter()
    with subprocess.Popen(RUN, env=environment, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        process.stdout.readline()
        seconds = time.perf_counter() - began
        process.stdout.read()
    if process.returncode:
        raise SystemExit("dkengine run failed")
    return seconds


def rows() -> Iterator[Row]:
    traced = (sys.executable, "-X", "importtime", *COMMAND[1:], "--help")
    imports = subprocess.run(traced, capture_output=True, text=True, check=True).stderr.split()
    if heavy := {"numba", "panel"}.intersection(imports):
        raise SystemExit(f"dkengine --help imports {' and '.join(heavy)}")
    with tempfile.TemporaryDirectory() as cache:
        first, *later = (seconds_to_answer(cache) for _ in range(6))
    yield Row("first run of the default preset, compiling", first, "s", most=20)
    yield Row("a cached run, from its start to its result for 16 paths", min(later), "s", most=1.5)
