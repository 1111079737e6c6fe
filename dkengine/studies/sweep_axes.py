"""The values that a study sweeps over: as given, or by default."""

from collections.abc import Iterable
from typing import Any

from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.schemes import SCHEMES
from dkengine.studies import mesh_sweep
from dkengine.validation.values import shown, suggestion, whole_number

CELLS = {1: (8, 12, 16, 24, 32, 48, 64, 96, 128), 2: (8, 12, 16, 24, 32, 48), 3: (6, 8, 12, 16, 20)}
MAX_POINTS = 64  # along one axis


def _listed(given: Any, field: str) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not 1 <= len(values) <= MAX_POINTS:
        raise InputError(field, f"lists {len(values)} values; give from 1 to {MAX_POINTS}")
    return values


def whole_numbers(given: Any, field: str, default: Iterable[int]) -> list[int]:
    """An axis of a sweep, in increasing order."""
    values = default if given is None else _listed(given, field)
    return sorted({whole_number(value, field, 1, 10**18) for value in values})


def cells_axis(experiment: Experiment, given: Any, stride: int = 1) -> list[int]:
    """On a mesh these are numbers of elements."""
    if experiment.mesh:
        counts = whole_numbers(given, "cells", mesh_sweep.element_counts(experiment))
        for count in counts:
            mesh_sweep.refinements(experiment, count)  # refuses one that no refinement has
        return counts
    return whole_numbers(
        given, "cells", {*CELLS[experiment.dimension][::stride], max(experiment.grid.cells)}
    )


def size_of(point: Experiment) -> dict[str, int]:
    """How a note names the point's grid or mesh."""
    return (
        {"elements": len(point.mesh.elements)} if point.mesh else {"cells": max(point.grid.cells)}
    )


def varied(experiment: Experiment, **changes: Any) -> Experiment:
    """A point of a sweep. `cells` is the greatest count, and the others keep in proportion."""
    if "cells" in changes and experiment.mesh:
        changes["mesh"] = mesh_sweep.mesh_with(experiment, changes.pop("cells"))
    elif "cells" in changes:
        changes["cells"] = experiment.grid.rescaled(changes["cells"]).cells
    return experiment.replace(**changes)


def cell_widths(experiment: Experiment, cells: Iterable[int]) -> tuple[Any, ...]:
    """The coordinate h of a sweep over `cells`, with the sides of the box as an attribute."""
    if experiment.mesh:
        edges = [mesh_sweep.longest_edge(experiment, int(n)) for n in cells]
        return "cells", edges, {"long_name": "longest edge h"}
    widths = [max(experiment.grid.rescaled(int(n)).spacings) for n in cells]
    return "cells", widths, {"sides": list(experiment.geometry.lengths)}


def particles_axis(experiment: Experiment, given: Any, count: int = 7) -> list[int]:
    """By default in steps of four, from about eight particles per node."""
    fewest = 2 ** (8 * experiment.nodes - 1).bit_length()
    return whole_numbers(given, "particles", (fewest * 4**n for n in range(count)))


def schemes_axis(given: Any, default: Iterable[str]) -> list[str]:
    names = list(default) if given is None else _listed(given, "schemes")
    for name in names:
        if not isinstance(name, str) or name not in SCHEMES:
            advice = suggestion(name, SCHEMES)
            raise InputError("schemes", f"unknown scheme {shown(name)}; {advice}")
    return list(dict.fromkeys(map(str, names)))
