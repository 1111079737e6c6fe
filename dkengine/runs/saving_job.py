"""What a run, a sweep and a time series share: saving their work, however they end."""

import dataclasses
import sys
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any, Generic, TypeVar

from dkengine.runs.checkpoints import Checkpoints, Saveable
from dkengine.runs.signals import SaveOnSignal

R = TypeVar("R", bound=Saveable)


class SavingJob(Generic[R]):
    """`result` is a frozen dataclass, which always holds whole batches in path order.

    `started` is False until `result` has anything that a resumed file does not.
    """

    def __init__(self, start: R, checkpoints: Checkpoints | None) -> None:
        self.result, self.checkpoints, self.started = start, checkpoints, False
        self._signals = SaveOnSignal(self._write, self._unlock)

    def _saving_on_signals(self) -> AbstractContextManager[None]:
        """Within the block, a signal saves the file before taking effect."""
        return self._signals.installed() if self.checkpoints else nullcontext()

    def _update(self, **changes: Any) -> None:
        self.result = dataclasses.replace(self.result, **changes)  # type: ignore[type-var]

    def _write(self) -> None:
        if self.checkpoints and self.started:
            self.checkpoints.save(self.result)

    def _save(self) -> None:
        with self._signals.deferred():
            self._write()

    def _save_if_due(self) -> None:
        if self.checkpoints and self.checkpoints.due():
            self._save()

    def _unlock(self) -> None:
        if self.checkpoints:
            self.checkpoints.output.close()

    def _stalled(self, sentence: str) -> None:
        """The cluster has no workers, or does not answer."""
        self._save()
        with suppress(OSError, ValueError):
            print(sentence, file=sys.stderr, flush=True)
