"""The ever finer elements that give the particles' flows in a region, and what each level costs.

From level to level the order rises, and then the mesh is refined. Each level also has more layers
at re-entrant corners. So the error at least halves, and the last change bounds it.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dkengine.domain import Domain
from dkengine.dynamics import Dynamics
from dkengine.exact.corners import graded_mesh
from dkengine.exact.cost_of_factors import factor_seconds, solve_seconds
from dkengine.mesh import Mesh
from dkengine.meshes.refinement import coarsest, refined
from dkengine.resources.memory import memory_limit

ORDERS = {1: (1, 2, 3, 4, 6), 2: (1, 2, 3, 4, 6), 3: (1, 2, 3, 4)}
MOST_REFINEMENTS = {1: 10, 2: 5, 3: 3}
MOST_SECONDS = 30  # for one level
MOST_PECLET = 4  # |u| h/2D, with h the distance between nodes
SOLVES = 22  # in one flow
# For each node, by dimension: to assemble and to integrate, and the vector operations of a solve.
SETUP_SECONDS, VECTOR_SECONDS = {1: 5e-6, 2: 1.2e-5, 3: 5e-5}, 2e-7
BYTES_PER_NODE = {1: 2_000, 2: 6_000, 3: 40_000}


class RegionLevel(NamedTuple):
    order: int
    refinements: int
    layers: int

    def mesh(self, domain: Domain) -> Mesh:
        return refined(graded_mesh(domain, self.layers), self.refinements)

    def nodes(self, domain: Domain) -> float:
        """About how many it has."""
        d, counts = domain.dimension, [len(graded_mesh(domain, n).elements) for n in (0, 1, 2)]
        elements = counts[1] + (self.layers - 1) * (counts[2] - counts[1])
        cells = (elements if self.layers else counts[0]) / math.factorial(d)
        return (cells ** (1 / d) * self.order * 2**self.refinements + 1) ** d


def region_level(dimension: int, number: int) -> RegionLevel:
    orders = ORDERS[dimension]
    order, refinements = orders[min(number, len(orders) - 1)], max(number + 1 - len(orders), 0)
    layers = order - 1 + refinements if dimension == 3 else order + 1 + 3 * refinements
    return RegionLevel(order, refinements, layers)


def on_coarsest_mesh(dynamics: Dynamics) -> Dynamics:
    """The same motion. A mesh and its refinements then share their levels."""
    if (region := dynamics.domain.region) is None:
        return dynamics
    return replace(dynamics, domain=replace(dynamics.domain, region=coarsest(region)))


def step_seconds(nodes: float, dimension: int) -> float:
    """Of one step of Arnoldi's method, for one function."""
    return solve_seconds(nodes, dimension) + nodes * VECTOR_SECONDS


@lru_cache(maxsize=32)
def _peclet(dynamics: Dynamics) -> float:
    """The greatest |u| h/2D of an element."""
    mesh = dynamics.domain.region
    assert mesh is not None
    centres = mesh.corners.mean(axis=1).T
    speeds = np.linalg.norm([dynamics.drift(a, *centres) for a in range(mesh.dimension)], axis=0)
    return float((speeds * mesh.diameters).max() / (2 * dynamics.diffusion))


def level_seconds(dynamics: Dynamics, rows: int, stretches: int) -> dict[int, float]:
    """The cost of each level that is affordable and resolves the drift, by its number."""
    dynamics, d, found = on_coarsest_mesh(dynamics), dynamics.domain.dimension, {}
    for number in range(len(ORDERS[d]) + MOST_REFINEMENTS[d]):
        level = region_level(d, number)
        nodes = level.nodes(dynamics.domain)
        seconds = 0.02 + nodes * SETUP_SECONDS[d] + factor_seconds(nodes, d)
        seconds += SOLVES * rows * (1 + stretches) / 2 * step_seconds(nodes, d)
        if seconds > MOST_SECONDS or nodes * BYTES_PER_NODE[d] > memory_limit() / 2:
            break
        if _peclet(dynamics) <= MOST_PECLET * level.order * 2**level.refinements:
            found[number] = seconds
    if len(found) > 3:  # linear elements only serve where little else is affordable
        found.pop(0, None)
    return found
