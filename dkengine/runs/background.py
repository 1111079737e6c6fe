"""Work on another thread, so that the main one can save, show progress and take signals."""

import threading
from collections.abc import Callable, Generator
from concurrent.futures import Future, wait
from contextlib import closing
from typing import Any, TypeVar

TICK_SECONDS = 0.1
T = TypeVar("T")


def finished(ticks: Generator[None, None, T], on_tick: Callable[[], object]) -> T:
    """The generator's return value. If `on_tick` raises, the generator is closed."""
    with closing(ticks):
        while True:
            try:
                next(ticks)
            except StopIteration as stop:
                return stop.value
            on_tick()


def in_background(function: Callable[..., T], *arguments: Any) -> Generator[None, None, T]:
    """Yields every tenth of a second until the function ends, then returns its value.

    The thread is a daemon, so an interrupted program exits without waiting for it.
    """
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(function(*arguments))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, name="dkengine-background", daemon=True).start()
    while not wait([future], TICK_SECONDS).done:
        yield
    return future.result()
