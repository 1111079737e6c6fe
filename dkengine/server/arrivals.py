"""Lets visitors who arrive together in one by one, so that open tabs are served in between.

Bokeh would build all their pages in one turn of the event loop. The first pages would then expire
before their browsers could connect, and be built again.
"""

import asyncio
import time

from bokeh.application.application import SessionContext
from bokeh.application.handlers import Handler
from bokeh.document import Document

PROBE_SECONDS = 0.01  # the event loop has caught up if a sleep of this length ends on time
# Seconds, for the visitor whose turn it is. It must be far more than a tab takes to open: sending
# a page takes dozens of turns of the loop, and would never end if visitors came in any faster.
LONGEST_WAIT = 10


class ArrivalQueue(Handler):
    def __init__(self) -> None:
        super().__init__()
        self._turn = asyncio.Lock()

    def modify_document(self, doc: Document) -> None:
        """The page comes from the application's other handler."""

    async def on_session_created(self, session_context: SessionContext) -> None:
        async with self._turn:
            deadline = time.monotonic() + LONGEST_WAIT
            while (before := time.monotonic()) < deadline:
                await asyncio.sleep(PROBE_SECONDS)
                if time.monotonic() - before < 2 * PROBE_SECONDS:
                    return
