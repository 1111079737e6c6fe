"""What the sections of the panel have in common."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.state.experiment_state import fields_of

from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..settings.allowed_experiments import build_experiment
from ..settings.page_state import PageState
from ..ui.safe_html import html_pane, note

STYLESHEETS = ["app/static/transfer.css"]
WHOLE_FILE = ("file", "table", "mesh", "experiment")  # fields that a refusal need not name
# On a small screen the answer to a file may lie below the fold.
SCROLL_INTO_VIEW = """
const view = Bokeh.index.find_one(cb_obj)
if (cb_obj.text) setTimeout(() => view?.el.scrollIntoView({block: "nearest"}), 50)
"""


def text(source: str = "", classes: str = "", **options: Any) -> pn.pane.HTML:
    """A pane of trusted HTML without mathematics."""
    return html_pane(source, classes, stylesheets=STYLESHEETS, disable_math=True, **options)


def column(*parts: Any, classes: str = "transfer", **options: Any) -> pn.Column:
    """Parts in a grid that transfer.css lays out."""
    options = {"margin": 0, "css_classes": classes.split(), "stylesheets": STYLESHEETS} | options
    return pn.Column(*parts, **options)


class Section:
    """A part of the panel. It gives its work to the pool, and `status` says how that went."""

    layout: pn.Column

    def __init__(self, state: PageState, work: JobGroup) -> None:
        self._state, self._work = state, work
        self.status = text(classes="status")
        self.status.jscallback(text=SCROLL_INTO_VIEW)

    def start(self) -> None:
        """Called when the panel opens. Closing it cancelled any work."""
        self._say()

    def _say(self, message: str = "", kind: str = "") -> None:
        self.status.object = message and f'<div role="status">{note(message, kind)}</div>'

    def _refuse(self, lead: str, error: Exception) -> None:
        """Says why something was not used. The run on screen goes on."""
        if not isinstance(error, InputError):
            self._say()
            self._work.share.report(error)
            return
        cause = error.problem if error.field in WHOLE_FILE else str(error)
        self._say(f"{lead}: {cause}{'' if cause[-1] in '.?' else '.'}", "error")

    def _fields(self) -> dict[str, Any]:
        """The fields, with any change that is still being checked but none that was refused."""
        return fields_of(self._state.experiment) if self._state.error else self._state.fields

    def _change(
        self, changes: dict[str, Any], lead: str, then: Callable[[Experiment], None]
    ) -> None:
        """Calls `then` with the experiment that has these changes, or says why there is none."""
        build = partial(build_experiment, self._fields() | changes)
        self._work.cancel()
        self._work.run(build, then, Priority.LIVE, partial(self._refuse, lead))
