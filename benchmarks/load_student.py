"""A visitor without a browser, who asks the server for all that the page's scripts ask for."""

import asyncio
import html
import math
import re
import secrets
import time
from collections.abc import Callable
from typing import Any

from benchmarks.load_socket import PATIENCE, Change, Socket, fetch, fetch_linked

# As in app/static/player.js.
SECONDS_AHEAD, SECONDS_AT_END = 1.5, 0.6
TICK = 0.05
PROGRESS = re.compile(r'<progress value="(\d+)" max="(\d+)"')


class Student:
    def __init__(self, socket: Socket) -> None:
        self.socket = socket
        self.awake = True
        self.frames = 0  # shown so far: each must have arrived before its time came
        self.sampled = False  # whether the running moment of this run has begun
        self.longest_wait = 0.0  # seconds, for more paths of a running moment that has begun
        self._paths, self._waiting_since = 0, math.inf
        self._heard = asyncio.Event()
        self._texts: dict[str, str] = {}  # by pane
        self._animation: dict[str, Any] = {}
        self._run: int | None = None
        self._held, self._position, self._asked = 0, 0.0, False  # from this path's first frame
        self._tasks = [asyncio.create_task(job()) for job in (self._listen, self._play)]
        for task in self._tasks:
            task.add_done_callback(lambda _: self._heard.set())

    @classmethod
    async def arrive(cls, url: str, empty_cache: bool = False) -> "Student":
        cookie = f"dkengine={secrets.token_hex(16)}"  # as nginx would set it
        page = (await fetch(url, Cookie=cookie)).decode()
        if empty_cache:
            await fetch_linked(url, page, set())
        return cls(await Socket.open(url, page, Cookie=cookie))

    @classmethod
    async def join(cls, url: str, empty_cache: bool = False) -> "Student":
        """Returns once the first frame could be drawn."""
        student = await cls.arrive(url, empty_cache)
        await student.until(lambda: student.moving)
        return student

    @property
    def moving(self) -> bool:
        return self._run is not None and self._animation.get("run") == self._run

    def sees(self, text: str) -> bool:
        return any(text in shown for shown in self._texts.values())

    async def until(self, condition: Callable[[], object]) -> None:
        async with asyncio.timeout(PATIENCE):
            while not condition():
                for task in filter(asyncio.Task.done, self._tasks):
                    task.result()
                self._heard.clear()
                await self._heard.wait()

    async def change(self, control: str, value: object = None) -> float:
        """Types into a control or presses it, and gives the seconds until the new run's frames."""
        run, started = self._run, time.perf_counter()
        if value is None:
            self.socket.event("button_click", model={"id": self.socket.controls[control]})
        else:
            self.socket.enter(control, str(value))
        await self.until(lambda: self.moving and self._run != run)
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
        changes: list[Change] = []
        while "Tab" not in self.socket.classes.values():  # patches may come before the document
            changes = await self.socket.changes()
        self.socket.event("document_ready")
        self.set_awake(True)
        while True:
            for change in changes:
                self._take(*change)
            self._heard.set()
            changes = await self.socket.changes()

    def _take(self, component: str, name: str, value: Any) -> None:
        if name == "ping":
            self._tell("Tab", pong=value)
        elif name == "text":
            before, self._texts[component] = self._texts.get(component, ""), html.unescape(value)
            if "<progress" in before + self._texts[component]:
                found = PROGRESS.search(self._texts[component])
                self._progress(*map(int, found.groups() if found else (0, 0)))
        elif name == "animation" and value:
            self._animation = value
        elif name == "block" and value:
            if value["run"] != self._run:
                self._run, self._held, self._position = value["run"], 0, 0.0
            self._held, self._asked = self._held + value["values"]["shape"][0], False

    def _progress(self, paths: int, stop: int) -> None:
        if paths != self._paths:
            self._note_wait()
            self._waiting_since = time.perf_counter() if 0 < paths < stop else math.inf
        self._paths, self.sampled = paths, paths > 0

    def _note_wait(self) -> None:
        self.longest_wait = max(self.longest_wait, time.perf_counter() - self._waiting_since)

    async def _play(self) -> None:
        while True:
            before = time.perf_counter()
            await asyncio.sleep(TICK)
            if self.awake and self.moving:
                self._advance(time.perf_counter() - before)
                self._note_wait()

    def _advance(self, seconds: float) -> None:
        """Plays on, waits for frames that have not come, and rests at the end of each path."""
        rate, length = self._animation["rate"], self._animation["times"]["shape"][0]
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
            self._tell("Player", run=self._run)
