"""`dkengine serve` on a free loopback port, and what it uses."""

import asyncio
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import psutil

from benchmarks.driving import ROOT, Server
from dkengine.resources.cores import cores

COMMAND = (sys.executable, "-m", "dkengine")
IDLE = 0.05  # of one core; the system counts processor time in hundredths of a second
WINDOW = 0.5


@contextmanager
def dkengine_serve(
    environment: Mapping[str, str] | None = None,
    command: Sequence[str | Path] = COMMAND,
    folder: Path = ROOT,
) -> Iterator[Server]:
    variables = {**os.environ, "DKENGINE_PORT": "0", **(environment or {})}
    with subprocess.Popen(
        [*command, "serve"], cwd=folder, env=variables, stdout=subprocess.PIPE
    ) as process:
        try:
            assert process.stdout
            if not (found := re.search(r"http\S+", process.stdout.readline().decode())):
                raise RuntimeError("dkengine serve did not start")
            yield Server(f"{found[0]}app", process)
        finally:
            process.terminate()


def _processes(server: Server) -> list[psutil.Process]:
    return [psutil.Process(process.pid) for process in (server.process, *server.behind)]


def megabytes(server: Server) -> float:
    return sum(process.memory_info().rss for process in _processes(server)) / 1e6


def processor_seconds(server: Server) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in _processes(server))


class Usage:
    """The processor time of the server and of the clients, which all run in this process."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._before = self._clocks()

    def _clocks(self) -> tuple[float, float, float]:
        return time.perf_counter(), processor_seconds(self._server), time.process_time()

    def shares(self) -> tuple[float, float]:
        """The server's and the clients' per cent of the machine, since the last call."""
        before, self._before = self._before, self._clocks()
        wall, server, clients = (b - a for a, b in zip(before, self._before, strict=True))
        return 100 * server / wall / cores(), 100 * clients / wall / cores()


async def cores_used(server: Server, seconds: float) -> float:
    before = processor_seconds(server)
    await asyncio.sleep(seconds)
    return (processor_seconds(server) - before) / seconds


async def seconds_until_idle(server: Server, watched: float = 8) -> float:
    """The end of the last busy moment, so that a late burst of tidying counts too."""
    started, last_busy = time.perf_counter(), 0.0
    while time.perf_counter() - started < watched:
        if await cores_used(server, WINDOW) > IDLE:
            last_busy = time.perf_counter() - started
    return last_busy
