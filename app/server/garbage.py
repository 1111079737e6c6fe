"""Keeps Python's garbage collector from scanning all the open tabs again and again.

Such a scan stops the server for about 20 ms a tab, and Panel starts one after any tab has closed.
So whatever survives a full collection is frozen, which hides it from later ones. Frozen objects
are scanned only when there is likely to be half as much garbage among them as the tabs take.
"""

import asyncio
import gc
from contextlib import suppress

THRESHOLDS = (20_000, 2, 2)
FEWEST_WORTH_A_SCAN = 10  # closed tabs
TABS_PER_FREEZE = 0.2  # the garbage that one freeze is taken to hide, such as replaced figures
DELAY_SECONDS = 0.6  # so that tabs that close together are collected together


class Collector:
    def __init__(self) -> None:
        self._loop: asyncio.AbstractEventLoop | None = None
        self._open_tabs, self._garbage, self._scheduled = 0, 0.0, False

    def start(self) -> None:
        self._loop = asyncio.get_running_loop()
        gc.set_threshold(*THRESHOLDS)
        gc.callbacks.append(self._freeze_survivors)
        gc.collect()

    def tab_opened(self) -> None:
        self._open_tabs += 1

    def tab_destroyed(self) -> None:
        self._open_tabs -= 1
        self._add_garbage(1)

    def _freeze_survivors(self, phase: str, info: dict[str, int]) -> None:
        if phase == "stop" and info["generation"] == 2:
            gc.freeze()
            self._add_garbage(TABS_PER_FREEZE)

    def _add_garbage(self, tabs: float) -> None:
        """From any thread."""
        self._garbage += tabs
        due = self._garbage >= max(FEWEST_WORTH_A_SCAN, self._open_tabs / 2)
        if due and self._loop and not self._scheduled:
            self._scheduled = True
            with suppress(RuntimeError):  # the server has stopped
                self._loop.call_soon_threadsafe(self._loop.call_later, DELAY_SECONDS, self._scan)

    def _scan(self) -> None:
        gc.unfreeze()
        gc.collect()
        self._garbage, self._scheduled = 0.0, False


COLLECTOR = Collector()
