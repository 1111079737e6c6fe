"""What a run needs of the threads, processes or cluster that compute its batches."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

TASKS_PER_WORKER = 3  # in flight, so that no worker waits for its next one


class Outage(NamedTuple):
    """Why a pool can finish no task for the moment."""

    cause: str
    advice: str  # for when it has lasted too long
    seconds: float  # how long to wait for its end; may be infinite


@dataclass(frozen=True)
class Pool:
    """None of these functions waits for a worker or the network."""

    submit: Callable[..., Any]  # (function, *arguments) → future
    width: Callable[[], int]  # how many tasks can run at once; a cluster may grow
    remote: bool  # whether tasks leave this process, and so cost milliseconds each
    field: str = "executor"  # the argument that error messages name
    backlog: Callable[[], int] = lambda: 0  # further tasks to keep in flight
    outage: Callable[[], Outage | None] = lambda: None

    def most_in_flight(self) -> int:
        return TASKS_PER_WORKER * self.width() + self.backlog()
