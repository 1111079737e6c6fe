"""The controls of the experiment. A refused field shows its message, and the run goes on."""

from functools import partial
from itertools import chain
from typing import Any

import panel as pn

from dkengine.grid import AXES
from dkengine.plots.number_text import subscript
from dkengine.state.axis_parameters import AXIS_NAMES
from dkengine.state.experiment_state import FIELD_PARAMETERS, parameter_name
from dkengine.state.mesh_fields import OWN_KEYS, free_keys
from dkengine.validation import limits

from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..settings.page_state import PageState
from ..ui.inputs import button, row, set_attributes
from ..ui.safe_html import html_pane, note, sentence
from . import selectors
from .box_controls import (
    BOX_PARAMETERS,
    CellsField,
    IntervalField,
    boundary_menu,
    has_box_or_forces,
    spacing_heading,
)
from .descriptions import (
    descriptions,
    mean_field_warning,
    regime_description,
    stability_description,
)
from .mesh_controls import mesh_menu, scheme_menu
from .text_field import TextField
from .transport import transport

COLUMNS = 24  # of the grid in static/controls.css
OUTDATED = '<span class="outdated"></span>'  # dims the note after it
FOLDED = ("dt", "seed", "moments")
SHORTCUT_TIPS = {
    "Draw": "Draw the {} with the mouse, a finger or the arrow keys",
    "Upload": "Upload the {} or another function as a table",
}
SHORTCUT_DIMENSIONS = {"Draw": (1, 2), "Upload": (1,)}


def _span(columns: int, part: Any) -> Any:
    part.styles = {"grid-column": f"span {columns}"}
    return part


