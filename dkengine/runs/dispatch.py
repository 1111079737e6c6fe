"""Cuts a run into batches, keeps a bounded number in flight, and returns them in path order.

The cuts depend on the experiment and the path counts alone, and tallies are merged in this
order. So neither the workers nor their timing can change a number.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import closing, contextmanager, suppress
from itertools import islice, pairwise
from typing import Any, NamedTuple

from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.runs.background import TICK_SECONDS
from dkengine.runs.pool_interface import Pool
from dkengine.runs.source_check import mismatch
from dkengine.sampling import Tally, batch_size, sample_batch
from dkengine.validation.values import shown

REMOTE_BATCHES_PER_TASK = 16
POLL_SECONDS = 0.02
MOST_SUBMITTED_PER_TICK = 64
LONGEST_TICK_SECONDS = 1.0  # a longer gap between ticks means that the run was suspended
NOTICE_SECONDS = 5  # a shorter outage is not reported


class BatchRange(NamedTuple):
    """A batch to be sampled."""

    models: tuple[str, ...]
    first: int
    paths: int


class Delivery(NamedTuple):
    first: int
    tally: Tally
    observations: Mapping[str, Array]  # empty unless they are kept


def batch_ranges(
    experiment: Experiment, done: Mapping[str, int], paths: int
) -> Iterator[BatchRange]:
    """The batches that bring each model from its count in `done` up to `paths`."""
    for start, stop in pairwise(sorted({min(count, paths) for count in done.values()} | {paths})):
        models = tuple(model for model, count in done.items() if count <= start)
        size = batch_size(experiment, models)
        for edge in range(start - start % size, stop, size):
            first = max(edge, start)
            yield BatchRange(models, first, min(edge + size, stop) - first)


def sample_task(
    experiment: Experiment, seed: int, task: list[BatchRange], keep: bool
) -> list[Delivery]:
    """What a worker does."""
    batches = (sample_batch(experiment, seed, *batch) for batch in task)
    return [
        Delivery(batch.first, Tally.of(experiment, batch), batch.observations if keep else {})
        for batch in batches
    ]


def bundled(pool: Pool, pending: Iterator[BatchRange], paths: int) -> Iterator[list[BatchRange]]:
    """Remote tasks bundle batches to hide their cost, and shrink so that workers end together."""
    for batch in pending:
        left = (paths - batch.first) // batch.paths
        more = min(REMOTE_BATCHES_PER_TASK, left // (4 * pool.width())) if pool.remote else 0
        yield [batch, *islice(pending, max(more - 1, 0))]


def _done_soon(future: Any) -> bool:
    """Whether the future is done, after waiting a tick at most."""
    if isinstance(future, Future):
        wait([future], TICK_SECONDS)
    elif not future.done():  # another library's future
        time.sleep(POLL_SECONDS)
    return future.done()


class _OutageTimer:
    """Reports an outage of the pool once, and ends the run if it lasts too long.

    Time in which this process was suspended does not count. After Ctrl-Z or a batch system's pause
    the scheduler's answer is overdue, but only because nobody asked for it.
    """

    def __init__(self, pool: Pool, report: Callable[[str], None]) -> None:
        self._pool, self._report = pool, report
        self.reset()

    def reset(self) -> None:
        self._checked = time.monotonic()
        self._lasted = self._towards_limit = 0.0  # seconds
        self._reported = ""

    def check(self) -> None:
        if (outage := self._pool.outage()) is None:
            self.reset()
            return
        before, self._checked = self._checked, time.monotonic()
        seconds = min(self._checked - before, LONGEST_TICK_SECONDS)
        unlimited = math.isinf(outage.seconds)
        self._lasted += seconds
        self._towards_limit = 0.0 if unlimited else self._towards_limit + seconds
        if self._lasted > NOTICE_SECONDS and outage.cause != self._reported:
            self._reported = outage.cause
            limit = "" if unlimited else f" for up to {outage.seconds:,.0f} s"
            self._report(f"{outage.cause.capitalize()}. Waiting{limit}.")
        if self._towards_limit > outage.seconds:
            raise InputError(
                self._pool.field,
                f"{outage.cause}, after {outage.seconds:,.0f} s of waiting; {outage.advice}",
            )


def deliveries(
    pool: Pool,
    experiment: Experiment,
    seed: int,
    done: Mapping[str, int],
    paths: int,
    keep: bool,
    on_stall: Callable[[str], None],
) -> Generator[Delivery | None, None, None]:
    """Every batch of a run once, in order, between the ticks of `results_in_order`."""
    tasks = bundled(pool, batch_ranges(experiment, done, paths), paths)
    calls = ((sample_task, experiment, seed, task, keep) for task in tasks)
    with closing(results_in_order(pool, calls, on_stall)) as results:
        for arrived in results:
            yield from [None] if arrived is None else arrived


def results_in_order(
    pool: Pool, calls: Iterator[tuple[Any, ...]], on_stall: Callable[[str], None]
) -> Generator[Any, None, None]:
    """The value of each call, in order. None is a tick: the caller may stop or save meanwhile.

    A call is (function, *arguments), and is drawn only when the pool has room. It must not return
    None. `on_stall` is called with a sentence when a cluster has been unable to work for a while.
    """
    timer = _OutageTimer(pool, on_stall)
    in_flight: deque[Any] = deque()
    try:
        while True:
            with _worker_errors(pool):
                room = min(pool.most_in_flight() - len(in_flight), MOST_SUBMITTED_PER_TICK)
                for call in islice(calls, max(room, 0)):
                    in_flight.append(pool.submit(*call))
                if not in_flight:
                    return
                arrived = in_flight.popleft().result() if _done_soon(in_flight[0]) else None
            if arrived is None:
                timer.check()
                yield None
            else:
                timer.reset()
                yield arrived
    finally:
        for future in in_flight:
            with suppress(Exception):  # the cluster may be gone
                future.cancel()


@contextmanager
def _worker_errors(pool: Pool) -> Iterator[None]:
    """Turns the failure of another process into a message."""
    try:
        yield
    except Exception as error:
        if not pool.remote or isinstance(error, InputError):
            raise
        lost = (
            f"the workers were lost ({type(error).__name__}: {shown(error)}); "
            "start them again, then resume the result file"
        )
        raise InputError(pool.field, mismatch(error) or lost) from error
