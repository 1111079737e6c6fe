"""Tasks for other processes, which run only where dkengine has the same source as here.

A task travels as bytes, and the worker is asked to call `pickle.loads` on them. So a scheduler
needs no dkengine, and a worker with an older one, or none, fails that task with an ImportError.
Sent any other way, the task would break the worker's connection or its whole process pool.
"""

import os
import pickle
import socket
from collections.abc import Callable
from importlib import metadata
from typing import Any, NamedTuple

from dkengine.resources.source_digest import ENGINE_DIGEST

ADVICE = "install the same dkengine on every worker, and restart the workers"


class Build(NamedTuple):
    version: str
    digest: str

    def __str__(self) -> str:
        return f"dkengine {self.version} with source {self.digest[:10]}"


def _version() -> str:
    try:
        return metadata.version("dkengine")
    except metadata.PackageNotFoundError:
        return "(not installed)"


THIS_BUILD = Build(_version(), ENGINE_DIGEST)


class OtherBuildError(Exception):
    """Raised on a worker, with a description of it and of its build."""


def _run_if_same(version: str, digest: str, call: bytes) -> Any:
    if (version, digest) != THIS_BUILD:
        raise OtherBuildError(f"process {os.getpid()} on {socket.gethostname()}", str(THIS_BUILD))
    function, arguments = pickle.loads(call)
    return function(*arguments)


class _Task:
    def __init__(self, call: bytes) -> None:
        self.call = call

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_if_same, (*THIS_BUILD, self.call)


def checked_task(function: Callable[..., Any], *arguments: Any) -> bytes:
    """Bytes for which `pickle.loads` checks the build and returns `function(*arguments)`."""
    return pickle.dumps(_Task(pickle.dumps((function, arguments))))


def mismatch(error: object, worker: str = "") -> str | None:
    """A message, if `error` shows that a worker has another build. `worker` is its name."""
    if isinstance(error, OtherBuildError):
        worker, found = worker or error.args[0], error.args[1]
    elif not isinstance(error, ImportError):
        return None
    elif error.name == "dkengine":
        found = "no dkengine"
    elif (error.name or "").startswith("dkengine."):
        found = "another version of dkengine"
    else:
        found = f"a dkengine that cannot be imported ({error})"
    who = f"the worker {worker}" if worker else "a worker"
    return f"{who} has {found}, and this run has {THIS_BUILD}; {ADVICE}"
