"""A class at work: all arrive at the same instant, and each keeps changing a control."""

import asyncio
import itertools
import random
import time
from collections.abc import AsyncIterator, Awaitable, Callable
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
    longest_wait: float  # of any student, for a running moment to go on


@dataclass
class Class:
    students: list[Student] = field(default_factory=list)
    seconds_to_join: float = 0.0

    async def work(self, seconds: float, particles: int = 0) -> Lesson:
        """Each new N is a little more than `particles`."""
        answers: list[float] = []
        estimates: list[float] = []

        async def fiddle(number: int, student: Student) -> None:
            pauses, started = random.Random(number), time.perf_counter()
            pause = pauses.uniform(0, sum(PAUSES) / 2)
            while time.perf_counter() + pause < started + seconds:
                await asyncio.sleep(pause)
                changed = time.perf_counter()
                answers.append(await student.change("Particles", particles + next(UNSEEN)))
                await student.until(lambda: student.sampled)
                estimates.append(time.perf_counter() - changed)
                pause = max(0, pauses.uniform(*PAUSES) - estimates[-1])
            await asyncio.sleep(started + seconds - time.perf_counter())

        return await self._watch(fiddle, answers, estimates)

    async def follow(self, seconds: float) -> Lesson:
        """Within a few seconds all press the lesson's button that runs the step, and then watch."""
        answers: list[float] = []
        estimates: list[float] = []

        async def press(number: int, student: Student) -> None:
            end = time.perf_counter() + seconds
            await asyncio.sleep(random.Random(number).uniform(0, PAUSES[1]))
            changed = time.perf_counter()
            answers.append(await student.change("Run this step"))
            await student.until(lambda: student.sampled)
            estimates.append(time.perf_counter() - changed)
            await asyncio.sleep(end - time.perf_counter())

        return await self._watch(press, answers, estimates)

    async def _watch(
        self, act: Callable[[int, Student], Awaitable[None]], *times: list[float]
    ) -> Lesson:
        async def frame_rate(number: int, student: Student) -> float:
            frames, started, student.longest_wait = student.frames, time.perf_counter(), 0.0
            await act(number, student)
            return (student.frames - frames) / (time.perf_counter() - started)

        rates = await asyncio.gather(*itertools.starmap(frame_rate, enumerate(self.students)))
        answer, estimate = (float(np.percentile(found, 95)) for found in times)
        return Lesson(min(rates), answer, estimate, max(s.longest_wait for s in self.students))

    def leave(self) -> None:
        while self.students:
            self.students.pop().leave()


@asynccontextmanager
async def attending(
    server: Server, size: int, query: str = "", seed: int | None = None
) -> AsyncIterator[Class]:
    """Each student has an empty cache and, unless `seed` is given, a seed of their own."""
    teacher = await Student.join(f"{server.url}?seed={next(UNSEEN)}&{query}")
    await teacher.until(lambda: teacher.sampled)  # now the kernels are compiled
    teacher.leave()
    links = [f"{server.url}?seed={seed or next(UNSEEN)}&{query}" for _ in range(size)]
    started = time.perf_counter()
    students = await asyncio.gather(*(Student.join(link, empty_cache=True) for link in links))
    group = Class(students, time.perf_counter() - started)
    try:
        yield group
    finally:
        group.leave()
