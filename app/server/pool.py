"""The thread pool that all tabs share.

Each priority has a queue with its own threads, so a moving path never waits for an ensemble.
A job is an iterator, and computes one item at a time, in a time slice of about 50 ms. A free
thread takes a job that has not started, if there is one. Among equals it takes the job of the tab
that has used that queue least.
"""

import asyncio
import os
import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from enum import StrEnum
from functools import partial
from typing import Any, NamedTuple

from .tab_budget import LIMITS
from .throttle import Throttle
from .turns import TURNS

SLICE_SECONDS = 0.05
PROMPT_SECONDS = 0.003  # an event loop that answers within this is not overloaded
LONGEST_REST = 0.25  # seconds between slices of sampling, however busy the server is
Callback = Callable[[], None]


class Rest(NamedTuple):
    """An item that is not delivered. Its job gives up its thread for at least this long."""

    seconds: float = 0.0


class Priority(StrEnum):
    LIVE = "checks of the controls, and moving paths"
    EXACT = "exact values"
    ENSEMBLE = "sampling, which also waits while the tab is paused"
    MOVIE = "movies, each of which keeps its thread to the end"


@dataclass(eq=False)
class TabShare:
    """What the pool knows of one tab: how to reach it, what it may run and what it has used."""

    post: Callable[[Callback], None]  # from any thread: run this on the tab's event loop
    report: Callable[[Exception], None]  # on the event loop: a job failed
    allowed: frozenset[Priority] = frozenset(Priority)
    closed: bool = False
    seconds: defaultdict[Priority, float] = field(default_factory=lambda: defaultdict(float))
    running: Counter[Priority] = field(default_factory=Counter)


@dataclass(eq=False)
class Job:
    share: TabShare
    priority: Priority
    items: Iterator[Any]
    deliver: Callable[[Any], None]
    fail: Callable[[Exception], None]
    single: bool = False  # it has one item, so there is no need to ask for another
    started: bool = False
    cancelled: bool = False
    finished: bool = False
    resume_at: float = 0.0

    def advance(self) -> None:
        """Computes one slice and posts its outcome to the tab."""
        self.started = True
        try:
            if isinstance(item := next(self.items), Rest):
                self.resume_at = time.perf_counter() + item.seconds
                return
            outcome = partial(self._call_back, self.deliver, item)
        except StopIteration:
            outcome = partial(setattr, self, "finished", True)
            self.items = EXHAUSTED
        except Exception as error:
            outcome = partial(self._call_back, self.fail, error)
            self.items = iter(())
        if self.single:
            self.items = EXHAUSTED
        if self.wanted:
            self.share.post(outcome)

    @property
    def wanted(self) -> bool:
        return not (self.cancelled or self.share.closed)

    def _call_back(self, callback: Callable[[Any], None], value: Any) -> None:
        self.finished = self.single
        try:
            if self.wanted:
                callback(value)
        except Exception as error:  # so that the tab's other results still arrive
            self.share.report(error)


EXHAUSTED: Iterator[Any] = iter(())


