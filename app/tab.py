"""The tie to one browser tab: is anybody watching, and how do results reach the page?"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import panel as pn
import param
from bokeh.document import Document
from panel.custom import JSComponent

from . import links
from .limits import LIMITS
from .pool import Callback, Priority
from .state import State
from .ui.form import module
from .work import Work

LOOK_SECONDS = 0.75  # between looks at the connection
LOOKS_PER_PING = 4


def connections(document: Document) -> int:
    """The browsers that have this document open."""
    session = getattr(document.session_context, "session", None)
    return session.connection_count if session else 0


class Outbox:
    """Runs callbacks from the pool on the event loop, with the document's lock held.

    Panel loses changes made between a browser's fetching the document and its having drawn it,
    so for that while the callbacks wait.
    """

    def __init__(self, document: Document) -> None:
        self._document, self._loop = document, asyncio.get_running_loop()
        self._waiting: list[Callback] = []
        self._loaded = False
        pn.state.onload(self._release)

    def _release(self) -> None:
        self._loaded = True
        self._document.add_next_tick_callback(self._flush)

    def post(self, callback: Callback) -> None:
        with suppress(RuntimeError):  # the server has stopped
            self._loop.call_soon_threadsafe(self._add, callback)

    def _add(self, callback: Callback) -> None:
        if self._document.session_context is None:  # the session has been destroyed
            return
        self._waiting.append(callback)
        if len(self._waiting) == 1:
            self._document.add_next_tick_callback(self._flush)

    def _flush(self) -> None:
        if not self._loaded and connections(self._document):
            return
        waiting, self._waiting = self._waiting, []
        with pn.io.hold(self._document):
            for callback in waiting:
                callback()


class Tab(JSComponent):
    """Gives the browser the look and the link of the state, and rations the tab's work.

    Only what a visitor has just asked for is computed while the tab is hidden or idle, or has
    not answered the last ping. So a slow browser is never sent more than it can take.
    """

    look = param.Dict()
    query = param.String()
    ping = param.Integer()
    idle_seconds = param.Integer(default=LIMITS.idle_seconds)

    _esm = module("tab")

    def __init__(self, state: State, work: Work, follow: Callable[[str], None]) -> None:
        super().__init__(margin=0)
        self._state, self._work, self._follow = state, work, follow
        self._awake: bool | None = None  # None until the browser has connected
        self._answered, self._late = 0, False
        self._timer: asyncio.TimerHandle | None = None
        self._connections: Callable[[], int] | None = None
        state.param.watch(self._describe, ["experiment", "preset", *links.settings()])
        self._describe()

    def attend(self, document: Document) -> None:
        """Ends the work when the tab closes. Bokeh would go on for half a minute."""
        self._connections = partial(connections, document)
        document.on_event("connection_lost", lambda _: self.close())
        document.on_session_destroyed(lambda _: self.close())

    def close(self) -> None:
        self._awake = False
        self._work.close()

    def _describe(self, *_: Any) -> None:
        state = self._state
        names = ("theme", "presenter", "embed", "controls", "panel")
        self.param.update(look={n: getattr(state, n) for n in names}, query=links.write(state))
        self._ration()

    def _ration(self) -> None:
        allowed = {Priority.LIVE}
        if self._awake is not False and not self._late:
            allowed.add(Priority.EXACT)
            if self._awake and self._state.playing:
                allowed.add(Priority.ENSEMBLE)
        if allowed != self._work.share.allowed:
            self._work.allow(frozenset(allowed))

    def _handle_msg(self, data: Any) -> None:
        if "awake" in data:
            self._awake = bool(data["awake"])
            if self._timer is None:
                self._look_later(1)
        if data.get("pong") == self.ping:
            self._answered, self._late = self.ping, False
        if "fragment" in data:
            self._follow(str(data["fragment"]))
        self._ration()

    def _look_later(self, count: int) -> None:
        self._timer = None
        if self._awake and self._connections:
            self._timer = asyncio.get_running_loop().call_later(LOOK_SECONDS, self._look, count)

    def _look(self, count: int) -> None:
        if self._awake and self._connections and self._connections() == 0:
            self.close()
        elif self._awake and count % LOOKS_PER_PING == 0:
            self._late = self._answered != self.ping
            self._ration()
            if not self._late and self._state.playing and self._work.pending(Priority.ENSEMBLE):
                self._work.share.post(lambda: setattr(self, "ping", self.ping + 1))
        self._look_later(count + 1)
