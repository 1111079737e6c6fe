"""A Dask cluster as a pool. Dask itself gives the tasks of a lost worker to another.

A call to a frozen scheduler never returns. So every call that needs an answer is made on a daemon
thread, and the run stays free to save, to report and to stop.
"""

import math
import os
import pickle
import queue
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future, InvalidStateError, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from dkengine.errors import InputError
from dkengine.runs.pool_interface import Outage, Pool
from dkengine.runs.source_check import checked_task, mismatch
from dkengine.validation.values import shown, whole_number

FIELD = "scheduler"
VARIABLE = "DKENGINE_CLUSTER_SECONDS"
OUTAGE_SECONDS = 60  # the default of that variable
CONNECT_SECONDS = 10  # for an address, which may be mistyped
CLOSE_SECONDS = 0.5
COUNT_SECONDS = 0.5  # between counts of the workers
ANSWER_SECONDS = 1  # a scheduler that takes longer over a count is silent
# An adaptive cluster grows only while each thread has over 5 s of tasks, which take under 1 s each.
BACKLOG_PER_THREAD, MOST_BACKLOG = 24, 2048


def _in_background(function: Callable[[], Any]) -> Future[Any]:
    """Unlike an executor's threads, this one does not keep Python from exiting."""
    future: Future[Any] = Future()
    threading.Thread(target=_settle, args=(future, function), name="dkengine", daemon=True).start()
    return future


def _settle(future: Future[Any], function: Callable[[], Any]) -> None:
    with suppress(InvalidStateError):  # the future was cancelled meanwhile
        try:
            value = function()
        except Exception as error:
            future.set_exception(error)
        else:
            future.set_result(value)


def _connect(cluster: Any) -> Any:
    """A client for an address, or for a cluster object with that cluster's security."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            FIELD, "a cluster needs Dask; install it with pip install '.[cluster]' in a clone"
        ) from None

    class ClosedOnFailure(Client):
        """Left to the garbage collector, a failed client can deadlock the start of the next one."""

        def start(self, **options: Any) -> None:
            try:
                super().start(**options)
            except Exception:
                self.close()
                raise

    address = getattr(cluster, "scheduler_address", cluster)
    if str(address).strip():  # for an empty one, Dask would start a cluster of its own
        # The client keeps Dask's own timeout, which also holds for all its later connections.
        attempt = _in_background(lambda: ClosedOnFailure(cluster, set_as_default=False))
        # Timeouts, refusals, bad certificates and malformed addresses share no class.
        with suppress(Exception):
            return attempt.result(CONNECT_SECONDS if isinstance(cluster, str) else None)
        attempt.add_done_callback(lambda late: late.exception() or late.result().close())
    if str(address).startswith("tls://"):
        advice = (
            "check that it runs, and that Dask's configuration names this client's certificates: "
            "ca-file, client.cert and client.key under distributed.comm.tls"
        )
    else:
        advice = "start one with `dask scheduler`, and give its address as in tcp://127.0.0.1:8786"
    raise InputError(FIELD, f"no Dask scheduler answers at {shown(address)}; {advice}")


class _Cluster:
    """One thread counts the workers, and another fetches results in the order of submission."""

    def __init__(self, client: Any, outage_seconds: float) -> None:
        self._client, self._outage_seconds = client, outage_seconds
        self._threads = 0  # of all workers, at the last count
        self._count_due = time.monotonic()
        self._submitted: queue.SimpleQueue[tuple[Future[Any], Any] | None] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._counted = threading.Event()
        _in_background(self._count_workers)
        _in_background(self._fetch_results)
        self._counted.wait(ANSWER_SECONDS)

    def close(self) -> None:
        self._closed.set()
        self._submitted.put(None)

    def width(self) -> int:
        return max(1, self._threads)

    def backlog(self) -> int:
        return min(BACKLOG_PER_THREAD * self.width(), MOST_BACKLOG)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        task, key = checked_task(function, *arguments), f"dkengine-{uuid.uuid4().hex}"
        remote = self._client.submit(pickle.loads, task, key=key)
        future: Future[Any] = Future()
        future.add_done_callback(lambda _: remote.release())  # unlike `cancel`, it needs no answer
        self._submitted.put((future, remote))
        return future

    def outage(self) -> Outage | None:
        if time.monotonic() > self._count_due + ANSWER_SECONDS:
            advice = "check the scheduler and the network"
            return Outage("the scheduler does not answer", advice, self._outage_seconds)
        if self._threads:
            return None
        return Outage(
            "the scheduler has no workers",
            "start some with `dask worker ADDRESS`",
            math.inf if self._workers_requested() else self._outage_seconds,
        )

    def _workers_requested(self) -> bool:
        """Whether a cluster object expects workers, which may wait for hours in a batch queue."""
        # There may be no such object, and Dask's own thread may change it while it is read.
        with suppress(AttributeError, RuntimeError):
            return bool(self._client.cluster.requested)
        return False

    def _count_workers(self) -> None:
        while True:
            with suppress(Exception):  # `outage` reports that the count is overdue
                self._threads = sum(self._client.nthreads().values())
                self._count_due = time.monotonic() + COUNT_SECONDS
            self._counted.set()
            if self._closed.wait(COUNT_SECONDS):
                return

    def _fetch_results(self) -> None:
        for future, remote in iter(self._submitted.get, None):
            if not future.cancelled():
                _settle(future, partial(self._result, remote))

    def _result(self, remote: Any) -> Any:
        try:
            return remote.result()
        except Exception as error:
            if message := mismatch(error) and self._name_other_build():
                raise InputError(FIELD, message) from error
            raise

    def _name_other_build(self) -> str | None:
        """A failed task does not tell its worker's address, so this asks all workers."""
        with suppress(Exception):
            answers = self._client.run(
                pickle.loads, checked_task(int), on_error="return", callback_timeout=CONNECT_SECONDS
            )
            return next(filter(None, map(mismatch, answers.values(), answers)), None)
        return None


@contextmanager
def cluster_pool(cluster: Any, workers: int | None) -> Iterator[Pool]:
    """`cluster` is an address, a Dask cluster or a client. The caller's client stays open."""
    seconds = whole_number(os.environ.get(VARIABLE) or OUTAGE_SECONDS, VARIABLE, 1, 10**9)
    if getattr(cluster, "asynchronous", False):
        raise InputError(
            FIELD, "an asynchronous client or cluster cannot be used; give its address"
        )
    with ExitStack() as stack:
        client = cluster
        if not hasattr(cluster, "submit"):
            client = _connect(cluster)
            stack.callback(lambda: wait([_in_background(client.close)], CLOSE_SECONDS))
        link = _Cluster(client, seconds)
        stack.callback(link.close)
        yield Pool(
            submit=link.submit,
            width=lambda: workers or link.width(),
            remote=True,
            field=FIELD,
            backlog=lambda: 0 if workers else link.backlog(),
            outage=link.outage,
        )
