"""Moves particles in a meshed region, by Strang's splitting of free motion and the drift."""

import math
from functools import cached_property

import numpy as np

from dkengine.discretisation import discretise
from dkengine.dynamics import Dynamics
from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.grid import Array, Function
from dkengine.kernels import region_diffusion, walk
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.meshes import locate, refined
from dkengine.resources.cache import cached_by_size
from dkengine.sampling import region_drift
from dkengine.sampling.equations import WIDE
from dkengine.sampling.mesh_geometry import NOT_CLEAR, mesh_geometry, padded, scratch
from dkengine.sampling.wall_steps import nearest_bends

BLOCK = 1024  # particles moved at a time
# The walk has a mesh of its own, refined to hold the steps' lengths and the drift.
FEWEST_ELEMENTS, FEWEST_WITH_DRIFT, MOST_ELEMENTS = 2**9, 2**11, 2**17
DRIFT_ERROR, WORST_DRIFT_ERROR = 1e-3, 2e-2  # as `FittedDrift.error`: enough, and worth a warning
MOST_FAILED = 1e-5  # steps that were not taken, for each particle
BIAS = 1.5e-4  # of a mean, in standard deviations of one particle's value, by docs/meshes.md
STEP_NANOSECONDS, CROSSING_NANOSECONDS, OBSERVATION_NANOSECONDS = 70.0, 25.0, 50.0


