"""When a run is saved."""

import time
from os import PathLike

from dkengine.errors import InputError
from dkengine.runs.output import Output
from dkengine.runs.result import Result
from dkengine.validation.values import real_number

INTERVAL = 10.0  # seconds
FIRST = 1.0  # so that even a run killed early leaves a file
# Of run time. Raw observations make a file large, and saving it must stay a small share.
BYTES_PER_SECOND = 2e6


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
        content = result.to_bytes()
        self.output.write(content)
        self._due = time.monotonic() + max(self._interval, len(content) / BYTES_PER_SECOND)
        self.saved, self.seconds = result, self.seconds + time.monotonic() - began
