"""Long runs: two workers against one, Dask against threads, checkpoints, and peak memory.

python -m benchmarks.runs [--seconds 60]
"""

import argparse
import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from distributed import Client, LocalCluster

import dkengine as dk
from dkengine.runs.checkpoints import INTERVAL, Checkpoints
from dkengine.runs.job import Job

PRESET = "narrow-well"
WORKERS = 2


def wall_seconds(paths: int, **options: Any) -> float:
    began = time.perf_counter()
    dk.run(PRESET, paths, progress=False, **options)
    return time.perf_counter() - began


def speed_up(paths: int) -> float:
    """Of two workers over one, from the best of three alternating rounds."""
    rounds = [[wall_seconds(paths, workers=k) for k in (1, WORKERS)] for _ in range(3)]
    one, two = map(min, zip(*rounds, strict=True))
    return one / two


def dask_seconds(paths: int) -> float:
    """On worker processes that are up and have loaded their kernels."""
    cluster = LocalCluster(
        n_workers=WORKERS,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.ERROR,
    )
    with cluster, Client(cluster) as client:
        dk.run(PRESET, 20_000, executor=client)
        return wall_seconds(paths, executor=cluster.scheduler_address)


def checkpoint_share(paths: int, folder: Path) -> float:
    """The share of a run spent saving, with the imports that the first save needs."""
    began = time.perf_counter()
    with Checkpoints(folder / "checkpoints.nc", False, INTERVAL) as checkpoints:
        Job.new(PRESET, paths, None, 1, None, checkpoints).run(None, WORKERS, False)
    return checkpoints.seconds / (time.perf_counter() - began)


def peak_megabytes(paths: int, folder: Path) -> float:
    """Of the whole command, in a process of its own."""
    line = f"-m dkengine run {PRESET} --paths {paths} --out {paths}.nc --json"
    process = subprocess.Popen(
        [sys.executable, *line.split()],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )
    assert process.stdout and json.load(process.stdout)["paths"] == paths
    usage = os.wait4(process.pid, 0)[2]
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="the length of the long runs")
    seconds = parser.parse_args().seconds
    dk.run(PRESET, 1000)
    paths = round(seconds * 20_000 / wall_seconds(20_000, workers=WORKERS))
    print(f"{PRESET}, all three models, {paths:,} paths in a long run", flush=True)

    with tempfile.TemporaryDirectory() as name:
        few, many = (peak_megabytes(paths // k, Path(name)) for k in (20, 2))
        print(f"peak memory at ten times the paths: {many / few:.3f} ({few:.0f}, {many:.0f} MB)")
        share = checkpoint_share(paths, Path(name))
        print(f"time spent on checkpoints: {100 * share:.2f} % (wanted: under 2)", flush=True)
    print(f"two workers against one: {speed_up(paths // 15):.2f} (wanted: 1.8)", flush=True)
    threads, dask = wall_seconds(paths, workers=WORKERS), dask_seconds(paths)
    print(f"time on Dask against threads: {dask / threads:.3f} (wanted: under 1.15)")


if __name__ == "__main__":
    main()
