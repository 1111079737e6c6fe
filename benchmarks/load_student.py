"""A visitor without a browser, who asks the server for all that the page's scripts ask for."""

import asyncio
import re
import time
from collections.abc import Callable
from typing import Any

from app.ui.packets import unpack
from benchmarks.load_socket import PATIENCE, Socket, fetch, fetch_linked

# As in app/static/player.js.
SECONDS_AHEAD, SECONDS_AT_END = 1.5, 0.6
TICK = 0.05
SAMPLED = re.compile(r'<progress value="[1-9]')


class Student:
    def __init__(self, socket: Socket) -> None:
        self.socket = socket
        self.awake = True
        self.frames = 0  # shown so far: each must have arrived before its time came
        self.sampled = False  # whether the running moment of this run has begun
        self._markup: dict[str, str] = {}  # by component
        self._film: dict[str, Any] = {}
        self._reel: int | None = None
        self._held, self._position, self._asked = 0, 0.0, False  # from this path's first frame
        self._tasks = [asyncio.create_task(job()) for job in (self._listen, self._play)]

    @classmethod
    async def arrive(cls, url: str, empty_cache: bool = False) -> "Student":
        page = (await fetch(url)).decode()
        if empty_cache:
            await fetch_linked(url, page, set())
        return cls(await Socket.open(url, page))

    @classmethod
    async def join(cls, url: str, empty_cache: bool = False) -> "Student":
        """Returns once the first frame could be drawn."""
        student = await cls.arrive(url, empty_cache)
        await student.until(lambda: student.moving)
        return student

    @property
    def moving(self) -> bool:
        return self._reel is not None and self._film.get("reel") == self._reel

    def sees(self, text: str) -> bool:
        return any(text in markup for markup in self._markup.values())

    async def until(self, condition: Callable[[], object]) -> None:
        async with asyncio.timeout(PATIENCE):
            while not condition():
                for task in filter(asyncio.Task.done, self._tasks):
                    task.result()
                await asyncio.sleep(0.01)

    async def change(self, control: str, value: object) -> float:
        """Types into a control, and gives the seconds until the new run's first frame."""
        form = next(c for c, markup in self._markup.items() if f'data-key="{control}"' in markup)
        reel, started = self._reel, time.perf_counter()
        self.socket.tell(form, key=control, value=str(value))
        await self.until(lambda: self.moving and self._reel != reel)
        return time.perf_counter() - started

    def set_awake(self, awake: bool) -> None:
        """The page says the same whether it is hidden or has been left alone."""
        self.awake = awake
        self._tell("Tab", awake=awake)

    def leave(self) -> None:
        for task in self._tasks:
            task.cancel()
        self.socket.connection.close()

    def _tell(self, name: str, **message: Any) -> None:
        component = next(c for c, found in self.socket.classes.items() if found == name)
        self.socket.tell(component, **message)

    async def _listen(self) -> None:
        changes = await self.socket.changes()
        self.socket.event("document_ready")
        self.set_awake(True)
        while True:
            for change in changes:
                self._take(*change)
            changes = await self.socket.changes()

    def _take(self, component: str, name: str, value: Any) -> None:
        if name == "ping":
            self._tell("Tab", pong=value)
        elif name == "markup":
            self._markup[component] = value
            if 'data-plot="moments"' in value:
                self.sampled = bool(SAMPLED.search(value))
        elif name == "packet" and value and self.socket.classes[component] == "Player":
            self._film = unpack(value).get("film", {})
        elif name == "block" and value:
            block = unpack(value)
            if block["reel"] != self._reel:
                self._reel, self._held, self._position = block["reel"], 0, 0.0
            self._held, self._asked = self._held + block["count"], False

    async def _play(self) -> None:
        while True:
            before = time.perf_counter()
            await asyncio.sleep(TICK)
            if self.awake and self.moving:
                self._advance(time.perf_counter() - before)

    def _advance(self, seconds: float) -> None:
        """Plays on, waits for frames that have not come, and rests at the end of each path."""
        rate, length = self._film["rate"], len(self._film["times"])
        shown = min(int(self._position), length)
        self._position += seconds * rate
        if self._held < length:
            self._position = min(self._position, self._held)
        index = min(int(self._position), length)
        self.frames += index - shown
        if self._position >= length + SECONDS_AT_END * rate and self._held > length:
            self._held, self._position, index = self._held - length, 0.0, 0
        if not self._asked and self._held - index <= min(SECONDS_AHEAD * rate, length):
            self._asked = True
            self._tell("Player", reel=self._reel)