class Walker:
    """Moves positions [path, particle, 3] in the units of `geometry`, with their elements."""

    def __init__(self, dynamics: Dynamics, initial: Function, first_time: float) -> None:
        mesh, d = dynamics.domain.region, dynamics.domain.dimension
        assert mesh is not None
        while len(mesh.elements) < (FEWEST_ELEMENTS if dynamics.is_free else FEWEST_WITH_DRIFT):
            mesh = refined(mesh)
        self.dynamics, self.step, self.drift_error = dynamics, math.inf, 0.0
        self._drifts = np.empty((0, 3, 4))
        while not dynamics.is_free and len(mesh.elements) << d <= MOST_ELEMENTS:
            if region_drift.fitted_drift(dynamics, initial, mesh).error <= DRIFT_ERROR:
                break
            mesh = refined(mesh)
        self.geometry = geometry = mesh_geometry(dynamics.domain, mesh)
        if not dynamics.is_free:
            drift = region_drift.fitted_drift(dynamics, initial, geometry.given)
            self.step = region_drift.longest_step(geometry, drift, dynamics.diffusion)
            self.drift_error = drift.error
            self._drifts = padded(geometry.affine(drift.values / geometry.unit), 3, 4)
        self._bends = nearest_bends(geometry, math.sqrt(self._variance(first_time)))

    def _variance(self, time: float) -> float:
        return self.dynamics.variance(time) / self.geometry.unit**2

    @cached_property
    def _motion(self) -> region_diffusion.Motion:
        geometry = self.geometry
        elements, barycentric = geometry.cell_elements
        spreads, radii = np.einsum("ckb,cb->kc", self._bends[elements], barycentric)
        radii -= np.linalg.norm(geometry.lengths / geometry.counts) / 2
        clearances = np.where(elements < 0, NOT_CLEAR, geometry.clearances)
        cells = np.column_stack([clearances, spreads, radii, geometry.jumps]).astype(np.float32)
        return region_diffusion.Motion(
            cells, geometry.affine(self._bends), self._drifts, geometry.dimension
        )

    def kicks(self, time: float) -> int:
        return 0 if self.dynamics.is_free else max(1, math.ceil(time / self.step))

    @cached_property
    def _typical_spreads(self) -> Array:
        """[element, corner]: halfway from its centre to each corner."""
        spreads, radii = (self._bends + self._bends.mean(axis=2, keepdims=True)).swapaxes(0, 1) / 2
        return np.where(radii > region_diffusion.NEAR_BEND * spreads, radii / 2, spreads)

    def cost(self, time: float) -> tuple[float, float]:
        """About the steps of one particle in this time, and their nanoseconds, by a uniform law."""
        geometry, kicks = self.geometry, self.kicks(time)
        variance, volumes = self._variance(time), geometry.mesh.volumes
        steps = np.maximum(variance / self._typical_spreads**2, kicks + 1).mean(axis=1)
        crossings = np.sqrt(variance * steps) * geometry.areas.sum(axis=1) / volumes / 4
        # Only a step that may meet the boundary walks.
        boundary = geometry.areas[geometry.given.neighbours < 0].sum() / volumes.sum()
        walking = np.minimum(np.sqrt(variance / steps) * boundary, 1.0)
        each = STEP_NANOSECONDS * (steps + kicks) + CROSSING_NANOSECONDS * crossings * walking
        return float(np.average(steps, weights=volumes)), float(np.average(each, weights=volumes))

    def place(self, points: Array, towards: Array) -> tuple[Array, Array]:
        """The positions and elements of `points` [point, axis].

        A point on a facet is put on the side of its point in `towards`, which a slit needs.
        """
        geometry = self.geometry
        positions, inside = geometry.scaled(points), geometry.scaled(towards)
        elements = locate(geometry.mesh, positions + 1e-3 * (inside - positions))[0]
        assert (elements >= 0).all()
        return padded(positions, 3), elements.astype(np.int32)

    def coordinates(self, positions: Array) -> list[Array]:
        """For each axis, in the user's units."""
        lower = self.dynamics.domain.lower
        return [low + self.geometry.unit * positions[..., a] for a, low in enumerate(lower)]

    def advance(self, states: LaneArray, positions: Array, elements: Array, time: float) -> None:
        """Each path has `WIDE` streams in `states`. With no time, this only keeps the margin."""
        normals, kicks = LaneArray((5 * BLOCK // WIDE + 2,), WIDE), self.kicks(time) if time else 0
        failed = region_diffusion.advance(
            *(states, positions, elements, self.geometry.arrays, self._motion, scratch()),
            *(self._variance(time), float(time), kicks, normals, normals.values.ravel()),
            *(
                np.empty((BLOCK, region_diffusion.COLUMNS)),
                np.tile(np.arange(BLOCK, dtype=np.uint32), (2, 1)),
            ),
            np.empty((BLOCK, 2), np.int32),
        )
        if failed > 1 + MOST_FAILED * elements.size:
            raise InputError(
                "mesh",
                f"{failed:,} steps of the particles each met over {walk.MOST_CROSSINGS:,} facets, "
                "in some extremely thin part of it; widen that, or leave the particles out",
            )


@cached_by_size(lambda walker: 1200 * len(walker.geometry.centres) + 2**23)
def _walker(dynamics: Dynamics, initial: Function, first_time: float) -> Walker:
    return Walker(dynamics, initial, first_time)


def walker_for(experiment: Experiment) -> Walker:
    first = min(filter(None, experiment.observation_steps), default=1)
    return _walker(experiment.dynamics, experiment.initial_function, first * experiment.dt)


@cached_by_size(lambda start: 2 * start[0].nbytes)
def walk_start(experiment: Experiment) -> tuple[Array, Array]:
    """The position and the element of each of the start's points that has a particle."""
    start, node_set = discretise(experiment).start, experiment.mesh_nodes
    points = towards = start.points
    if start.on_nodes:
        owners = np.unique(node_set.element_nodes, return_index=True)[1]
        points = node_set.places[node_set.element_places.flat[owners]]
        towards = node_set.mesh.corners.mean(axis=1)[owners // node_set.element_nodes.shape[1]]
    return walker_for(experiment).place(points[start.counts > 0], towards[start.counts > 0])


def walk_cost(experiment: Experiment) -> tuple[float, float]:
    """`Walker.cost` up to the last observation."""
    return walker_for(experiment).cost(experiment.steps * experiment.dt)


def walk_warnings(experiment: Experiment, paths: int = 0) -> tuple[str, ...]:
    """What to say of so many paths of the particles."""
    if experiment.geometry.region is None:
        return ()
    found = []
    if walker_for(experiment).drift_error > WORST_DRIFT_ERROR:
        found.append(
            "The drift has finer detail than the particles' finest mesh holds, so their estimates "
            "may be biased. Use a smoother V or f, a larger D, or a mesh that is finer there."
        )
    if (errors := BIAS * math.sqrt(experiment.particles * paths)) > 1:
        found.append(
            "In a region, the particles' steps may bias their means by up to about "
            f"{errors:.2g} standard errors of so many paths. Their moments are taken about the "
            "sample's mean, which keeps that bias out."
        )
    return tuple(found)
