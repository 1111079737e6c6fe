"""The views of the stage and the panels beside it. A new one is a file, and a line here."""

from collections.abc import Callable
from typing import NamedTuple

from ..lessons.lesson_panel import Lessons
from ..live.live_view import LiveView
from ..server.jobs import JobGroup
from ..settings.page_state import State
from ..studies.against_h import AgainstH
from ..studies.against_n import AgainstN
from ..studies.budget import Budget
from ..studies.laws import Laws
from ..studies.linearising import Linearising
from ..studies.negativity import Negativity
from ..studies.structure import Structure
from ..transfer.data_panel import DataPanel
from .view import View


class Entry(NamedTuple):
    title: str
    tip: str
    build: Callable[[State, JobGroup], View]


VIEWS: dict[str, Entry] = {
    "live": Entry("Live", "Sample paths, and running moments beside their exact values", LiveView),
    "error-against-h": Entry("Error vs h", "How fast the moments converge in h", AgainstH),
    "error-against-n": Entry("Error vs N", "How the error falls with N", AgainstN),
    "against-linearised": Entry("Linearising", "Dean–Kawasaki against linearised", Linearising),
    "whole-laws": Entry("Laws", "Whole laws, and the weak distances between them", Laws),
    "negativity": Entry("Negativity", "How often ρ goes below zero, and how far", Negativity),
    "structure-factor": Entry("Structure", "The structure factor S(k)", Structure),
    "error-budget": Entry("Budget", "Where the error comes from, and what a path costs", Budget),
}

PANELS: dict[str, Entry] = {
    "lessons": Entry("Lessons", "Short guided lessons, beside the plots", Lessons),
    "data": Entry("Your data", "Draw a datum, upload tables, download and open files", DataPanel),
}
