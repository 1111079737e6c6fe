"""When a run is saved."""

import time
from os import PathLike
from typing import Protocol

from dkengine.errors import InputError
from dkengine.runs.output import Output
from dkengine.validation.values import real_number

INTERVAL = 10.0  # seconds
FIRST_INTERVAL = 1.0
# A file may take at most this many bytes per second of the run. Raw data makes it large, and the
# saves then space out so that they stay a small share of the time.
BYTES_PER_SECOND = 2e6


class Saveable(Protocol):
    """A result, a sweep or a time series, as far as it has come."""

    @property
    def paths(self) -> int: ...

    def to_bytes(self) -> bytes: ...


class Checkpoints:
    """The saves of one run. It is the file's only writer until the `with` block ends.

    `saved` is the result that the file holds, and `seconds` the time spent on saving so far.
    """

    def __init__(
        self,
        path: str | PathLike[str],
        overwrite: bool,
        interval: object,
        field: str = "out",
        resumable: bool = True,
    ) -> None:
        self._interval = real_number(interval, "checkpoint")
        if self._interval <= 0:
            raise InputError("checkpoint", "is the time between saves; give it in seconds, above 0")
        self.output = Output(path, overwrite, field, resumable)
        self.saved: Saveable | None = None
        self.seconds = 0.0
        self._due: float | None = None

    def __enter__(self) -> "Checkpoints":
        return self

    def __exit__(self, *_: object) -> None:
        self.output.close()

    def due(self) -> bool:
        if self._due is None:
            self._due = time.monotonic() + min(FIRST_INTERVAL, self._interval)
        return time.monotonic() >= self._due

    def make_due(self) -> None:
        self._due = time.monotonic()

    def save(self, result: Saveable) -> None:
        """Writes the result, unless it is empty or has been written."""
        if result is self.saved or not result.paths:
            return
        began = time.monotonic()
        content = result.to_bytes()
        self.output.write(content)
        self._due = time.monotonic() + max(self._interval, len(content) / BYTES_PER_SECOND)
        self.saved, self.seconds = result, self.seconds + time.monotonic() - began
