"""Computes the items of an iterator on another thread, one ahead of their use."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Generic, TypeVar

T = TypeVar("T")


class Prefetcher(Generic[T]):
    """Only `poll` starts work, so the work ends one item after the last call of it.

    There is at most one thread at a time. It is a daemon, so the program can exit without it.
    """

    def __init__(self) -> None:
        self._items: Iterator[T] | None = None
        self._next: Future[T | None] | None = None
        self._thread = threading.Thread()

    @property
    def finished(self) -> bool:
        return self._items is None

    def replace(self, items: Iterator[T] | None) -> None:
        """Goes on with other items, or with none. An item under way is dropped."""
        self._items, self._next = items, None

    def poll(self) -> T | None:
        """The next item if it is ready, and else None. It raises what the iterator raised."""
        item = None
        if self._next and self._next.done():
            done, items = self._next, self._items
            self.replace(None)
            if (item := done.result()) is not None:
                self._thread.join()
                self.replace(items)
        if self._items and not self._next and not self._thread.is_alive():
            self._next = Future()
            self._thread = threading.Thread(
                target=_advance, args=(self._items, self._next), name="dk.dashboard", daemon=True
            )
            self._thread.start()
        return item


def _advance(items: Iterator[T], future: "Future[T | None]") -> None:
    try:
        future.set_result(next(items, None))
    except Exception as error:
        future.set_exception(error)
