"""What the sections of the panel have in common."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from dkengine.errors import InputError
from dkengine.experiment import Experiment

from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..settings import typed_fields
from ..settings.page_state import State
from ..ui.form import Form
from ..ui.html import Content, Html, tag
from ..ui.widgets import button, note

STYLE = (Path(__file__).parents[1] / "static" / "transfer.css").read_text(encoding="utf-8")


class Section(Form):
    """A form that gives its work to the pool, and has one remark on how that went."""

    def __init__(self, state: State, work: JobGroup) -> None:
        self._state, self._work = state, work
        self._remark: Html | None = None
        super().__init__(self._content, stylesheets=[STYLE])
        self.follow(state, ["experiment"])

    def _content(self) -> Content:
        raise NotImplementedError

    def start(self) -> None:
        """Called when the panel opens. Closing it cancelled any work."""
        self._say()

    def _say(self, text: str = "", kind: str = "") -> None:
        self._remark = note(text, kind) if text else None
        self.refresh()

    def _status(self, *more: Content) -> Html:
        return tag("div.outcome", self._remark, *more, role="status")

    def _refuse(self, lead: str, error: Exception) -> None:
        """Says why something was not taken. The run on screen goes on."""
        if not isinstance(error, InputError):
            self._say()
            self._work.share.report(error)
            return
        cause = error.problem if error.field in ("file", "table", "experiment") else str(error)
        self._say(f"{lead}: {cause}{'' if cause[-1] in '.?' else '.'}", "error")

    def _typed(self) -> dict[str, Any]:
        """The fields, with any change that is still being checked but none that was refused."""
        state = self._state
        return typed_fields.fields_of(state.experiment) if state.error else state.typed

    def _change(
        self, changes: dict[str, Any], lead: str, then: Callable[[Experiment], None]
    ) -> None:
        """Goes on with the experiment that has these fields changed, or says why there is none."""

        def accept(experiment: Experiment) -> None:
            then(experiment)
            self._say()

        typed = self._typed() | changes
        self._work.cancel()
        self._work.run(
            partial(typed_fields.build, typed), accept, Priority.LIVE, partial(self._refuse, lead)
        )


def heading(title: str, *beside: Content) -> Html:
    return tag("div.row.heading", tag("h2", title), *beside)


def needs_one_dimension(state: State) -> Content:
    tip = "Load the first preset in one dimension"
    return [
        note("Drawings and tables are functions of x alone, so they need d = 1."),
        tag("div.row", button("Go to d = 1", partial(state.choose_dimension, 1), tip)),
    ]
