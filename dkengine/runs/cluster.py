"""A Dask cluster as a pool. Dask itself gives the tasks of a lost worker to another."""

import functools
import importlib.metadata
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dkengine
from dkengine.errors import InputError
from dkengine.runs.pools import Pool
from dkengine.validation.values import shown

FIELD = "scheduler"
CONNECT_SECONDS = 5
WORKER_SECONDS = 60
RECOUNT_SECONDS = 5


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            FIELD, "a cluster needs Dask; install it with pip install 'dkengine[cluster]'"
        ) from None
    try:
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception:  # timeouts, refusals and malformed addresses share no class
        raise InputError(
            FIELD,
            f"no Dask scheduler answers at {shown(address)}; start one with `dask scheduler`, "
            "and give its address as in tcp://127.0.0.1:8786",
        ) from None


def _check_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise InputError(
            FIELD, "the scheduler has no workers; start some with `dask worker ADDRESS`"
        ) from None
    versions = client.run(importlib.metadata.version, "dkengine", on_error="return")
    for worker, version in versions.items():
        if version != dkengine.__version__ and not isinstance(version, OSError):
            found = f"dkengine {version}" if isinstance(version, str) else "no dkengine"
            raise InputError(
                FIELD,
                f"the worker {worker} has {found}; "
                f"install version {dkengine.__version__} on every worker",
            )


@contextmanager
def cluster_pool(cluster: Any, workers: int | None) -> Iterator[Pool]:
    """`cluster` is an address, a Dask cluster or a client. The caller's client stays open."""
    with ExitStack() as stack:
        client = cluster
        if not hasattr(cluster, "submit"):
            client = _connect(getattr(cluster, "scheduler_address", cluster))
            stack.callback(client.close)
        _check_workers(client)

        @functools.lru_cache(maxsize=1)
        def threads(_period: float) -> int:
            return workers or max(1, sum(client.nthreads().values()))

        yield Pool(
            submit=functools.partial(client.submit, pure=False),
            width=lambda: threads(time.monotonic() // RECOUNT_SECONDS),
            remote=True,
            field=FIELD,
        )
