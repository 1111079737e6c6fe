"""Where batches are computed: threads here, the caller's executor, or a Dask cluster."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.models import PARTICLES
from dkengine.resources.cores import cores
from dkengine.resources.memory import memory_limit
from dkengine.runs.cluster import cluster_pool
from dkengine.runs.pool_interface import Pool
from dkengine.runs.source_check import checked_task
from dkengine.sampling.interacting import system_bytes
from dkengine.schemes import SCHEMES
from dkengine.validation.values import shown, whole_number

MOST_WORKERS = 1024


@contextmanager
def _threads(workers: int) -> Iterator[Pool]:
    threads = ThreadPoolExecutor(workers, thread_name_prefix="dkengine")
    try:
        yield Pool(threads.submit, lambda: workers, remote=False)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def most_threads_for(experiment: Experiment, models: Sequence[str]) -> int:
    """The threads that the memory allows."""
    needed = SCHEMES[experiment.scheme].bytes_needed(experiment.node_set)
    needed += 2 * system_bytes(experiment) * (PARTICLES in models)
    return max(1, 2 * memory_limit() // needed - 1)


def open_pool(
    executor: Any, workers: int | None, most_threads: int
) -> AbstractContextManager[Pool]:
    """`executor` is None, a scheduler's address, a Dask client or cluster, or any executor.

    Only what is started here is closed again. `most_threads` is what the memory allows.
    """
    if workers is not None:
        workers = whole_number(workers, "workers", 1, MOST_WORKERS)
    if executor is None:
        return _threads(min(workers or cores(), most_threads))
    if isinstance(executor, str) or hasattr(executor, "scheduler_info"):
        return cluster_pool(executor, workers)
    if not hasattr(executor, "submit"):
        raise InputError(
            "executor",
            "must be a concurrent.futures executor, a Dask client or cluster, or a scheduler's "
            f"address, not {shown(executor)}",
        )
    width = workers or getattr(executor, "_max_workers", None) or cores()
    if isinstance(executor, ThreadPoolExecutor):
        return nullcontext(Pool(executor.submit, lambda: width, remote=False))

    def submit(function: Callable[..., Any], *arguments: Any) -> Any:
        return executor.submit(pickle.loads, checked_task(function, *arguments))

    return nullcontext(Pool(submit, lambda: width, remote=True))
