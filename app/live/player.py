"""The server's side of static/player.js."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import param
from panel.custom import JSComponent

from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..server.throttle import Throttle
from ..settings.page_state import PageState
from ..ui.browser_module import module
from ..ui.plot_card import CARD_STYLE
from .frame_buffer import Block, blocks
from .movie_saver import MovieSaver

# While a browser takes in a block of more bytes than this, the next one is computed.
LARGE_BLOCK = 2**19


class Player(JSComponent):
    """Plays blocks of frames into the sources of the figure that HoloViews rendered.

    It is custom because a HoloViews update for each frame would take the server's whole event loop
    for one visitor. The browser asks for a block when it runs short, so a paused, hidden or slow
    browser is sent nothing more. Its button saves the path on screen as a movie.
    """

    animation = param.Dict(doc="How to turn the frames into the figure's columns.")
    block = param.Dict()
    raster = param.Dict(doc="On a mesh, how to turn a field into an image.")
    playing = param.Boolean(default=True)
    speed = param.Number(default=1)

    _esm = module("player")

    def __init__(
        self,
        state: PageState,
        work: JobGroup,
        restart: Callable[[], None],
        asked: Callable[[], None],
    ) -> None:
        super().__init__(margin=0, css_classes=["player"], stylesheets=[CARD_STYLE])
        self._state, self._work, self._restart = state, work, restart
        self._asked = asked  # called when the browser, having shown a frame, asks for more
        self._movie = MovieSaver(state, work.subgroup(), self._send_msg)
        self.run = 0  # counts the starts, so that blocks of different runs never mix
        self.position = (0, 0)  # the path and the frame that the browser last reported
        self._blocks: Iterator[Block] | None = None  # None while the pool has them
        self._ready: Block | None = None
        self._is_wanted = False

    def stop(self) -> None:
        self._work.cancel()
        self._movie.cancel()
        self.run += 1
        self._blocks, self._ready, self.block = None, None, {}

    def start(self) -> None:
        state = self._state
        self.position = (state.path, state.frame)
        self._blocks = blocks(state.experiment, state.seed, state.path, not Throttle.crowded())
        self._is_wanted = True
        self._fetch(urgent=True)

    def _fetch(self, urgent: bool = False) -> None:
        def keep(source: Iterator[Block], block: Block) -> None:
            self._blocks, self._ready = source, block
            self._send()

        source, self._blocks = self._blocks, None
        if source:
            then = partial(keep, source)
            self._work.run(partial(next, source), then, Priority.LIVE, urgent=urgent)

    def _send(self) -> None:
        """Has the next block computed, or sends it if it is ready and the browser wants it."""
        if self._ready is None:
            self._fetch()
        elif self._is_wanted:
            block, self._ready, self._is_wanted = self._ready, None, False
            self.block = block | {"run": self.run}
            if block["values"].nbytes > LARGE_BLOCK:
                self._fetch()

    def _handle_msg(self, data: Any) -> None:
        state = self._state
        if data.get("run") != self.run:
            return
        if "at" in data:
            path, frame = self.position = tuple(data["at"])
            if "pause" in data:
                playing = state.playing and not data["pause"]
                state.param.update(playing=playing, path=path, frame=frame)
        elif "movie" in data:
            self._movie.toggle(data["movie"])
        elif "rewind" in data:
            self._restart()
        else:
            self._is_wanted = True
            self._send()
            self._asked()
