"""What Boltzmann's law gives for independent particles at rest in a potential."""

import math
from functools import lru_cache

import numpy as np

from dkengine.discretisation import discretise
from dkengine.discretisation.mesh_operators import MeshOperators
from dkengine.domain import Domain
from dkengine.exact.cumulants import FLAT
from dkengine.exact.power_series import Powers
from dkengine.exact.sites import Sites, values_at
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.meshes import refined

POINTS = {1: (10_000, 16_384), 2: (243, 384), 3: (45, 64)}  # per axis, of two midpoint rules
TOLERANCE = 1e-3


def _rule(domain: Domain, points: int) -> tuple[Sites, Array | float]:
    """A quadrature with about this many points along each axis."""
    if (mesh := domain.region) is None:
        return domain.axes(points, 0.5), 1.0
    from dkengine.schemes.reference_element import quadrature

    inside, weights = quadrature(domain.dimension, 4 + 2 * POINTS[domain.dimension].index(points))
    while len(mesh.elements) * len(weights) < points**domain.dimension / 2:
        mesh = refined(mesh)
    return (inside @ mesh.corners).reshape(-1, mesh.dimension), np.outer(
        mesh.volumes, weights
    ).ravel()


def _variance(experiment: Experiment, m: int, points: int) -> float:
    assert experiment.potential_function is not None
    sites, volumes = _rule(experiment.geometry, points)
    energy = values_at(experiment.potential_function, sites) / experiment.diffusion
    weights = volumes * np.exp(energy.min() - energy)
    values = values_at(experiment.test_functions[m], sites)
    mean = np.average(values, weights=weights)
    variance = float(np.average((values - mean) ** 2, weights=weights))
    return variance if variance > (FLAT * mean) ** 2 else math.nan


@lru_cache(maxsize=64)
@np.errstate(all="ignore")
def boltzmann_variance(experiment: Experiment, powers: Powers) -> float:
    """Var(φ)/N under exp(−V/D), if the powers are those of the variance of one observation.

    It is NaN for other powers, without a potential, with a force or an interaction, for a constant
    φ, on a mesh in several parts, and where two quadratures disagree.
    """
    dynamics = experiment.dynamics
    if dynamics.potential is None or dynamics.force is not None or dynamics.interacts:
        return math.nan
    operators = discretise(experiment).operators
    if isinstance(operators, MeshOperators) and operators.parts.any():
        return math.nan
    if not sum(powers) == max(powers) == 2:
        return math.nan
    rough, fine = (_variance(experiment, powers.index(2), n) for n in POINTS[experiment.dimension])
    return fine / experiment.particles if abs(fine - rough) <= TOLERANCE * fine else math.nan
