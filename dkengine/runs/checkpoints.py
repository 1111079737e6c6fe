"""When a run is saved."""

import time
from os import PathLike

from dkengine.errors import InputError
from dkengine.runs.output import Output
from dkengine.runs.result import Result
from dkengine.values import real_number

INTERVAL = 10.0  # seconds
FIRST = 1.0  # so that even a run killed early leaves a file
MOST_SHARE = 0.01  # of the time, which matters once raw observations make the file large


class Checkpoints:
    """`seconds` is the time spent on saving so far."""

    def __init__(
        self, path: str | PathLike[str], overwrite: bool, interval: object, field: str = "out"
    ) -> None:
        self._interval = real_number(interval, "checkpoint")
        if self._interval <= 0:
            raise InputError("checkpoint", "is the time between saves; give it in seconds, above 0")
        self.output = Output(path, overwrite, field)
        self.saved: Result | None = None
        self.seconds = 0.0
        self._due: float | None = None

    def save_if_due(self, result: Result) -> None:
        if self._due is None:
            self._due = time.monotonic() + min(FIRST, self._interval)
        if time.monotonic() >= self._due:
            self.save(result)

    def save(self, result: Result) -> None:
        """Writes the result, unless it is empty or has been written."""
        if result is self.saved or not result.paths:
            return
        began = time.monotonic()
        self.output.write(result.to_bytes())
        cost = time.monotonic() - began
        # The first save also pays for imports and exact moments, so it says little of the next.
        pause = cost / MOST_SHARE if self.saved and result.observations else 0
        self._due = time.monotonic() + max(self._interval, pause)
        self.saved, self.seconds = result, self.seconds + cost
