"""Uploads a table as one of the experiment's functions, and shows how it was read."""

from functools import partial
from typing import Any

import panel as pn

from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.plots.number_text import subscript
from dkengine.plots.table_plots import points_html, table_curve
from dkengine.runs.reader import SIGNATURE
from dkengine.tables.reading import Choices, TableFile
from dkengine.tables.table import Table

from ..server.jobs import JobGroup
from ..server.tab_budget import LIMITS
from ..settings.page_state import PageState
from ..ui.inputs import follow, widget
from ..ui.plot_card import PlotCard
from ..ui.safe_html import note
from .section import SCROLL_INTO_VIEW, column, text
from .upload import UploadSection

HINT = "Values, or x and values across the domain: CSV, plain text, .xlsx or .npy."
AUTOMATIC = "*"  # a Select cannot show None, and no sheet can have this name
MENUS = {  # by the keywords of `read_table`, which messages name
    "sheet": "The sheet of the workbook",
    "block": "The block of the file, such as a time step",
    "x": "The column of x",
    "values": "The column of values",
    "skip": "How many lines at the top are not data",
}
Target = int | str  # the number of a test function, 0 for the datum, or the key
ROLES: dict[Target, str] = {0: "initial datum ρ₀", "potential": "potential V", "force": "force f"}
ROLES["interaction"] = "pair potential W"


def open_table(data: bytes, **chosen: Any) -> tuple[Choices, Table | InputError]:
    """What can be chosen in the file, and the table or the reason why there is none."""
    if data.startswith(SIGNATURE):
        return {}, InputError("file", "it is not a table; for a result, use Open a file, below")
    menus: Choices = {"skip": {str(n): n for n in range(21)}}
    try:
        file = TableFile(data, chosen.pop("skip", None), most_rows=LIMITS.max_table_rows)
        menus |= file.choices(chosen.get("sheet"), chosen.get("block"))
        return menus, file.table(**chosen)
    except InputError as error:
        return menus, error


def _role(target: Target) -> str:
    return ROLES.get(target) or f"test function φ{subscript(int(target))}"


def _functions(experiment: Experiment) -> dict[Target, Any]:
    """Each function that a table can replace, as it lies in the box, or None."""
    return {
        **dict(enumerate((experiment.initial_function, *experiment.test_functions))),
        "potential": experiment.potential_function,
        "force": next(iter(experiment.force_functions), None),
        "interaction": experiment.interaction_function,
    }


class Tables(UploadSection):
    def __init__(self, state: PageState, work: JobGroup) -> None:
        super().__init__(state, work, "Choose a table", "A text file, a workbook or a .npy file")
        self._file: tuple[str, bytes] | None = None  # kept, so that other columns can be chosen
        self._used: tuple[Target, Table] | None = None  # the last table, and which function it is
        select = partial(widget, pn.widgets.Select)
        self._target = select(aria_label="Use the table as", tip="The function that it replaces")
        self._menus = {key: select(label=key, tip=tip, visible=False) for key, tip in MENUS.items()}
        for menu in self._menus.values():
            menu.param.watch(self._read, "value")
        self.points, self.card = text(), PlotCard("table", "The table as it was read")
        self.points.jscallback(text=SCROLL_INTO_VIEW)
        self.card.objects[0].visible = False  # its title and export buttons
        self._preview = column(self.points, self.card)
        self.layout = column(
            text("<h2>Upload a table</h2>"),
            column(self._target, self.chooser, classes="even"),
            text(HINT, "caption"),
            column(*self._menus.values(), classes="menus"),
            self.status,
            self._preview,
            classes="transfer ruled",
        )
        follow(state, ["experiment"], self._follow_experiment)
        follow(state, ["drawing"], self._follow_drawing)

    def _follow_drawing(self) -> None:
        self._target.value = "potential" if self._state.drawing == "potential" else 0

    def _follow_experiment(self) -> None:
        """The preview stays for as long as the experiment has its table."""
        experiment = self._state.experiment
        functions, chosen = _functions(experiment), self._target.value or 0
        self._target.param.update(
            options={_role(n)[0].upper() + _role(n)[1:]: n for n in functions},
            value=chosen if chosen in functions else len(experiment.observe),
        )
        self._preview.visible = self._used in list(functions.items())
        self.layout.visible = experiment.dimension == 1

    def _arrived(self, name: str, data: bytes) -> None:
        self._offer({})
        self._file = name, data
        self._read()

    def _offer(self, menus: Choices) -> None:
        file, self._file = self._file, None  # so that these changes do not read it again
        for key, menu in self._menus.items():
            options = {"Auto": AUTOMATIC} | menus.get(key, {})
            value = menu.value if menu.value in options.values() else AUTOMATIC
            menu.param.update(options=options, value=value, visible=key in menus)
        self._file = file

    def _read(self, *_: Any) -> None:
        if self._file:
            name, data = self._file
            chosen = {k: menu.value for k, menu in self._menus.items() if menu.value != AUTOMATIC}
            read = partial(open_table, data, radial=self._target.value == "interaction", **chosen)
            failed = partial(self._refuse, f"{name} was not used")
            self._work.cancel()
            self._work.run(read, lambda found: self._use(name, *found), failed=failed)

    def _use(self, name: str, menus: Choices, table: Table | InputError) -> None:
        self._offer(menus)
        if isinstance(table, InputError):
            self._refuse(f"{name} was not used", table)
            return
        index = self._target.value
        changes: dict[str, Any] = {index or "initial": table}
        if index not in ROLES:
            observe = enumerate(self._fields()["observe"], 1)
            changes = {"observe": [(table if n == index else f, time) for n, (f, time) in observe]}

        def load(experiment: Experiment) -> None:
            placed = _functions(experiment)[index]
            self._used = index, placed
            self._state.load(experiment)
            self._say()
            notes = [note(f"{name} is now the {_role(index)}: {placed.understood}.", "good")]
            notes += [note(f"Warning: {warning}", "warning") for warning in placed.warnings]
            self.points.object = f'<div role="status">{"".join(notes)}</div>{points_html(placed)}'
            self.card.draw(table_curve(placed))
            self._follow_experiment()

        self._change(changes, f"{name} was not used as the {_role(index)}", load)
