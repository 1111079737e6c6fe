"""The ever finer elements that give the particles' flows in a region, and what each level costs.

From level to level the order rises, and then the mesh is refined. Each level also has more layers
at re-entrant corners. So the error at least halves, and the last change bounds it.
"""

import math
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dkengine.domain import Domain
from dkengine.dynamics import Dynamics
from dkengine.errors import InputError
from dkengine.exact.corners import graded_mesh
from dkengine.exact.cost_of_factors import factor_seconds, solve_seconds
from dkengine.experiment import Experiment
from dkengine.experiment.positions import Positions
from dkengine.mesh import Mesh
from dkengine.meshes import refined
from dkengine.meshes.coarsening import coarsest
from dkengine.resources.memory import memory_limit

ORDERS = {1: (1, 2, 3, 4, 6), 2: (1, 2, 3, 4, 6), 3: (1, 2, 3, 4)}
MOST_REFINEMENTS = {1: 10, 2: 5, 3: 3}
MOST_SECONDS = 30  # for one level
MOST_PECLET = 4  # |u| h/2D, with h the distance between nodes
SOLVES = 22  # in one flow
# For each node, by dimension: to assemble and to integrate, and the vector operations of a solve.
SETUP_SECONDS, VECTOR_SECONDS = {1: 3e-6, 2: 6e-6, 3: 4e-5}, 6e-8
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


@lru_cache(maxsize=32)
def on_coarsest_mesh(experiment: Experiment) -> Experiment:
    """With the same motion and functions. So a region and its refinements share their flows."""
    region = experiment.geometry.region
    if region is None or isinstance(experiment.initial, Positions):  # their rho0 follows the mesh
        return experiment
    with suppress(InputError):
        if (mesh := coarsest(region)[0]) is not region:
            return experiment.replace(mesh=mesh)
    return experiment


def step_seconds(nodes: float, domain: Domain) -> float:
    """Of one step of Arnoldi's method, for one function."""
    return solve_seconds(nodes, domain) + nodes * VECTOR_SECONDS


@lru_cache(maxsize=32)
def peclet(dynamics: Dynamics) -> float:
    """The greatest |u| h/2D of an element."""
    mesh = dynamics.domain.region
    assert mesh is not None
    centres = mesh.corners.mean(axis=1).T
    speeds = np.linalg.norm([dynamics.drift(a, *centres) for a in range(mesh.dimension)], axis=0)
    return float((speeds * mesh.diameters).max() / (2 * dynamics.diffusion))


def level_seconds(dynamics: Dynamics, rows: int, stretches: int) -> dict[int, float]:
    """The cost of each level that is affordable and resolves the drift, by its number."""
    d, found = dynamics.domain.dimension, {}
    for number in range(len(ORDERS[d]) + MOST_REFINEMENTS[d]):
        level = region_level(d, number)
        nodes = level.nodes(dynamics.domain)
        seconds = 0.02 + nodes * SETUP_SECONDS[d] + factor_seconds(nodes, dynamics.domain)
        seconds += SOLVES * rows * (1 + stretches) / 2 * step_seconds(nodes, dynamics.domain)
        if seconds > MOST_SECONDS or nodes * BYTES_PER_NODE[d] > memory_limit() / 2:
            break
        if peclet(dynamics) <= MOST_PECLET * level.order * 2**level.refinements:
            found[number] = seconds
    if len(found) > 3:  # linear elements only serve where little else is affordable
        found.pop(0, None)
    return found


def why_not_in_region(experiment: Experiment) -> tuple[str, str]:
    """The likeliest reason that the levels do not settle, and what would help."""
    dynamics = on_coarsest_mesh(experiment).dynamics
    if len(level_seconds(Dynamics(dynamics.domain), len(experiment.moments) + 4, 2)) < 3:
        reason = "they need elements of higher order, for which this mesh is too large"
        return reason, "use a coarser mesh, with `refine` if you need a fine one"
    if peclet(dynamics) > 1:
        return "the drift is too strong for a region of this size", "use a weaker drift"
    return (
        "a function or the drift has too fine detail, or a time is too short, for this mesh",
        "use smoother functions or later times",
    )
