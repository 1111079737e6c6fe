"""The sidebar's controls for a mesh: the choice between it and a grid, and its fineness."""

from typing import Any

import panel as pn

from dkengine.experiment import Experiment
from dkengine.experiment.mesh_recipes import irregular_mesh
from dkengine.mesh import Mesh
from dkengine.meshes import refined
from dkengine.meshes.coarsening import coarsest
from dkengine.schemes import SCHEMES
from dkengine.state.mesh_fields import recipe_of

from ..server.tab_budget import LIMITS
from ..settings.page_state import PageState
from ..ui.inputs import link, widget

GRID, IRREGULAR, OTHER = "grid", "irregular", "other"
KINDS = {"Regular grid": GRID, "Irregular mesh": IRREGULAR}
CELLS = {2: 16, 3: 6}  # along the longest side of an irregular mesh, at most, when it is chosen


def _irregular(experiment: Experiment) -> Mesh:
    box, d = experiment.geometry, experiment.dimension
    cells = [max(3, round(CELLS[d] * side / max(box.lengths))) for side in box.lengths]
    return irregular_mesh(cells, experiment.domain, d)


def mesh_menu(state: PageState) -> pn.widgets.Select:
    def shown() -> dict[str, Any]:
        shape = recipe_of(state.mesh).get("shape", "uploaded") if state.mesh else GRID
        if shape in KINDS.values():
            return {"options": KINDS, "value": shape}
        name = f"Mesh: {shape.replace('-', ' ')}"
        return {"options": KINDS | {name: OTHER}, "value": OTHER}

    def choose(kind: str) -> None:
        if kind != OTHER:
            state.mesh = _irregular(state.experiment) if kind == IRREGULAR else None

    tip = "A regular grid on the box, or a random mesh of it for finite elements"
    menu = widget(pn.widgets.Select, tip=tip, aria_label="Grid or mesh")
    return link(menu, state, ["mesh"], shown, choose)


def scheme_menu(state: PageState) -> pn.widgets.Select:
    """On a mesh it offers only elements."""

    def shown() -> dict[str, Any]:
        offered = [
            n for n, s in SCHEMES.items() if s.elements or not state.mesh or n == state.scheme
        ]
        return {"options": offered, "value": state.scheme}

    parameter = state.param.scheme
    menu = widget(
        pn.widgets.Select, label=parameter.label, tip=parameter.doc or "", classes="spaced"
    )
    return link(menu, state, ["scheme", "mesh"], shown, lambda name: state.apply({"scheme": name}))


def refinements(mesh: Mesh, scheme: str) -> tuple[int, int]:
    """How often a mesh has been refined, and how often it may be on this server."""
    coarse, times = coarsest(mesh)
    room = LIMITS.most_elements(scheme, mesh.dimension) // len(coarse.elements)
    return times, max(times, (room.bit_length() - 1) // mesh.dimension)


def refine_to(state: PageState, times: int) -> None:
    if state.mesh:
        state.mesh = refined(coarsest(state.mesh)[0], times)
