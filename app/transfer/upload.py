"""A section that takes files, within the server's limit on their size."""

from typing import Any

import panel as pn
import param

from dkengine.errors import InputError
from dkengine.validation import limits
from dkengine.validation.values import shown

from ..server.jobs import JobGroup
from ..server.tab_budget import ELSEWHERE, LIMITS
from ..settings.page_state import RESTARTS, PageState
from ..ui.inputs import widget
from .section import STYLESHEETS, Section

# static/files.js sends an empty file of this type in place of one that is too large.
TOO_LARGE = "application/x-too-large"


class UploadSection(Section):
    """`chooser` opens the file dialogue, and takes a dropped file. `_arrived` gets the file."""

    def __init__(self, state: PageState, work: JobGroup, label: str, tip: str) -> None:
        super().__init__(state, work)
        self._most_bytes = min(LIMITS.max_file_bytes, limits.FILE_BYTES)
        self._limit = f"{self._most_bytes / 1e6:g} MB"
        look: dict[str, Any] = {
            "classes": "chooser",
            "stylesheets": STYLESHEETS,
            "aria_label": label,
        }
        chooser: Any = widget(pn.widgets.FileInput, tip=f"{tip}, up to {self._limit}", **look)
        chooser.html_attributes |= {"data-most-bytes": str(self._most_bytes)}
        chooser.param.watch(self._take, "filename")
        self.chooser = chooser
        self._file_name = ""  # whole, whereas `_arrived` gets it as messages show it
        state.param.watch(self._run_changed, list(RESTARTS))

    def _take(self, *_: Any) -> None:
        chooser = self.chooser
        name, data = chooser.filename, chooser.value or b""
        if not name:
            return
        too_large = chooser.mime_type == TOO_LARGE or len(data) > self._most_bytes
        chooser.clear()  # so that the same file can be chosen again
        with param.discard_events(chooser):
            chooser.param.update(value=None, filename=None, mime_type=None)
        self._work.cancel()
        if too_large or not data:
            problem = f"it is past the limit of {self._limit}; choose a smaller file, {ELSEWHERE}"
            error = InputError("file", problem if too_large else "it is empty; choose another file")
            self._refuse(f"{shown(name)} was not used", error)
        else:
            self._say(f"Reading {shown(name)}…")
            self._file_name = name
            self._arrived(shown(name), data)

    def _run_changed(self, *_: Any) -> None:
        """What was said of a file does not hold for the next run."""
        if not self._work.pending():
            self._say()

    def _arrived(self, name: str, data: bytes) -> None:
        raise NotImplementedError
