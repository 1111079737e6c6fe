"""A class at work: all arrive at the same instant, and each keeps changing a control."""

import asyncio
import itertools
import random
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from benchmarks.driving import Server
from benchmarks.load_student import Student

PAUSES = (2, 8)  # seconds between one student's changes
UNSEEN = itertools.count(3000)  # seeds and numbers of particles that no cache holds


class Lesson(NamedTuple):
    """How the class fared. The times are the 95th percentiles, in seconds."""

    slowest_frame_rate: float  # the rests between paths and the waits after changes count too
    answer: float  # from a change to the first frame
    estimate: float  # from a change to the first running moment


@dataclass
class Class:
    students: list[Student] = field(default_factory=list)
    seconds_to_join: float = 0.0

    async def work(self, seconds: float, particles: int = 0) -> Lesson:
        """Each new N is a little more than `particles`."""
        answers: list[float] = []
        estimates: list[float] = []

        async def fiddle(number: int, student: Student) -> float:
            pauses, frames, started = random.Random(number), student.frames, time.perf_counter()
            pause = pauses.uniform(0, sum(PAUSES) / 2)
            while time.perf_counter() + pause < started + seconds:
                await asyncio.sleep(pause)
                changed = time.perf_counter()
                answers.append(await student.change("Particles", particles + next(UNSEEN)))
                await student.until(lambda: student.sampled)
                estimates.append(time.perf_counter() - changed)
                pause = max(0, pauses.uniform(*PAUSES) - estimates[-1])
            await asyncio.sleep(started + seconds - time.perf_counter())
            return (student.frames - frames) / (time.perf_counter() - started)

        rates = await asyncio.gather(*itertools.starmap(fiddle, enumerate(self.students)))
        return Lesson(min(rates), *(float(np.percentile(t, 95)) for t in (answers, estimates)))

    def leave(self) -> None:
        while self.students:
            self.students.pop().leave()


@asynccontextmanager
async def attending(server: Server, size: int, query: str = "") -> AsyncIterator[Class]:
    """Each student has an empty cache, and a seed of their own."""
    links = [f"{server.url}?seed={next(UNSEEN)}&{query}" for _ in range(size)]
    started = time.perf_counter()
    students = await asyncio.gather(*(Student.join(link, empty_cache=True) for link in links))
    group = Class(students, time.perf_counter() - started)
    try:
        yield group
    finally:
        group.leave()
