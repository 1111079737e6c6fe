"""Uploads a table as the datum or as a test function, and shows how it was understood."""

import re
from functools import partial
from itertools import islice
from typing import Any

from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.runs.reader import SIGNATURE
from dkengine.tables import Table, read_table

from ..controls.previews import preview
from ..server.tab_budget import ELSEWHERE, LIMITS
from ..ui.html import Content, Html, subscript, tag
from ..ui.widgets import note, select
from .section import heading
from .upload import FileSection, chooser, not_used

HINT = "A column of values, or x and values over one period, as CSV or plain text."
LINE_WITH_DIGIT = re.compile(rb"[0-9][^\r\n]*")


def _read(data: bytes) -> Table:
    if data.startswith(SIGNATURE):
        raise InputError("file", "it is not a text table; for a result, use Open a file, below")
    # Hopeless tables are refused unread. Titles and comments can hold digits too, hence the 2.
    most = LIMITS.max_table_rows
    if any(islice(LINE_WITH_DIGIT.finditer(data), 2 * most, None)):
        raise InputError("file", f"it has too many rows; thin it to {most:,}, {ELSEWHERE}")
    return read_table(data)


def _number(value: float) -> str:
    return f"{value:z.5g}".replace("-", "−")


def _rows(table: Table) -> Html:
    """The first points and the last, as they were read."""
    count = len(table.values)
    picked = [*range(count)] if count <= 4 else [0, 1, None, count - 1]
    rows = (
        tag(
            "tr",
            tag("th", name, scope="row"),
            (tag("td", "…" if i is None else _number(column[i])) for i in picked),
        )
        for name, column in zip(("x", "value"), table.knots, strict=True)
    )
    return tag("table", tag("tbody", rows), aria_label="The table as it was read")


def _understood(name: str, table: Table, role: str) -> Html:
    layout = "rows of x and values" if table.x else "values, spaced evenly over [−π, π)"
    low, high = _number(min(table.values)), _number(max(table.values))
    summary = (
        f"{name} is now {role}: {len(table.values):,} {layout}, joined by straight lines. "
        f"They lie between {low} and {high}."
    )
    return tag("div.reading-of", note(summary, "good"), _rows(table), Html(preview(table, 1)))


def _functions(experiment: Experiment) -> list[str | Table]:
    return [experiment.initial, *(observation.function for observation in experiment.observe)]


def _role(index: int) -> str:
    return f"test function φ{subscript(index)}" if index else "initial datum ρ₀"


class Tables(FileSection):
    _target = 0  # in `_functions`
    _last: tuple[int, Table, Html] | None = None  # where the last table went, and its account

    def _chosen(self) -> int:
        """A test function that has been removed since it was chosen gives way to the last."""
        return min(self._target, len(self._typed()["observe"]))

    def _choose(self, index: int) -> None:
        self._target = index
        self.refresh()

    def _arrived(self, name: str, data: bytes) -> None:
        self._read(name, partial(_read, data), partial(self._use, name))

    def _use(self, name: str, table: Table) -> None:
        index = self._chosen()
        changes: dict[str, Any] = {"initial": table}
        if index:
            observe = enumerate(self._typed()["observe"], 1)
            changes = {"observe": [(table if n == index else f, time) for n, (f, time) in observe]}

        def load(experiment: Experiment) -> None:
            self._last = index, table, _understood(name, table, f"the {_role(index)}")
            self._state.load(experiment)

        self._change(changes, f"{not_used(name)} as the {_role(index)}", load)

    def _account(self) -> Html | None:
        """Of the last table, for as long as the experiment has it."""
        if self._last is None or self._remark:
            return None
        index, table, account = self._last
        return account if table in _functions(self._state.experiment)[index : index + 1] else None

    def _content(self) -> Content:
        if self._state.experiment.dimension > 1:
            return None
        roles = {n: _role(n).capitalize() for n in range(len(self._typed()["observe"]) + 1)}
        tip = "The function that the table replaces"
        return tag(
            "section.transfer.ruled",
            heading("Upload a table"),
            tag(
                "div.row.even",
                select("Use the table as", self._chosen(), roles, self._choose, tip),
                chooser("Choose a table", "A text file, as a spreadsheet or a program saves it"),
            ),
            tag("p.caption", HINT),
            self._status(self._account()),
        )
