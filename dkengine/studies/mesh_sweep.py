"""The meshes of a sweep against h: a coarse one, and its refinements."""

import math

from dkengine.errors import InputError
from dkengine.experiment import Experiment, mesh_keys
from dkengine.mesh import Mesh
from dkengine.meshes import refined
from dkengine.meshes.coarsening import coarsest

# `cells` of the first mesh, for those that are generated, by their shape and dimension.
COARSE = {("irregular", 2): 3, ("irregular", 3): 2, ("disc", 2): 3, ("two-rooms", 2): 3}
FEWEST_MESHES = 3  # as many as a slope is fitted to
MOST_ELEMENTS = {1: 128, 2: 5000, 3: 25_000}  # of any further mesh


def first_mesh(experiment: Experiment) -> Mesh:
    """A generated mesh with few cells, or else the experiment's before any refinement."""
    assert experiment.mesh is not None
    recipe = dict(getattr(experiment.mesh, "recipe", None) or {})
    if not (most := COARSE.get((recipe.get("shape", ""), experiment.dimension))):
        return coarsest(experiment.mesh)[0]
    if isinstance(cells := recipe["cells"], int):
        cells = min(cells, most)
    else:
        cells = [min(n, math.ceil(n * most / min(cells))) for n in cells]
    return mesh_keys.mesh(recipe | {"cells": cells, "refine": 0})


def element_counts(experiment: Experiment) -> list[int]:
    """Those of the sweep's meshes, by default."""
    first, d = len(first_mesh(experiment).elements), experiment.dimension
    counts = (first << d * times for times in range(8))
    return [n for k, n in enumerate(counts) if k < FEWEST_MESHES or n <= MOST_ELEMENTS[d]]


def refinements(experiment: Experiment, elements: int) -> int:
    """How often the first mesh is refined to have this many elements."""
    first, d = len(first_mesh(experiment).elements), experiment.dimension
    times = max((elements // first).bit_length() - 1, 0) // d
    if first << d * times != elements:
        counts = ", ".join(str(first << d * n) for n in range(3))
        raise InputError(
            "cells",
            f"on a mesh these count the elements of its refinements, and none has {elements}; "
            f"choose from {counts}, …, or leave `cells` out",
        )
    return times


def mesh_with(experiment: Experiment, elements: int) -> Mesh:
    return refined(first_mesh(experiment), refinements(experiment, elements))


def longest_edge(experiment: Experiment, elements: int) -> float:
    """Of the first mesh, halved at each refinement."""
    return float(first_mesh(experiment).diameters.max()) / 2 ** refinements(experiment, elements)


def sweep_note(experiment: Experiment) -> str:
    first, note = first_mesh(experiment), "The sweep refines "
    assert experiment.mesh is not None
    if first == coarsest(experiment.mesh)[0]:
        return f"{note}{first}."
    same = math.isclose(first.volumes.sum(), experiment.geometry.volume)
    wall = "" if same else " Its wall has fewer sides, for the particles too."
    return f"{note}{first}, generated like the experiment's but coarser.{wall}"
