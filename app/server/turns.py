"""Lets short jobs run one after another, and on a crowded server the changes of pages too.

They are mostly Python. Side by side on several cores they would pass the GIL to and fro at each
call of NumPy, which takes nearly as long as their work.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

TURN_SECONDS = 0.03


class Turns:
    def __init__(self) -> None:
        self._ended = threading.Condition()
        self._until = 0.0

    @contextmanager
    def take(self) -> Iterator[None]:
        """Waits for a turn. A job that outlasts its turn goes on, but holds up no other."""
        with self._ended:
            while (wait := self._until - time.perf_counter()) > 0:
                self._ended.wait(wait)
            mine = self._until = time.perf_counter() + TURN_SECONDS
        try:
            yield
        finally:
            with self._ended:
                if self._until == mine:
                    self._until = 0.0
                    self._ended.notify()


TURNS = Turns()
