"""The menus and sliders of the experiment."""

import math
from typing import Any

import panel as pn

from dkengine.presets import PRESETS
from dkengine.schemes import SCHEMES
from dkengine.state.axis_parameters import along_axes
from dkengine.state.experiment_state import FIELD_PARAMETERS, fields_of
from dkengine.state.mesh_fields import element_count, free_keys

from ..server.tab_budget import LIMITS, MOST_PARTICLES
from ..settings.allowed_experiments import load_preset
from ..settings.page_state import PageState
from ..ui.inputs import link, set_attributes, widget
from .mesh_controls import refine_to, refinements

USUAL_CELLS = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
STEPS_PER_DECADE = 10
FOLLOWED = (*FIELD_PARAMETERS, "preset")
PRESET_NAMES = {
    preset.title + (f" ({preset.dimension}D)" if preset.dimension > 1 else ""): name
    for name, preset in PRESETS.items()
}


def preset_menu(state: PageState) -> pn.widgets.Select:
    menu = widget(
        pn.widgets.Select, label="Preset", classes="spaced", tip="A ready-made experiment"
    )

    def shown() -> dict[str, Any]:
        preset = PRESETS[state.preset]
        attributes = {"html_attributes": {"title": preset.description}}
        if state.fields == fields_of(load_preset(state.preset)):
            return attributes | {"options": PRESET_NAMES, "value": state.preset}
        edited = {f"{preset.title}, edited": "edited"}
        return attributes | {"options": PRESET_NAMES | edited, "value": "edited"}

    def choose(name: str) -> None:
        if name in PRESETS:
            state.choose_preset(name)

    return link(menu, state, FOLLOWED, shown, choose)


def dimension_menu(state: PageState) -> pn.widgets.Select:
    tip = "The dimension of the box. Choosing one loads its first preset"
    menu = widget(
        pn.widgets.Select,
        label="d",
        classes="spaced",
        options=[1, 2, 3],
        tip=tip,
        aria_label="Dimension",
    )
    return link(menu, state, FOLLOWED, lambda: {"value": state.dimension}, state.choose_dimension)


def _slider(name: str, tip: str, start: int, end: int) -> pn.widgets.IntSlider:
    return widget(
        pn.widgets.IntSlider, start=start, end=end, show_value=False, tip=tip, aria_label=name
    )


def particles_slider(state: PageState) -> pn.widgets.IntSlider:
    def position(count: int) -> int:
        return round(STEPS_PER_DECADE * math.log10(max(count, 10)))

    def shown() -> dict[str, Any]:
        set_attributes(slider, aria_valuetext=f"{state.particles:,}")
        return {"value": position(state.particles)}

    def move(step: int) -> None:
        state.particles = int(float(f"{10 ** (step / STEPS_PER_DECADE):.2g}"))

    tip = "The number of particles, from 10 to 10⁹"
    slider = _slider("Particles, logarithmic slider", tip, position(10), position(MOST_PARTICLES))
    return link(slider, state, FOLLOWED, shown, move)


def cells_slider(state: PageState) -> pn.widgets.IntSlider:
    """It sets the cells along x, and the other axes keep their proportion to those.

    A mesh that is not generated has its edges halved instead.
    """

    def choices() -> list[list[int]]:
        counts, now = along_axes("cells", state.typed_fields["cells"], state.dimension), state.cells
        scaled = ([round(count * along_x / now) for count in counts] for along_x in USUAL_CELLS)
        return list(filter(fits, scaled)) or [list(counts)]

    def fits(cells: list[int]) -> bool:
        enough = min(cells) >= SCHEMES[state.scheme].fewest_cells
        if state.mesh:
            most = LIMITS.most_elements(state.scheme, state.dimension)
            return enough and element_count(state.mesh, cells, state.dimension) <= most
        return enough and LIMITS.allows_cells(cells, state.scheme)

    def shown() -> dict[str, Any]:
        if state.mesh and not free_keys(state.mesh):
            set_attributes(slider, aria_valuetext=str(state.mesh))
            times, most = refinements(state.mesh, state.scheme)
            return {"end": max(most, 1), "value": times}
        set_attributes(slider, aria_valuetext=f"{state.cells} cells")
        distances = [abs(cells[0] - state.cells) for cells in choices()]
        return {"end": max(len(distances) - 1, 1), "value": distances.index(min(distances))}

    def move(index: int) -> None:
        if state.mesh and not free_keys(state.mesh):
            refine_to(state, index)
        else:
            state.param.update(cells=choices()[: index + 1][-1])

    slider = _slider("Grid spacing h, slider", "A finer grid lies to the right", 0, 1)
    return link(slider, state, FOLLOWED, shown, move)
