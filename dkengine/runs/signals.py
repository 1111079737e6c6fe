"""Saving a run before a signal takes effect."""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

Handler = Callable[[int, FrameType | None], Any]

# Ctrl-C, `kill`, a closed terminal, and the warnings of batch systems.
NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU")
SIGNALS = tuple(getattr(signal, name) for name in NAMES if hasattr(signal, name))


@contextmanager
def handling(handler: Handler, previous: dict[int, Any] | None = None) -> Iterator[None]:
    """Sets `handler` for `SIGNALS` within the block, and records in `previous` those it replaces.

    An ignored signal stays ignored, and a handler that was set outside Python stays in place.
    Outside the main thread Python allows no handlers, so nothing is set.
    """
    previous = {} if previous is None else previous
    try:
        for number in SIGNALS if threading.current_thread() is threading.main_thread() else ():
            if (before := signal.getsignal(number)) not in (signal.SIG_IGN, None):
                previous[number] = before
                signal.signal(number, handler)
        yield
    finally:
        for number, before in previous.items():
            if signal.getsignal(number) == handler:  # unless the program has set another since
                signal.signal(number, before)


class SaveOnSignal:
    """On a signal calls `save`, and then does what the signal would have done.

    That is the program's own handler, after which the run goes on unless it raises. By default it
    is the end of the process, which `before_exit` precedes. The handler itself saves, so that this
    also works while the main thread waits for something else.
    """

    def __init__(self, save: Callable[[], None], before_exit: Callable[[], None]) -> None:
        self._save, self._before_exit = save, before_exit
        self._previous: dict[int, Any] = {}
        self._pending: deque[tuple[int, FrameType | None]] = deque()
        self._process, self._deferring = os.getpid(), False

    @contextmanager
    def installed(self) -> Iterator[None]:
        with handling(self._handle, self._previous):
            yield

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """Holds signals back until the block ends, so that none cuts a save short."""
        self._deferring = True
        try:
            yield
        finally:
            self._deferring = False
            if self._pending:
                self._save_and_forward()

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if os.getpid() != self._process:  # a forked worker, whose copy of the result is out of date
            self._forward(number, frame)
            return
        self._pending.append((number, frame))
        if not self._deferring:
            self._save_and_forward()

    def _save_and_forward(self) -> None:
        self._deferring = True
        try:
            self._save()
        finally:
            self._deferring = False
            self._forward_pending()

    def _forward_pending(self) -> None:
        if self._pending:
            try:
                self._forward(*self._pending.popleft())
            finally:  # a handler that raises must not hide the signals after it
                self._forward_pending()

    def _forward(self, number: int, frame: FrameType | None) -> None:
        if callable(handler := self._previous[number]):
            handler(number, frame)
            return
        self._before_exit()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
        raise SystemExit(128 + number)  # a container's first process survives the line above
