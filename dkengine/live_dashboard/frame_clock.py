"""A clock that ticks only while a browser shows it and keeps up with it."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

import panel as pn
from tornado.websocket import WebSocketClosedError

from dkengine.plots.notebook_setup import in_notebook

PERIOD = 0.06  # seconds between ticks
LOOP_SHARE = 0.9  # the most that all clocks together take of the event loop's time
TICKS_PER_REPLY = 12
TICKS_LEFT_AT_REQUEST = 7  # they fill the time that the reply takes
RETRY_SECONDS = (1, 2, 4, 8)  # Panel can hold a message back until the next, and Jupyter drop one

_running: set["FrameClock"] = set()


class FrameClock:
    """Calls `tick` on the event loop for as long as that returns True.

    `widget` is a hidden Player with a single frame, and must be part of the layout. When Python
    starts it, the browser stops it again, after it has taken in all that was sent before. Each such
    reply allows a few more ticks. So there are none before the layout is shown, they end when its
    tab is closed or its output is cleared, and frames do not pile up on a slow connection.
    """

    def __init__(self, tick: Callable[[], bool]) -> None:
        self.widget = pn.widgets.Player(start=0, end=0, interval=100, direction=1, visible=False)
        self.widget.param.watch(self._on_reply, "direction")
        self._tick, self._allowed, self._stopped = tick, 0, False
        logging.getLogger("asyncio").addFilter(_is_not_a_closed_tab)

    def wake(self) -> None:
        """Asks the browser for a reply, upon which the ticks go on."""
        self.widget.direction = -self.widget.direction or 1  # a change, even if a reply is due

    def stop(self) -> None:
        """For good. The session's document may be destroyed by now, and must not be touched."""
        self._stopped = True

    def _on_reply(self, _: object) -> None:
        if self.widget.direction == 0:
            self._allowed = TICKS_PER_REPLY
            if self not in _running:
                _running.add(self)
                pn.state.execute(self._run)

    async def _run(self) -> None:
        try:
            more = await self._run_ticks()
        finally:
            _running.discard(self)
        for seconds in RETRY_SECONDS if more else ():
            await asyncio.sleep(seconds)
            if self._stopped or self in _running or self.widget.direction == 0:
                return
            self.wake()

    async def _run_ticks(self) -> bool:
        """Returns whether they ended for lack of a reply."""
        while self._allowed and not self._stopped:
            self._allowed -= 1
            began = time.monotonic()
            with nullcontext() if in_notebook() else _changes_together():
                if not self._tick():
                    return False
                if self.widget.direction == 0 and self._allowed < TICKS_LEFT_AT_REQUEST:
                    self.wake()
            # Jupyter drops a kernel's messages past 1,000 a second, and a frame takes up to 30.
            period = PERIOD * (len(_running) if in_notebook() else 1)
            took = time.monotonic() - began
            await asyncio.sleep(max(period, took * len(_running) / LOOP_SHARE) - took)
        return not self._stopped


@contextmanager
def _changes_together() -> Iterator[None]:
    """A server sends all changes as one message, and Bokeh lists its models once for all plots."""
    document = pn.state.curdoc
    with pn.io.unlocked(), document.models.freeze() if document else nullcontext():
        yield


def _is_not_a_closed_tab(record: logging.LogRecord) -> bool:
    """If a tab closes between the parts of a message, Panel leaves the failed write unawaited."""
    error = record.exc_info[1] if record.exc_info else None
    return not (isinstance(error, WebSocketClosedError) and "never retrieved" in str(record.msg))
