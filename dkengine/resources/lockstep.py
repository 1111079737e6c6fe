"""Threads that go through short stages together."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor


def in_lockstep(tasks: Sequence[Callable[[int], None]], stages: Sequence[int]) -> None:
    """Call each task with each stage, on a thread of its own. All end a stage before the next.

    The threads poll. One that is woken by another is often put on that thread's core, and the two
    then take turns for longer than a stage lasts.
    """
    finished, stopped = [0] * len(tasks), threading.Event()

    def work(part: int) -> None:
        try:
            for count, stage in enumerate(stages, 1):
                tasks[part](stage)
                finished[part] = count
                while min(finished) < count:
                    if stopped.is_set():
                        return
                    time.sleep(0)
        except BaseException:
            stopped.set()
            raise

    with ThreadPoolExecutor(len(tasks) - 1, thread_name_prefix="dkengine-lockstep") as pool:
        try:
            others = [pool.submit(work, part) for part in range(1, len(tasks))]
            work(0)
        finally:
            stopped.set()
    for other in others:
        other.result()
