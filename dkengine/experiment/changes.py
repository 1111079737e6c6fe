"""An experiment with some of its keys changed, and the keys that must follow those."""

from os import PathLike
from typing import TYPE_CHECKING, Any

from dkengine.errors import InputError
from dkengine.experiment import fields, mesh_keys
from dkengine.mesh import Mesh
from dkengine.tables import Table

if TYPE_CHECKING:
    from dkengine.experiment.experiment import Experiment


def _keys(experiment: "Experiment", changes: dict[str, Any]) -> dict[str, Any]:
    keys = experiment.__getstate__()
    if "observe" in changes:
        changes["observe"] = fields.observations(changes["observe"])
        if len(changes["observe"]) != len(experiment.observe):
            keys["moments"] = None
    if changes.get("mesh") is not None:
        # Unlike text, these never come from a link.
        if isinstance(mesh_keys.named_file(changes["mesh"]), PathLike | Mesh):
            changes["mesh"] = mesh_keys.mesh_or_file(changes["mesh"])
        del keys["cells"], keys["domain"], keys["dimension"]
        keys["scheme"] = mesh_keys.element_for(experiment.scheme)
    elif experiment.mesh and "mesh" not in changes and changes.get("cells") is not None:
        raise InputError(
            "cells",
            "this experiment has a mesh in place of cells; give it a finer `mesh`, or set "
            "mesh=None as well for a grid on the box around it",
        )
    return keys | changes


def replaced(experiment: "Experiment", changes: dict[str, Any]) -> "Experiment":
    changed = experiment.from_dict(_keys(experiment, changes))
    # New elements would take values alone for those of their nodes, if they are as many.
    before, after = experiment._sources(), changed._sources()
    kept = {
        field: table.with_coordinates(table.in_domain(experiment.geometry).axes)
        for field, table in before.items()
        if isinstance(table, Table)
        and field != "interaction"
        and changed.geometry == experiment.geometry
        and getattr(after.get(field), "values", None) is table.values
        and after[field].coordinates != table.coordinates
    }
    if not kept:
        return changed
    return experiment.from_dict(changed.__getstate__() | changed._fields_with(after | kept))
