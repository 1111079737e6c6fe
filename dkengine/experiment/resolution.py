"""Checks of the grid, the scheme and the time step. Each names the nearest choice that works."""

import math
from bisect import bisect_left
from functools import cached_property
from typing import Any

from dkengine.domain import Domain
from dkengine.dynamics import Dynamics
from dkengine.errors import InputError
from dkengine.mesh import Mesh
from dkengine.resources.memory import memory_limit
from dkengine.schemes import SCHEMES, NodeSet, Scheme
from dkengine.schemes.mesh_nodes import MeshNodes
from dkengine.schemes.node_grid import Grid
from dkengine.validation import limits
from dkengine.validation.values import real_number, shown, suggestion


def scheme_name(value: Any, dimension: int) -> str:
    name = value.strip().lower() if isinstance(value, str) else ""
    if name not in SCHEMES:
        raise InputError("scheme", f"unknown scheme {shown(value)}; {suggestion(value, SCHEMES)}")
    if dimension not in SCHEMES[name].dimensions:
        others = [other for other in SCHEMES if dimension in SCHEMES[other].dimensions]
        raise InputError(
            "scheme",
            f"{name} does not exist in dimension {dimension}; "
            f"use {others[-1]}, or dimension {max(SCHEMES[name].dimensions)}",
        )
    return name


def _problem(scheme: Scheme, grid: NodeSet) -> str:
    """Why this grid or mesh is too large, or nothing."""
    if grid.nodes > limits.NODES:
        return f"gives {grid.nodes:,} nodes, past the limit of {limits.NODES:,}"
    if grid.nodes * scheme.factor_entries(grid) > limits.FACTOR_ENTRIES:
        where = "at walls" if isinstance(grid, Grid) else "on a mesh"
        return f"is too large for the sparse factorisation that elements need {where}"
    if (needed := scheme.bytes_needed(grid)) > memory_limit():
        return f"needs {needed / 1e9:.2g} GB of memory, of {memory_limit() / 1e9:.2g} GB here"
    return ""


def fits(name: str, grid: NodeSet) -> bool:
    """Whether the grid is within the limits and this machine's memory."""
    return not _problem(SCHEMES[name], grid)


def check_grid(grid: Grid, name: str) -> None:
    scheme, most = SCHEMES[name], max(grid.cells)
    if grid.domain.has_walls and not scheme.walls:
        other = f"fe{scheme.order // 2}"
        raise InputError("scheme", f"{name} would lose its order at walls; use {other}")
    if min(grid.cells) < scheme.fewest_cells:
        raise InputError(
            "cells",
            f"{min(grid.cells)} is too few cells for the stencil of {name}; "
            f"use {scheme.fewest_cells} or more",
        )
    if problem := _problem(scheme, grid):
        counts = range(1, min(most, limits.NODES) + 1)
        finest = bisect_left(counts, True, key=lambda n: not fits(name, grid.rescaled(n)))
        raise InputError(
            "cells",
            f"{grid.cells_key} with {name} in dimension {grid.domain.dimension} {problem}; "
            f"use {grid.rescaled(finest).cells_key} or fewer",
        )


class _UnnumberedNodes(MeshNodes):
    """Counts the nodes from Euler's formula, without numbering them. Periodic ones count twice."""

    @cached_property
    def nodes(self) -> int:
        mesh = self.given
        d, vertices, elements = mesh.dimension, len(mesh.points), len(mesh.elements)
        facets = ((d + 1) * elements + len(mesh.boundary)) // 2
        counts = [vertices, *[vertices + facets - elements - 1] * (d == 3), facets, elements]
        return sum(n * math.comb(self.refinement - 1, k) for k, n in enumerate(counts))


def mesh_problem(name: str, domain: Domain, mesh: Mesh) -> str:
    """Why the mesh is too large for these elements, or nothing."""
    return _problem(SCHEMES[name], _UnnumberedNodes(domain, mesh, SCHEMES[name].refinement))


def check_mesh(name: str, domain: Domain, mesh: Mesh) -> None:
    if problem := mesh_problem(name, domain, mesh):
        lower = (f"fe{order}" for order in range(SCHEMES[name].refinement - 1, 0, -1))
        fix = next(
            (f"{other}, or " for other in lower if not mesh_problem(other, domain, mesh)), ""
        )
        raise InputError("mesh", f"with {name}, {mesh} {problem}; use {fix}a coarser mesh")


def time_step(value: Any) -> float:
    dt = real_number(value, "dt")
    if not 1e-100 <= dt <= 1e100:
        raise InputError(
            "dt", f"must be positive, not {dt:g}; a 400th of the last time is a good start"
        )
    return dt


def check_step(dt: float, dynamics: Dynamics) -> None:
    """The limits are multiples of the box's own time of diffusion, so they hold in any units."""
    lowest, highest = (bound / dynamics.relaxation(1) for bound in (1e-15, 1e6))
    if not lowest * (1 - 1e-9) <= dt <= highest * (1 + 1e-9):
        raise InputError(
            "dt",
            f"must be from {lowest:.2g} to {highest:.2g} for this domain and diffusion, "
            f"not {dt:g}; check that all three are in the same units. "
            f"{0.001 / dynamics.relaxation(1):.1g} is a good start",
        )


def step_of(time: float, dt: float, field: str) -> int:
    """The number of the step that ends at `time`."""
    steps = time / dt
    if steps > limits.STEPS + 0.5:
        raise InputError(
            field,
            f"{time:g} takes {steps:.7g} steps of dt = {dt:g}, past the limit of "
            f"{limits.STEPS:,}; use a time up to {limits.STEPS * dt:.12g}, or a larger dt",
        )
    if abs(steps - round(steps)) > 1e-9 * max(steps, 1):
        before = math.floor(steps)
        raise InputError(
            field,
            f"{time:.12g} is not a multiple of dt = {dt:.12g}; "
            f"the nearest times that are: {before * dt:.12g} and {(before + 1) * dt:.12g}",
        )
    return round(steps)
