"""The finer grids, meshes and elements that a warning may advise, and its words for them."""

from collections.abc import Iterator
from functools import partial
from itertools import count, takewhile
from typing import Any

from dkengine.experiment import Experiment
from dkengine.experiment.resolution import fits, mesh_problem
from dkengine.meshes import refined
from dkengine.schemes import NodeSet
from dkengine.schemes.mesh_nodes import MeshNodes
from dkengine.schemes.node_grid import Grid
from dkengine.validation import limits

HIGHEST_ORDER = {1: 4, 2: 4, 3: 2}  # that is advised


def _finer_grids(scheme: str, grid: Grid) -> Iterator[Grid]:
    """Those within the limits that have 2^n or 3·2^n cells along an axis."""
    counts = (factor * 2**n for n in count(1) for factor in (2, 3))
    finer = (grid.rescaled(most) for most in counts if most > max(grid.cells))
    return takewhile(partial(fits, scheme), finer)


def _finer_meshes(nodes: MeshNodes) -> Iterator[MeshNodes]:
    """Within the limits: the next order, and then ever more refinements with the own order."""
    order, d = nodes.refinement, nodes.domain.dimension
    choices = [(0, order + 1)] * (order < HIGHEST_ORDER[d]) + [(n, order) for n in range(1, 11)]
    for times, p in choices:
        if len(nodes.given.elements) * (p << times) ** d <= limits.MESH_ELEMENTS:
            mesh = refined(nodes.given, times)
            if not mesh_problem(f"fe{p}", nodes.domain, mesh):
                yield MeshNodes(nodes.domain, mesh, p)


def finer_nodes(experiment: Experiment) -> Iterator[NodeSet]:
    """Its own nodes, and then ever more."""
    yield (own := experiment.node_set)
    yield from _finer_grids(experiment.scheme, own) if isinstance(own, Grid) else _finer_meshes(own)


def keys_for(nodes: NodeSet) -> dict[str, Any]:
    """The changes that give an experiment these nodes."""
    if isinstance(nodes, Grid):
        return {"cells": nodes.cells}
    return {"mesh": nodes.given, "scheme": f"fe{nodes.refinement}"}


def change_text(experiment: Experiment, nodes: NodeSet) -> str:
    """What follows "Use" in advice to take these nodes, which are not the experiment's."""
    if isinstance(nodes, Grid):
        return f"cells = {nodes.cells_key}"
    own = experiment.mesh_nodes
    if nodes.refinement != own.refinement:
        return f'scheme = "fe{nodes.refinement}"'
    ratio = len(nodes.given.elements) // len(own.given.elements)
    times = (ratio.bit_length() - 1) // experiment.dimension
    if recipe := getattr(nodes.given, "recipe", None):
        return f"refine = {recipe['refine']} in the mesh's keys"
    return f"a mesh with its edges halved {times} more time{'s' * (times > 1)}, by its key `refine`"