def _lower_thread_priority() -> None:
    """Lets the event loop and the live paths run first. Only Linux has a priority per thread."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(5)


class JobQueue:
    def __init__(self, priority: Priority, threads: int, per_tab: int) -> None:
        self.priority, self.per_tab = priority, per_tab
        self.give_way: Callback = lambda: None  # called after each long slice but a job's first
        self._resume_at = 0.0
        self._unstarted = self._free = threads  # threads start when they are first needed
        self._waiting: list[Job] = []
        self._changed = threading.Condition()
        # The time used by the tab that ran last. A tab that has used less is raised to this when
        # it runs, so an idle tab earns no credit.
        self._virtual_time = 0.0

    def add(self, job: Job) -> None:
        with self._changed:
            self._waiting.append(job)
            if self._unstarted:
                self._unstarted -= 1
                name = f"dkengine-{self.priority.name.lower()}"
                threading.Thread(target=self._serve, name=name, daemon=True).start()
            self._changed.notify()

    def drop_cancelled(self) -> None:
        with self._changed:
            self._waiting = [job for job in self._waiting if job.wanted]

    def wake(self) -> None:
        """Makes the threads check again which jobs may run."""
        with self._changed:
            self._changed.notify_all()

    def rest(self, seconds: float) -> None:
        """For this long, only jobs that have not started may run. It replaces an earlier rest."""
        with self._changed:
            before, self._resume_at = self._resume_at, time.perf_counter() + seconds
            if self._waiting and self._resume_at < before:
                self._changed.notify_all()

    def _next(self) -> tuple[Job | None, float | None]:
        """The job to run now, or else the seconds until one has rested."""
        now, kind = time.perf_counter(), self.priority
        is_resting = self._resume_at > now
        waits = {
            job: job.started * (job.resume_at - now)
            for job in self._waiting
            if not (is_resting and job.started)
            if kind in job.share.allowed and job.share.running.get(kind, 0) < self.per_tab
        }
        ready = (job for job, wait in waits.items() if wait <= 0)
        first = min(ready, key=lambda job: (job.started, job.share.seconds[kind]), default=None)
        return first, self._resume_at - now if is_resting else min(waits.values(), default=None)

    @property
    def backed_up(self) -> bool:
        """Whether a job that may run has no thread."""
        with self._changed:
            return not self._free and self._next()[0] is not None

    def _serve(self) -> None:
        if self.priority is not Priority.LIVE:
            _lower_thread_priority()
        while True:
            self._run_one_slice()

    def _run_one_slice(self) -> None:
        with self._changed:
            job, seconds = self._next()
            while job is None:
                self._changed.wait(seconds)
                job, seconds = self._next()
            self._waiting.remove(job)
            share = job.share
            share.running[self.priority] += 1
            self._free -= 1
            self._virtual_time = max(self._virtual_time, share.seconds[self.priority])
            share.seconds[self.priority] = self._virtual_time
        goes_on = job.started
        uses_all_cores = goes_on and self.priority is Priority.ENSEMBLE and not Throttle.crowded()
        # Wall time: on a call for the thread's CPU time, Linux may suspend it with the GIL held.
        with nullcontext() if uses_all_cores else TURNS.take():
            started = time.perf_counter()
            job.advance()
        if (seconds := time.perf_counter() - started) > SLICE_SECONDS / 5 and goes_on:
            self.give_way()
        with self._changed:
            share.seconds[self.priority] += seconds
            share.running[self.priority] -= 1
            self._free += 1
            if job.wanted and job.items is not EXHAUSTED:
                self._waiting.append(job)
            if len(self._waiting) > 1:  # this thread takes one
                self._changed.notify()


class Pool:
    """Each queue has more threads than one tab may fill, so no slice can block the other tabs."""

    def __init__(self, workers: int) -> None:
        self.queues = {
            Priority.LIVE: JobQueue(Priority.LIVE, threads=5, per_tab=1),
            Priority.EXACT: JobQueue(Priority.EXACT, threads=3, per_tab=1),
            Priority.ENSEMBLE: JobQueue(Priority.ENSEMBLE, threads=workers + 1, per_tab=workers),
            Priority.MOVIE: JobQueue(Priority.MOVIE, threads=LIMITS.max_movies, per_tab=1),
        }

    def give_way_to(self, loop: asyncio.AbstractEventLoop) -> None:
        """Makes ensembles rest between slices while the event loop or the live paths lag."""
        sampling = self.queues[Priority.ENSEMBLE]

        def answer(asked: float) -> None:
            if not self.queues[Priority.LIVE].backed_up:
                waited = time.perf_counter() - asked
                sampling.rest(min(10 * (waited - PROMPT_SECONDS), LONGEST_REST - waited))

        def give_way() -> None:
            sampling.rest(LONGEST_REST)
            with suppress(RuntimeError):  # the server has stopped
                loop.call_soon_threadsafe(answer, time.perf_counter())

        sampling.give_way = give_way


POOL = Pool(LIMITS.workers)
