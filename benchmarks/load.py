"""A lecture hall on one server, over loopback. The clients share the machine with it.

python -m benchmarks.load [--nginx] [class] [changing] [lesson] [resting] [visits] [heavy] [images]
"""

import argparse
import asyncio
from collections.abc import AsyncIterator, Callable

from benchmarks.driving import Server
from benchmarks.load_class import PAUSES, UNSEEN, Lesson, attending
from benchmarks.load_nginx import two_processes
from benchmarks.load_server import (
    Usage,
    cores_used,
    dkengine_serve,
    megabytes,
    seconds_until_idle,
)
from benchmarks.load_student import Student
from benchmarks.measure import Row
from benchmarks.page import play

Rows = AsyncIterator[Row]
STUDENTS, CHANGING, HALL, VISITS = 30, 60, 100, 300
STEP = "panel=lessons&lesson=fluctuations&preset=wide-well&particles=1000&cells=32&moment=2,0"
MOMENTS = "".join(f"({i},{j})" for i in range(5) for j in range(5) if i + j)
# Each is at several of the default limits at once.
HEAVIEST = {
    "32³ elements": "preset=ball&scheme=fe1&cells=32&dt=0.001&time1=0.45&moments=(2,0)(1,1)",
    "10,000 steps": f"cells=512&time1=10&time2=10&moments={MOMENTS}",
}


def _fared(name: str, lesson: Lesson, frame_rate: int = 10) -> list[Row]:
    return [
        Row(f"{name}: slowest frame rate", lesson.slowest_frame_rate, "/s", least=frame_rate),
        Row(f"{name}: changed control, 95th percentile", lesson.answer, "s", most=1),
        Row(f"{name}: then a running moment, 95th percentile", lesson.estimate, "s", most=3),
        Row(f"{name}: longest wait for it to go on", lesson.longest_wait, "s"),
    ]


def _used(name: str, usage: Usage) -> list[Row]:
    shares = zip(("the server", "the clients"), usage.shares(), strict=True)
    return [Row(f"{name}: {who} took", share, "% of the machine") for who, share in shares]


async def whole_class(server: Server) -> Rows:
    async with attending(server, STUDENTS) as group:
        yield Row(f"{STUDENTS} clients: all have joined", group.seconds_to_join, "s", most=30)
        browsing = asyncio.create_task(play(server, ""))
        for row in _fared(f"{STUDENTS} clients", await group.work(25)):
            yield row
        while not browsing.done():
            await group.work(PAUSES[1])
        rate, _ = await browsing
        yield Row("Chromium among them: frame rate", rate, "/s", least=10)
        yield Row("memory with the clients", megabytes(server), "MB", most=1500)
    yield Row("idle after the last tab closes", await seconds_until_idle(server), "s", most=2)


async def changing(server: Server) -> Rows:
    name = f"{CHANGING} clients, each changing N"
    async with attending(server, CHANGING) as group:
        yield Row(f"{name}: all have joined", group.seconds_to_join, "s")
        usage = Usage(server)
        for row in _fared(name, await group.work(25)) + _used(name, usage):
            yield row
        yield Row(f"{name}: memory", megabytes(server), "MB", most=1500)
    yield Row("idle after the last tab closes", await seconds_until_idle(server), "s")


async def lesson(server: Server) -> Rows:
    name, usage = f"{HALL} clients on one step", Usage(server)
    async with attending(server, HALL, STEP, seed=1) as group:
        yield Row(f"{name}: all have joined", group.seconds_to_join, "s", most=90)
        for row in _used("while they join", usage):
            yield row
        for row in _fared(name, await group.follow(25), frame_rate=15) + _used(name, usage):
            yield row
        yield Row(f"{name}: memory", megabytes(server), "MB", most=1500)


async def resting(server: Server) -> Rows:
    async with attending(server, STUDENTS, "budget=16") as group:
        yield Row(f"{STUDENTS} tabs in sight", 100 * await cores_used(server, 2), "% of a core")
        for student in group.students:
            student.set_awake(False)
        await asyncio.sleep(2)
        used = 100 * await cores_used(server, 4)
        yield Row("the same tabs hidden or idle", used, "% of a core", most=2)


async def heavy(server: Server) -> Rows:
    async with attending(server, STUDENTS - 1) as group:
        for name, query in HEAVIEST.items():
            neighbour = await Student.arrive(f"{server.url}?{query}&particles=1e6&speed=4")
            lesson = await group.work(12)
            await neighbour.until(lambda: neighbour.moving)  # noqa: B023
            if neighbour.sees("The link applies, except"):
                raise RuntimeError(f"?{query} is past the server's limits")
            neighbour.leave()
            for row in _fared(f"beside a tab with {name}", lesson):
                yield row


async def images(server: Server) -> Rows:
    async with attending(server, STUDENTS, "preset=two-bumps") as group:
        for row in _fared(f"{STUDENTS} clients in d = 2", await group.work(12, 100_000)):
            yield row


async def visits(server: Server) -> Rows:
    async def visit() -> None:
        number = next(UNSEEN)
        student = await Student.join(f"{server.url}?seed={number}&particles={number}")
        await student.until(lambda: student.sampled)
        student.leave()

    memory = {}
    for count in range(10, VISITS + 1, 10):
        await asyncio.gather(*(visit() for _ in range(10)))
        memory[count] = megabytes(server)
        if count % 30 == 0:
            yield Row(f"memory after {count} visits", memory[count], "MB", most=1500)
    # Each visit brings a new experiment, so at first the caches fill.
    yield Row("growth over the second half", memory[VISITS] / memory[VISITS // 2], "×", most=1.03)


PARTS: dict[str, Callable[[Server], Rows]] = {
    "class": whole_class,
    "changing": changing,
    "lesson": lesson,
    "resting": resting,
    "visits": visits,
    "heavy": heavy,
    "images": images,
}


async def measure(server: Server, names: list[str]) -> None:
    print("| measure | found | target |\n| --- | --- | --- |")
    for name in names:
        async for row in PARTS[name](server):
            print(row, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--nginx", action="store_true", help="use two processes behind nginx")
    options = parser.parse_args()
    if not set(options.parts) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    serve = two_processes if options.nginx else dkengine_serve
    with serve({"DKENGINE_MAX_TABS": "1000"}) as server:
        asyncio.run(measure(server, options.parts))


if __name__ == "__main__":
    main()
