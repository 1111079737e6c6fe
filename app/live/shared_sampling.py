"""One ensemble for all the tabs that show the same experiment, seed and budget.

It has no job of its own. Each tab's job samples the next paths unless another is doing so. So the
ensemble goes on while any of those tabs may sample, and a tab that stops holds up no other.
"""

import threading
import time
from collections.abc import Callable, Iterator

from dkengine.experiment import Experiment
from dkengine.resources.cache import cached_by_size
from dkengine.sampling.history import Progress, sample_history

from ..server.pool import SLICE_SECONDS, Rest
from .ensemble import Models

GROWTH = 4  # of the number of paths, from one step of a replay to the next


class Sampler:
    """Samples up to `stop` paths. All who follow it must start from the same progress."""

    def __init__(self, experiment: Experiment, seed: int, models: Models, stop: int) -> None:
        self._run, self._stop = (experiment, seed, models), stop
        self._lock = threading.Lock()
        self._latest: Progress | None = None
        self._replay: list[Progress] = []

    def follow(self, start: Progress, pause: Callable[[], float]) -> Iterator[Progress | Rest]:
        """One tab's job. It gives the first and the last progress, and others after each `pause()`.

        A tab that comes late, or restarts, sees the paths so far come in over a few steps.
        """
        shown, due = start, 0.0
        for shown in self._replay[:]:
            yield shown
            yield Rest(pause() * (shown.paths < self._stop))
        while shown.paths < self._stop:
            sampled = self._sample(start)
            latest, now = self._latest or start, time.perf_counter()
            if latest.paths > shown.paths and (now >= due or latest.paths >= self._stop):
                shown, due = latest, now + pause()
                yield shown
            else:
                yield Rest(0 if sampled else max(due - now, 2 * SLICE_SECONDS))

    def _sample(self, start: Progress) -> bool:
        """Adds a slice of paths. False if another tab's job is doing so."""
        if not self._lock.acquire(blocking=False):
            return False
        try:
            # The first batch comes alone, so that it is shown soon.
            end = time.perf_counter() + SLICE_SECONDS / 2 if self._latest else 0.0
            batches = sample_history(*self._run, self._stop, self._latest or start, SLICE_SECONDS)
            for latest in batches:
                self._latest = latest
                if not self._replay or latest.paths >= GROWTH * self._replay[-1].paths:
                    self._replay.append(latest)
                if time.perf_counter() >= end:
                    break
        finally:
            self._lock.release()
        return True


@cached_by_size()
def shared_sampler(
    experiment: Experiment, seed: int, models: Models, stop: int, first_path: int
) -> Sampler:
    """Not for paths that go on from a visitor's file, since those are that visitor's own."""
    return Sampler(experiment, seed, models, stop)
