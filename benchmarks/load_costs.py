"""The server's processor time for a tab and for a changed control, as lines of JSON.

benchmarks/load_release.py runs this file in each version's folder, so the imports below are that
version's own server and clients.

load_costs.py [sampling]
"""

import asyncio
import itertools
import json
import sys
import time

from benchmarks.driving import Server
from benchmarks.load_server import cores_used, dkengine_serve, processor_seconds
from benchmarks.load_student import Student

TABS, ROUNDS, ROUND_SECONDS = 12, 3, 3
PLAYING_SECONDS, SAMPLING_SECONDS = 9, 40
FEW_PATHS = 1000  # so that sampling ends at once, and does not take whatever time is left
UNSEEN = itertools.count(3000)


def report(name: str, seconds: float) -> None:
    print(json.dumps([name, 1000 * seconds]), flush=True)


async def join(server: Server) -> list[Student]:
    students = [await Student.join(server.url) for _ in range(TABS)]
    await students[-1].until(lambda: students[-1].sampled)
    return students


async def playing(server: Server) -> float:
    await asyncio.sleep(2)
    return await cores_used(server, PLAYING_SECONDS) / TABS


async def changing(server: Server, students: list[Student], alike: bool) -> float:
    """For each change, with the playing that follows it."""

    async def change(number: int, value: int) -> None:
        await asyncio.sleep(number * ROUND_SECONDS / TABS)
        await students[number].change("Particles", value)
        await students[number].until(lambda: students[number].sampled)

    before = processor_seconds(server)
    for _ in range(ROUNDS):
        common = next(UNSEEN)
        await asyncio.gather(*(change(n, common if alike else next(UNSEEN)) for n in range(TABS)))
    await asyncio.sleep(1)
    return (processor_seconds(server) - before) / (ROUNDS * TABS)


async def measure(server: Server, sampling: bool) -> None:
    first = await Student.join(f"{server.url}?particles=2000")  # this compiles the kernels
    await first.until(lambda: first.sampled)
    await first.change("Particles", 2001)
    first.leave()
    before, started = processor_seconds(server), time.perf_counter()
    students = await join(server)
    if sampling:
        await asyncio.sleep(started + SAMPLING_SECONDS - time.perf_counter())
        used = (processor_seconds(server) - before) / (time.perf_counter() - started)
        report(f"a second of a tab's first {SAMPLING_SECONDS}, all on one link", used / TABS)
        return
    report("opening a tab", (processor_seconds(server) - before) / TABS)
    for alike, whose in ((True, "all with one N"), (False, "each with its own N")):
        started = time.perf_counter()
        each = await changing(server, students, alike)
        between = (time.perf_counter() - started) / ROUNDS
        rate = await playing(server)
        report(f"a second of a playing tab, {whose}", rate)
        report(f"a changed control, {whose}", each - rate * between)


if __name__ == "__main__":
    sampling = "sampling" in sys.argv
    with dkengine_serve({} if sampling else {"DKENGINE_MAX_PATHS": str(FEW_PATHS)}) as server:
        asyncio.run(measure(server, sampling))
