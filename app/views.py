"""The views of the stage and the panels beside it. A new one is a file, and a line here."""

from collections.abc import Callable
from typing import NamedTuple

from .live.view import LiveView
from .state import State
from .view import View
from .work import Work


class Entry(NamedTuple):
    title: str
    tip: str
    build: Callable[[State, Work], View]


VIEWS: dict[str, Entry] = {
    "live": Entry("Live", "Sample paths, and running moments beside their exact values", LiveView),
}

PANELS: dict[str, Entry] = {}
