"""Groups of jobs in the pool, which are cancelled together."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from .pool import POOL, Job, Pool, Priority, Rest, TabShare

T = TypeVar("T")
Failure = Callable[[Exception], None]


class JobGroup:
    """Functions run in the pool and must not touch the page. Their callbacks run on the event
    loop, and never after `cancel`, so old results cannot mix with new ones."""

    def __init__(self, share: TabShare, pool: Pool = POOL) -> None:
        self.share, self._pool = share, pool
        self._jobs: list[Job] = []
        self._subgroups: list[JobGroup] = []

    def run(
        self,
        function: Callable[[], T],
        then: Callable[[T], None],
        priority: Priority = Priority.EXACT,
        failed: Failure | None = None,
        urgent: bool = True,
    ) -> None:
        """Calls `then(function())`. Without `failed`, an error becomes a notice on the page.

        A job that only continues what is on screen is not `urgent`, and lets new jobs go first.
        """
        items = (function() for _ in range(1))
        fail = failed or self.share.report
        self._add(Job(self.share, priority, items, then, fail, single=True, started=not urgent))

    def stream(
        self,
        items: Iterator[T | Rest],
        each: Callable[[T], None],
        priority: Priority = Priority.ENSEMBLE,
        failed: Failure | None = None,
    ) -> None:
        """Calls `each(item)` in order. An item should take about 50 ms to make."""
        self._add(Job(self.share, priority, items, each, failed or self.share.report))

    def _add(self, job: Job) -> None:
        self._jobs = [*(old for old in self._jobs if not old.finished), job]
        self._pool.queues[job.priority].add(job)

    def subgroup(self) -> "JobGroup":
        """A group that can be cancelled alone, and is cancelled with this one."""
        self._subgroups.append(JobGroup(self.share, self._pool))
        return self._subgroups[-1]

    def cancel(self) -> None:
        for group in self._subgroups:
            group.cancel()
        if self._jobs:
            for job in self._jobs:
                job.cancelled = True
            for priority in {job.priority for job in self._jobs if not job.finished}:
                self._pool.queues[priority].drop_cancelled()
            self._jobs = []

    def pending(self, *priorities: Priority) -> bool:
        """Whether a job, of any priority if none is named, has more to deliver."""
        return any(group.pending(*priorities) for group in self._subgroups) or any(
            not job.finished and job.priority in (priorities or Priority) for job in self._jobs
        )

    def allow(self, priorities: frozenset[Priority]) -> None:
        """Makes the whole tab's jobs of other priorities wait."""
        self.share.allowed = priorities
        for queue in self._pool.queues.values():
            queue.wake()

    def close(self) -> None:
        self.share.closed = True
        self.cancel()
