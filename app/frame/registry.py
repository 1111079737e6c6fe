"""The views of the stage and the panels beside it. A new one is a file, and a line here."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ..interaction.history_view import HistoryView
from ..interaction.stability_view import StabilityView
from ..lessons.lesson_panel import Lessons
from ..live.live_view import LiveView
from ..server.jobs import JobGroup
from ..settings.page_state import PageState
from ..studies.study_view import StudyView
from ..transfer.data_panel import DataPanel
from .view import View


class Entry(NamedTuple):
    title: str
    tip: str
    build: Callable[[PageState, JobGroup], View]


STUDY_TABS = {
    "error-against-h": ("Error vs h", "How fast the moments converge in h"),
    "error-against-n": ("Error vs N", "How the error falls with N"),
    "against-linearised": ("Linearising", "Dean–Kawasaki against linearised"),
    "whole-laws": ("Laws", "Whole laws, and the weak distances between them"),
    "negativity": ("Negativity", "How often ρ goes below zero, and how far"),
    "structure-factor": ("Structure", "The structure factor S(k)"),
    "error-budget": ("Budget", "Where the error comes from, and what a path costs"),
}

# Their tabs are shown only with an interaction, or when a link asks for one.
INTERACTION_VIEWS = {
    "history": Entry("History", "One path against time, with its order or clusters", HistoryView),
    "stability": Entry("Stability", "The pair potential, and which waves grow", StabilityView),
}

VIEWS: dict[str, Entry] = {
    "live": Entry("Live", "Sample paths, and running moments beside their exact values", LiveView),
    **INTERACTION_VIEWS,
    **{name: Entry(*labels, partial(StudyView, name)) for name, labels in STUDY_TABS.items()},
}

PANELS: dict[str, Entry] = {
    "lessons": Entry("Lessons", "Short guided lessons, beside the plots", Lessons),
    "data": Entry("Your data", "Draw a datum, upload tables, download and open files", DataPanel),
}
