"""Takes a file from the browser, a piece at a time.

The browser first gives only the name and the size, and then sends the pieces that it is asked
for. So a file that is too large never leaves it, and no message is large enough to hold up the
event loop or to close the websocket.
"""

import base64
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from dkengine.errors import InputError
from dkengine.validation import limits
from dkengine.validation.values import shown

from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..server.tab_budget import ELSEWHERE, LIMITS
from ..settings.page_state import RESTARTS, State
from ..ui.form import module
from ..ui.html import Html, tag
from .section import Section

T = TypeVar("T")
PIECE_BYTES = 2**18


def most_bytes() -> int:
    return min(LIMITS.max_file_bytes, limits.FILE_BYTES)


def megabytes(size: int) -> str:
    return f"{size / 1e6:,.6f}".rstrip("0").rstrip(".") + " MB"


def chooser(label: str, tip: str) -> Html:
    """A button that opens the browser's file dialogue. A file can be dropped on it too."""
    limit = f"{tip}, up to {megabytes(most_bytes())}"
    box = tag("input", type="file", aria_label=label, title=limit)
    return tag("label.chooser", box, f"{label}…")


@dataclass
class Arrival:
    ticket: Any  # tells this file's pieces from those of the one chosen before it
    name: str  # as it stands in messages
    size: int
    data: bytearray = field(default_factory=bytearray)

    @property
    def stop(self) -> int:
        """Where the next piece ends."""
        return min(len(self.data) + PIECE_BYTES, self.size)


class FileSection(Section):
    """A section with a `chooser`. `_arrived` gets each whole file."""

    _esm = module("files")

    def __init__(self, state: State, work: JobGroup) -> None:
        self._arrival: Arrival | None = None
        super().__init__(state, work)
        state.param.watch(self._moved_on, list(RESTARTS))

    def _moved_on(self, *_: Any) -> None:
        """What was said of a file does not hold for the next run."""
        if not (self._arrival or self._work.pending()):
            self._say()

    def _arrived(self, name: str, data: bytes) -> None:
        raise NotImplementedError

    def start(self) -> None:
        self._arrival = None
        super().start()

    def receive(self, message: dict[str, Any]) -> None:
        if isinstance(size := message.get("size"), int):
            self._begin(Arrival(message.get("ticket"), shown(str(message.get("name"))), size))
        elif "piece" not in message:
            super().receive(message)
        elif self._arrival and self._arrival.ticket == message.get("ticket"):
            self._add(self._arrival, message["piece"])

    def _begin(self, arrival: Arrival) -> None:
        self._work.cancel()
        if arrival.size > most_bytes():
            sizes = f"{megabytes(arrival.size)}, past the limit of {megabytes(most_bytes())}"
            self._drop(arrival, f"it has {sizes}; choose a smaller file, {ELSEWHERE}")
        elif arrival.size <= 0:
            self._drop(arrival, "it is empty; choose another file")
        else:
            self._arrival = arrival
            self._say(f"Reading {arrival.name}…")
            self._ask(arrival)

    def _ask(self, arrival: Arrival) -> None:
        self._send_msg({"ticket": arrival.ticket, "start": len(arrival.data), "stop": arrival.stop})

    def _add(self, arrival: Arrival, encoded: Any) -> None:
        piece = b""
        with suppress(TypeError, ValueError):
            piece = base64.b64decode(encoded)
        if len(arrival.data) + len(piece) != arrival.stop:
            self._drop(arrival, "the browser could not read it; choose it again")
            return
        arrival.data += piece
        if len(arrival.data) < arrival.size:
            self._ask(arrival)
        else:
            self._arrival = None
            self._arrived(arrival.name, bytes(arrival.data))

    def _drop(self, arrival: Arrival, problem: str) -> None:
        self._arrival = None
        self._refuse(not_used(arrival.name), InputError("file", problem))

    def _read(self, name: str, reader: Callable[[], T], then: Callable[[T], None]) -> None:
        self._work.run(reader, then, Priority.EXACT, partial(self._refuse, not_used(name)))


def not_used(name: str) -> str:
    return f"{name} was not used"
