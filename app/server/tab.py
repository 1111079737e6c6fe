"""The connection to one browser tab: delivers results, and pauses work while nobody watches."""

import logging
from collections import deque
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import Any

import panel as pn
import param
from bokeh.document import Document
from panel.custom import JSComponent

from ..settings import links
from ..settings.page_state import PageState
from ..ui.browser_module import module
from ..ui.plot_card import DRAWING
from .garbage import COLLECTOR
from .jobs import JobGroup
from .pool import Callback, Priority
from .resender import Resender
from .tab_budget import LIMITS
from .throttle import Throttle
from .turns import TURNS

GATHER_SECONDS = 0.08  # on a crowded server, so that several results go out in one message
REDRAWS_PER_PING = 8  # that is three seconds, or longer on a busy server


class Outbox:
    """Runs callbacks from any thread with the document's lock held.

    Panel loses changes made between a browser's fetching the document and its having drawn it,
    so the callbacks wait during that time.
    """

    def __init__(self, document: Document) -> None:
        context: Any = document.session_context
        loop = context.server_context.application_context.io_loop
        self._document, self._loop = document, getattr(loop, "asyncio_loop", loop)
        self._waiting: deque[Callback] = deque()
        self._loaded = self._scheduled = False
        self._resender = Resender(document, self._loop)
        pn.state.onload(self._release)

    def _release(self) -> None:
        self._loaded = True
        self._document.add_next_tick_callback(self._flush)

    def post(self, callback: Callback) -> None:
        with suppress(RuntimeError):  # the server has stopped
            self._loop.call_soon_threadsafe(self._add, callback)

    def post_later(self, callback: Callback) -> None:
        seconds = REDRAWS_PER_PING * Throttle.pause()
        self._loop.call_soon_threadsafe(self._loop.call_later, seconds, self._add, callback)

    def _add(self, callback: Callback) -> None:
        if self._document.session_context is None:  # the session has been destroyed
            return
        self._waiting.append(callback)
        if not self._scheduled:
            self._scheduled = True
            if Throttle.crowded():
                self._loop.call_later(GATHER_SECONDS, self._schedule)
            else:
                self._schedule()

    def _schedule(self) -> None:
        if self._document.session_context is not None:
            self._document.add_next_tick_callback(self._flush)

    def _flush(self) -> None:
        """Newer versions of Bokeh call this on a thread, while the loop goes on adding."""
        session = getattr(self._document.session_context, "session", None)
        if not self._loaded and session and session.connection_count:
            return
        self._scheduled = False
        turn = TURNS.take() if Throttle.crowded() else nullcontext()
        with turn, pn.io.hold(self._document), DRAWING:
            for _ in range(len(self._waiting)):
                try:
                    self._waiting.popleft()()
                except Exception:  # the callbacks after it must still run
                    logging.getLogger(__name__).exception("A change of the page failed")
        self._resender.watch()


class Tab(JSComponent):
    """Sends the page's appearance and link to the browser, and limits the tab's work.

    Only what a visitor has just asked for is computed while the tab is hidden or idle, or has
    not answered the last ping. So a slow browser is never sent more than it can draw.
    The component is custom because Panel cannot tell whether a tab is hidden, idle or slow.
    """

    look = param.Dict()
    query = param.String()
    ping = param.Integer()
    idle_seconds = param.Integer(default=LIMITS.idle_seconds)

    _esm = module("tab")

    def __init__(self, state: PageState, work: JobGroup, open_link: Callable[[str], None]) -> None:
        super().__init__(margin=0)
        self._state, self._work, self._open_link = state, work, open_link
        self._awake: bool | None = None  # None for a page without a browser
        self._answered, self._late = 0, False
        self._checking = False
        self._post_later: Callable[[Callback], None] | None = None
        state.param.watch(self._send_state, ["experiment", "preset", *links.settings()])
        self._send_state()

    def connect(self, document: Document, outbox: Outbox) -> None:
        """Ends the work when the tab closes. Bokeh would go on for half a minute."""
        self._post_later, self._awake = outbox.post_later, False
        self._limit_work()  # so that a page first draws its path alone
        document.on_event("connection_lost", lambda _: self.close())
        document.on_session_destroyed(lambda _: self._destroy())
        COLLECTOR.tab_opened()

    def _destroy(self) -> None:
        self.close()
        COLLECTOR.tab_destroyed()

    def close(self) -> None:
        self._awake = False
        self._work.close()

    def _send_state(self, *_: Any) -> None:
        state = self._state
        look = {name: getattr(state, name) for name in ("theme", "presenter", "embed", "panel")}
        self.param.update(look=look | {"controls": state.shows_controls}, query=links.write(state))
        self._limit_work()

    def _limit_work(self) -> None:
        allowed = {Priority.LIVE, Priority.MOVIE}
        if self._awake is not False and not self._late:
            allowed.add(Priority.EXACT)
            if self._awake and self._state.playing:
                allowed.add(Priority.ENSEMBLE)
        if allowed != self._work.share.allowed:
            self._work.allow(frozenset(allowed))

    def _handle_msg(self, data: Any) -> None:
        if "awake" in data:
            self._awake = bool(data["awake"])
            if not self._checking:
                self._check_later()
        if data.get("pong") == self.ping:
            self._answered, self._late = self.ping, False
        if "fragment" in data:
            self._open_link(str(data["fragment"]))
        self._limit_work()

    def _check_later(self) -> None:
        self._checking = bool(self._awake)
        if self._checking and self._post_later:
            self._post_later(self.check)

    def check(self) -> None:
        """Holds the work back if the last ping is unanswered, and sends the next if it is not."""
        self._late = self._answered != self.ping
        self._limit_work()
        if Priority.ENSEMBLE in self._work.share.allowed and self._work.pending(Priority.ENSEMBLE):
            self.ping += 1
        self._check_later()
