"""What a run, a sweep and a time series share: progress, and saving however they end."""

import dataclasses
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from typing import Any, Generic, Protocol, TypeVar

from dkengine.runs.checkpoints import Checkpoints, Saveable
from dkengine.runs.pool_interface import Pool
from dkengine.runs.pools import open_pool
from dkengine.runs.progress import Progress
from dkengine.runs.signals import SaveOnSignal
from dkengine.sampling import compiling

R = TypeVar("R", bound=Saveable)


class Tick(Protocol):
    def __call__(self, stage: str, done: int = 0, total: int = 0) -> None: ...


def show_stage(progress: Progress, stage: str, done: int = 0, total: int = 0) -> None:
    if compiling() and not done:
        progress.update("Compiling, this once")
    else:
        progress.update(stage, done, total)


class SavingJob(Generic[R]):
    """`result` is a frozen dataclass, which always holds whole batches in path order.

    `started` is False until `result` has anything that a resumed file does not.
    """

    def __init__(self, start: R, checkpoints: Checkpoints | None) -> None:
        self.result, self.checkpoints, self.started = start, checkpoints, False
        self._signals = SaveOnSignal(self._write, self._unlock)

    def run(
        self,
        executor: Any,
        workers: Any,
        show_progress: bool,
        on_tick: Callable[[], None] = lambda: None,
    ) -> R:
        """Does all the work. If there is a file, a signal saves it before taking effect."""
        with (
            self._signals.installed() if self.checkpoints else nullcontext(),
            closing(Progress(show_progress)) as progress,
        ):

            def tick(stage: str, done: int = 0, total: int = 0) -> None:
                show_stage(progress, stage, done, total)
                on_tick()

            self._work(executor, workers, tick)
        return self.result

    def _work(self, executor: Any, workers: Any, tick: Tick) -> None:
        """Calls `tick` at least every tenth of a second."""
        raise NotImplementedError

    @contextmanager
    def _pool(self, executor: Any, workers: Any, most_threads: int) -> Iterator[Pool]:
        """However the block ends, what is done is saved."""
        with open_pool(executor, workers, most_threads) as pool:
            try:
                yield pool
            finally:  # before the pool closes, which may take long on a lost cluster
                self._save()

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
