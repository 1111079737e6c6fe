"""Cuts a run into batches, keeps a bounded number in flight, and returns them in path order.

The cuts depend on the experiment and the path counts alone, and tallies are merged in this
order. So neither the workers nor their timing can change a number.
"""

import time
from collections import deque
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import suppress
from itertools import islice, pairwise
from typing import Any, NamedTuple

from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.runs.pools import Pool
from dkengine.sampling import Tally, batch_size, sample_batch
from dkengine.validation.values import shown

TASKS_PER_WORKER = 3
REMOTE_BATCHES_PER_TASK = 16
TICK_SECONDS = 0.1
POLL_SECONDS = 0.02


class Order(NamedTuple):
    """A batch to be sampled."""

    models: tuple[str, ...]
    first: int
    paths: int


class Delivery(NamedTuple):
    first: int
    tally: Tally
    observations: Mapping[str, Array]  # empty unless they are kept


def orders(experiment: Experiment, done: Mapping[str, int], paths: int) -> Iterator[Order]:
    """The batches that bring each model from its count in `done` up to `paths`."""
    for start, stop in pairwise(sorted({min(count, paths) for count in done.values()} | {paths})):
        models = tuple(model for model, count in done.items() if count <= start)
        size = batch_size(experiment, models)
        for edge in range(start - start % size, stop, size):
            first = max(edge, start)
            yield Order(models, first, min(edge + size, stop) - first)


def fulfil(experiment: Experiment, seed: int, task: list[Order], keep: bool) -> list[Delivery]:
    """What a worker does."""
    batches = (sample_batch(experiment, seed, *order) for order in task)
    return [
        Delivery(batch.first, Tally.of(experiment, batch), batch.observations if keep else {})
        for batch in batches
    ]


def _tasks(pool: Pool, pending: Iterator[Order], paths: int) -> Iterator[list[Order]]:
    """Remote tasks bundle batches to hide their cost, and shrink so that workers end together."""
    for order in pending:
        left = (paths - order.first) // order.paths
        more = min(REMOTE_BATCHES_PER_TASK, left // (4 * pool.width())) if pool.remote else 0
        yield [order, *islice(pending, max(more - 1, 0))]


def waiting(future: Any) -> Generator[None, None, Any]:
    """Yields every tick until the future is done, then returns its result."""
    while not future.done():
        if isinstance(future, Future):
            wait([future], TICK_SECONDS)
        else:  # Dask's own timeout can cancel a transfer that a later call relies on
            time.sleep(POLL_SECONDS)
        if not future.done():
            yield None
    return future.result()


def deliveries(
    pool: Pool, experiment: Experiment, seed: int, done: Mapping[str, int], paths: int, keep: bool
) -> Generator[Delivery | None, None, None]:
    """Every batch once, in order. None is a tick: the caller may stop or save meanwhile."""
    tasks = _tasks(pool, orders(experiment, done, paths), paths)
    flight: deque[Any] = deque()
    try:
        while True:
            room = max(0, TASKS_PER_WORKER * pool.width() - len(flight))
            flight.extend(
                pool.submit(fulfil, experiment, seed, t, keep) for t in islice(tasks, room)
            )
            if not flight:
                return
            arrived = yield from waiting(flight[0])
            flight.popleft()
            yield from arrived
    except Exception as error:
        if not pool.remote or isinstance(error, InputError):
            raise
        raise InputError(
            pool.field,
            f"the workers were lost ({type(error).__name__}: {shown(error)}); "
            "start them again, then resume the result file",
        ) from error
    finally:
        for future in flight:
            with suppress(Exception):  # the cluster may be gone
                future.cancel()