class Sidebar:
    """One grid holds every control, since each nested layout would add to a tab's start."""

    def __init__(self, state: PageState, work: JobGroup) -> None:
        self.state, self._work = state, work
        self._fields: dict[str, TextField] = {}
        self._notes: dict[tuple[str, ...], pn.pane.HTML] = {}  # by the parameters they speak of
        self._descriptions: dict[str, str] = {}  # HTML, shown under that parameter's box
        self._later: dict[str, str] = {}  # the slower ones, which follow those
        self._observations: list[list[Any]] = []
        self._folded: list[Any] = []
        self._unfolded = False
        self._spacing = html_pane(classes="heading")
        self._shortcuts: list[pn.widgets.Button] = []
        self._axes: list[tuple[list[Any], list[Any]]] = []  # of the box, and of the force
        self._motion: list[Any] = []
        self._interaction: list[Any] = []
        self._box_unfolded = self._had_box = False
        tip = "Observe one more test function"
        self._add = button("+ Add", state.add_observation, tip, classes="quiet")
        tip = "Show or hide these controls"
        self._fold = button("Time step, powers and seed", self._toggle_fold, tip, classes="fold")
        self._box_fold = button("Box, walls and forces", self._toggle_box, tip, classes="fold")
        self._mesh: list[Any] = []
        self._main = self._main_controls()
        self.layout = row(classes="sidebar")
        self._refresh()
        state.param.watch(self._refresh, [*FIELD_PARAMETERS, "experiment", "error"])
        state.param.watch(self.describe, "experiment")

    def _box(
        self,
        name: str,
        spoken: str,
        columns: int,
        kind: type[TextField] = TextField,
        **options: Any,
    ) -> Any:
        field = kind(self.state, name, self._refresh, aria_label=spoken, **options)
        self._fields[name] = field
        return _span(columns, field.box)

    def _note(self, *names: str) -> pn.pane.HTML:
        self._notes[names] = html_pane(visible=False)
        return self._notes[names]

    def _main_controls(self) -> list[Any]:
        state = self.state
        return [
            *map(_span, (9, 3, 3, 3, 6), transport(state)),
            _span(14, selectors.preset_menu(state)),
            _span(4, selectors.dimension_menu(state)),
            _span(6, scheme_menu(state)),
            self._note("dimension", "scheme"),
            *self._heading("Initial datum ρ₀", "initial"),
            self._box("initial", "Initial datum", COLUMNS),
            self._note("initial"),
            html_pane("Particles N", "heading"),
            _span(15, selectors.particles_slider(state)),
            self._box("particles", "Particles", 9),
            self._note("particles"),
            self._spacing,
            _span(15, selectors.cells_slider(state)),
            self._box("cells", "Cells", 9, CellsField),
            self._note("cells"),
            _span(18, html_pane("Test functions and times", "heading")),
            _span(6, self._add),
        ]

    def _mesh_controls(self) -> list[Any]:
        show = partial(setattr, self.state, "panel", "data")
        tip = "Upload a mesh of your own"
        self._mesh = self._mesh or [
            _span(15, mesh_menu(self.state)),
            _span(9, button("Upload mesh", show, tip, classes="quiet")),
        ]
        return self._mesh

    def _heading(self, title: str, key: str) -> list[Any]:
        """With buttons that lead to the panel in which that function is drawn or uploaded."""

        def show() -> None:
            self.state.apply({"panel": "data", "drawing": key})
            self.state.param.trigger("drawing")  # the upload's target may have been changed since

        what = "initial datum" if key == "initial" else key
        shortcuts = [
            button(
                name,
                show,
                tip.format(what),
                classes="quiet",
                local=name.lower(),
                aria_label=name if key == "initial" else f"{name} the {what}",
            )
            for name, tip in SHORTCUT_TIPS.items()
        ]
        self._shortcuts += shortcuts
        return [_span(13, html_pane(title, "heading")), *map(_span, (5, 6), shortcuts)]

    def _axis(self, axis: int) -> tuple[list[Any], list[Any]]:
        x, domain, force = AXES[axis], AXIS_NAMES["domain"][axis], AXIS_NAMES["force"][axis]
        return [
            self._box(
                domain, f"Domain in {x}", 16, IntervalField, label=f"{x} ∈", classes="inline"
            ),
            _span(8, boundary_menu(self.state, axis)),
            self._note(domain, AXIS_NAMES["boundary"][axis]),
        ], [
            self._box(
                force,
                f"Force in {x}",
                COLUMNS,
                label=f"f along {x}",
                classes="inline",
                placeholder="no force",
            ),
            self._note(force),
        ]

    def _box_controls(self) -> list[Any]:
        dimension = self.state.dimension
        self._axes += map(self._axis, range(len(self._axes), dimension))
        self._motion = self._motion or [
            self._box("diffusion", "Diffusion", COLUMNS, label="Diffusion D", classes="inline"),
            self._note("diffusion"),
            *self._heading("Potential V and force f", "potential"),
            self._box(
                "potential",
                "Potential",
                COLUMNS,
                label="V",
                classes="inline",
                placeholder="no potential",
            ),
            self._note("potential"),
        ]
        self._interaction = self._interaction or self._interaction_controls()
        self._interaction[1].visible = self.state.experiment.dynamics.interacts
        sides, forces = zip(*self._axes[:dimension], strict=True)
        return [*self._interaction, *chain(*sides), *self._motion, *chain(*forces)]

    def _interaction_controls(self) -> list[Any]:
        show = partial(setattr, self.state, "view", "stability")
        tip = "Plot W, and the rate at which each wave grows"
        options: dict[str, Any] = {
            "label": "W",
            "classes": "inline",
            "placeholder": "none; try -2*cos(r)",
        }
        return [
            _span(14, html_pane("Pair potential W", "heading")),
            _span(10, button("Growth rates", show, tip, classes="quiet")),
            self._box("interaction", "Interaction", COLUMNS, **options),
            self._note("interaction"),
        ]

    def _observation(self, n: int) -> list[Any]:
        function, time, index = f"function{n}", f"time{n}", subscript(n)
        action = partial(self._remove, n)
        tip = "Remove this test function, and its moments"
        remove = button(f"Remove test function {n}", action, tip, "remove", classes="icon plain")
        return [
            self._box(function, f"Test function {n}", 15, label=f"φ{index}", classes="inline"),
            self._box(time, f"Time {n}", 7, label=f"T{index}", classes="inline"),
            _span(2, remove),
            self._note(function, time),
        ]

    def _remove(self, n: int) -> None:
        if n <= self.state.observations > 1:  # a second click can come before the page changes
            self.state.remove_observation(n - 1)

    def _toggle_box(self) -> None:
        self._box_unfolded = not self._box_unfolded
        self._refresh()

    def _toggle_fold(self) -> None:
        self._unfolded = not self._unfolded
        self._refresh()

    def describe(self, *_: Any) -> None:
        """Works out the previews and the regime in the pool."""
        experiment, warn = self.state.experiment, partial(self.state.notify, "mean field")
        self._work.cancel()
        # Until they are replaced they stay, dimmed, so that the controls below do not move.
        kept = self._later.items() if experiment.dynamics.interacts else ()
        self._later = {name: OUTDATED + html.removeprefix(OUTDATED) for name, html in kept}
        self._work.run(partial(descriptions, experiment), self._described, Priority.LIVE)
        if experiment.dynamics.interacts:
            for later in (stability_description, regime_description):
                self._work.run(partial(later, experiment), self._add_descriptions)
        self._work.run(partial(mean_field_warning, experiment), warn)

    def _described(self, found: dict[str, str]) -> None:
        self._descriptions = found
        self._refresh()

    def _add_descriptions(self, found: dict[str, str]) -> None:
        self._later |= found
        self._refresh()

    def _refresh(self, *_: Any) -> None:
        state, now = self.state, self.state.experiment
        errors = {parameter_name(state.error.field): state.error.problem} if state.error else {}
        errors |= {name: f.error.problem for name, f in self._fields.items() if f.error}
        self._unfolded |= not errors.keys().isdisjoint(FOLDED)
        has_box = has_box_or_forces(now)
        self._box_unfolded |= has_box > self._had_box or not errors.keys().isdisjoint(
            BOX_PARAMETERS
        )
        self._had_box = has_box
        self._arrange()
        self._show_notes(errors)
        fixed = set(OWN_KEYS) - set(free_keys(state.mesh)) if state.mesh else ()
        for name, field in self._fields.items():
            set_attributes(field.box, aria_invalid=name in errors)
            field.box.disabled = name.partition("_")[0] in fixed
        self._spacing.object = spacing_heading(now)
        for shortcut in self._shortcuts:
            shortcut.visible = now.dimension in SHORTCUT_DIMENSIONS[shortcut.label]
        self._add.disabled = state.observations == limits.OBSERVATIONS
        self._observations[0][2].disabled = state.observations == 1
        set_attributes(self._fold, aria_expanded=self._unfolded)
        set_attributes(self._box_fold, aria_expanded=self._box_unfolded)

    def _arrange(self) -> None:
        """Builds a control when it is first shown."""
        count = self.state.observations
        self._observations += map(self._observation, range(len(self._observations) + 1, count + 1))
        if self._unfolded and not self._folded:
            self._folded = [
                self._box("dt", "Time step", 12, label="Time step dt"),
                self._box("seed", "Seed", 12, label="Seed"),
                self._box("moments", "Powers", COLUMNS, label="Powers of the moments"),
                self._note(*FOLDED),
            ]
        observations = (part for parts in self._observations[:count] for part in parts)
        main, at = self._main, self._main.index(self._spacing) + 3  # under the cells' box
        if self.state.dimension > 1:
            main = [*main[:at], *self._mesh_controls(), *main[at:]]
        parts = [*main, *observations, self._fold, *(self._folded if self._unfolded else ())]
        parts += [self._box_fold, *(self._box_controls() if self._box_unfolded else ())]
        if parts != self.layout.objects:
            self.layout.objects = parts

    def _show_notes(self, errors: dict[str, str]) -> None:
        """Puts each message under its box. One with no box in sight goes under the grid's."""
        parts = (warning.partition(": ") for warning in self.state.experiment.warnings)
        warnings = ((parameter_name(field), text) for field, _, text in parts)
        messages = [(name, text, "error") for name, text in errors.items()]
        messages += [(name, text, "warning") for name, text in warnings if name not in errors]
        places = {n: names for names, p in self._notes.items() if p in self.layout for n in names}
        notes = dict.fromkeys(self._notes, "")
        for name, text, kind in messages:
            if name in BOX_PARAMETERS and name not in places:
                text = f"{name}: {text}"
            notes[places.get(name, ("cells",))] += note(sentence(text), kind)
        for names, pane in self._notes.items():
            description = self._descriptions.get(names[0], "") + self._later.get(names[0], "")
            source = notes[names] + description
            if source != pane.object:
                pane.param.update(object=source, visible=bool(source))
