"""The drift in a region, as a linear function on each element, and the time step that it needs.

V and f are read inside the elements alone. The functions are fitted by least squares, so their
error is orthogonal to all that is linear, and moves the particles' law by far less than its size.
"""

import math
from typing import NamedTuple

import numpy as np

from dkengine.domain import at_points
from dkengine.dynamics import Dynamics
from dkengine.grid import Array, Function
from dkengine.mesh import Mesh
from dkengine.sampling.mesh_geometry import MeshGeometry
from dkengine.sampling.wall_steps import width

DIFFERENCE = 1e-3  # of an edge: the half-width of the difference quotient for ∇V
STEP = 0.02  # the step times the drift's typical rate of change along a path
LAYER_SPREAD = 0.2  # of a step, over the thickness D/|u·n| of the layer at a wall


class FittedDrift(NamedTuple):
    values: Array  # [element, axis, corner]
    densities: Array  # [element]: where particles are likely: at the start, or by Boltzmann's law
    error: float  # the work of what the fit misses across an element, over D: a root mean square


def _drift(dynamics: Dynamics, mesh: Mesh, points: Array) -> Array:
    """[element, axis, point], at points [element, point, axis]."""
    drift = np.zeros(points.mT.shape)
    for axis, force in enumerate(dynamics.force or ()):
        drift[:, axis] = at_points(force, points)
    if dynamics.potential is not None:
        offsets = DIFFERENCE * mesh.edge_vectors[:, :, None]
        above, below = (
            at_points(dynamics.potential, points[:, None] + x) for x in (offsets, -offsets)
        )
        drift -= mesh.barycentric_gradients[:, 1:].mT @ (above - below) / (2 * DIFFERENCE)
    return drift


@np.errstate(under="ignore")
def fitted_drift(dynamics: Dynamics, initial: Function, mesh: Mesh) -> FittedDrift:
    from dkengine.schemes.reference_element import quadrature

    rule, weights = quadrature(mesh.dimension, 4)
    points, shares = rule @ mesh.corners, mesh.volumes / mesh.volumes.sum()
    drift = _drift(dynamics, mesh, points)
    values = drift @ np.linalg.solve(rule.T * weights @ rule, rule.T * weights).T
    energy = at_points(dynamics.potential or (lambda *_: np.zeros(())), points) / dynamics.diffusion
    densities = np.zeros(len(shares))
    for density in (np.maximum(at_points(initial, points), 0.0), np.exp(energy.min() - energy)):
        densities += density @ weights / (shares @ density @ weights or 1.0)
    missed = np.square((drift - values @ rule.T) / dynamics.diffusion).sum(axis=1) @ weights
    error = np.average(missed * mesh.diameters**2, weights=shares * densities)
    return FittedDrift(values, densities, math.sqrt(error))


@np.errstate(under="ignore")
def longest_step(geometry: MeshGeometry, drift: FittedDrift, diffusion: float) -> float:
    """The time between two moves along the drift. It does not depend on dt."""
    mesh, d = geometry.mesh, geometry.dimension
    values, diffusion = drift.values / geometry.unit, diffusion / geometry.unit**2
    weights = mesh.volumes * drift.densities

    def typical(squares: Array) -> float:
        return math.sqrt(np.average(squares, weights=weights))

    slopes, neighbours = values @ mesh.barycentric_gradients, geometry.given.neighbours
    inner, steepness = neighbours >= 0, np.square(slopes).sum(axis=(1, 2))
    apart = np.square(geometry.centres[neighbours] - geometry.centres[:, None]).sum(axis=2)
    changes = np.square(slopes[neighbours] - slopes[:, None]).sum(axis=(2, 3))
    second = typical(
        (changes * inner).sum(axis=1) / np.maximum((apart * inner).sum(axis=1), 1e-300)
    )
    speed = typical(np.square(values.mean(axis=2)).sum(axis=1))
    rate = max(typical(steepness), math.sqrt(speed * second), (diffusion * second**2) ** (1 / 3))

    # At a wall the density has a layer, and so it has where f jumps between two elements.
    on_facets = (values.sum(axis=2, keepdims=True) - values).mT / d
    inward = (on_facets * geometry.normals).sum(axis=2)
    # Where the drift leads away from a wall, few particles may be there. The error is a cube.
    likely = np.cbrt(np.minimum(drift.densities, 1.0))[:, None]
    pushes = np.maximum(-inward, inward * likely)[geometry.is_wall]
    beyond, shifts = np.moveaxis(geometry.beyond, -1, 0)
    offsets = geometry.facet_centres(beyond >= 0) - geometry.centres[beyond[beyond >= 0]]
    offsets += geometry.arrays.shifts[shifts[beyond >= 0], :d]
    others = values.mean(axis=2)[beyond[beyond >= 0]]
    others += np.einsum("fab,fb->fa", slopes[beyond[beyond >= 0]], offsets)
    jumps = np.linalg.norm(on_facets[beyond >= 0] - others, axis=1) / 2
    push = max(pushes.max(initial=0.0), jumps.max(initial=0.0))
    rates = (rate / STEP, 2 * math.sqrt(steepness.max()), 10 * speed / width(geometry))
    fastest = max(*rates, 2 * (push / LAYER_SPREAD) ** 2 / diffusion)
    return 1 / fastest if fastest else math.inf
