"""Sends the messages that Panel 1.9 leaves in its queue.

Panel queues messages while the socket is busy. If one is queued just as its sender ends, it stays
there until the page changes again, and the browser lacks frames or final numbers meanwhile. Panel
has no public way to see that. This reads its queue, and does nothing if any part of it is gone.
"""

import asyncio
from typing import Any

from bokeh.document import Document
from panel.io import document as panel_document

RESEND_SECONDS = 0.03
PARTS = ("_WRITE_MSGS", "_WRITE_BLOCK", "schedule_write_events")


class Resender:
    def __init__(self, document: Document, loop: asyncio.AbstractEventLoop) -> None:
        self._document, self._loop, self._watching = document, loop, False

    def watch(self) -> None:
        """Until the queue is empty. Call it after changing the page, from any thread."""
        if not self._watching and all(hasattr(panel_document, name) for name in PARTS):
            self._watching = True
            self._loop.call_soon_threadsafe(self._check)

    def _check(self) -> None:
        parts: list[Any] = [getattr(panel_document, name) for name in PARTS]
        queued, sending, start_sender = parts
        self._watching = self._document in queued
        if self._watching:
            if self._document not in sending:
                start_sender(self._document, [], [])
            self._loop.call_later(RESEND_SECONDS, self._check)
