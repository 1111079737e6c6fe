"""Axis limits that hold a whole animated path, so that its axes can stand still."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from dkengine.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import EQUATIONS
from dkengine.resources.cache import cached_by_size
from dkengine.sampling.animation import even_steps, frame_steps
from dkengine.sampling.equations import lanes_for, start_paths

RUNAWAY = 3  # times the greatest value of the other models: the linearised one is off the scale
IMAGE_QUANTILE = 0.998  # a few bright pixels would take the contrast from all the others
MESH_NODES = 9  # at which the size of the noise is measured

Limits = tuple[float, float]


@dataclass(frozen=True, eq=False)
class PathScale:
    """The sizes that fix the axes for a whole run."""

    datum: Array  # the initial density, in the shape of the grid, or flat on a mesh
    extremes: Limits  # of the mean field over all frames
    particles: int
    dimension: int
    noise: float  # the usual size of √N (ρ − ρ̄) at a node where ρ̄ = 1
    # With an interaction: what trial paths reach, by the arguments of `limits`, and the time at
    # which the linearised equation leaves that range, if it does.
    reached: Mapping[tuple[bool, bool], Limits] = field(default_factory=dict)
    runaway: float | None = None

    def limits(self, fluctuation: bool = False, projection: bool = False) -> Limits:
        """Limits for ρ, or for √N (ρ − ρ̄), that hold nearly all of every path.

        Those of images are tighter, for contrast. `projection` is for means along an axis in d = 3.
        """
        projection = projection and self.datum.ndim == 3
        low, high = self._around_mean_field(fluctuation, projection)
        least, most = self.reached.get((fluctuation, projection), (low, high))
        if fluctuation:
            return -(reach := max(high, most, -least)), reach
        if self.dimension > 1 or not self.reached:
            return low, most
        return min(low, least - 0.03 * most), max(high, most)

    def _around_mean_field(self, fluctuation: bool, projection: bool) -> Limits:
        lowest, highest = self.extremes
        curves = self.dimension == 1
        deviations = 3.8 if curves else 2.5 if fluctuation else 1.0
        if projection:
            deviations /= math.sqrt(min(self.datum.shape))
        reach = deviations * self.noise * math.sqrt(highest)
        if fluctuation:
            return -reach, reach
        reach /= math.sqrt(self.particles)
        below = reach * math.sqrt(max(lowest / highest, 0.3))
        return min(lowest - below, 0.0) if curves else 0.0, 1.02 * highest + reach


@cached_by_size(lambda scale: scale.datum.nbytes)
def start_scale(experiment: Experiment) -> PathScale:
    """That of the initial datum alone. It takes no step and needs no kernel."""
    discretisation = discretise(experiment)
    operators = discretisation.operators
    nodes = [operators.nodes // 2]
    if experiment.mesh is not None:  # its nodes differ, so take the median of a few
        nodes = even_steps(operators.nodes - 1, MESH_NODES)
    elif experiment.dimension == 1 and experiment.geometry.has_walls:
        nodes.append(0)  # a node on a wall has less volume, and so more noise
    variances = [operators.solver(0.0)(np.eye(1, operators.nodes, n)[0]).max() for n in nodes]
    variance = max(variances) if experiment.mesh is None else np.median(variances)
    datum = discretisation.initial.reshape(operators.shape)
    extremes = float(datum.min()), float(datum.max())
    return PathScale(
        datum, extremes, experiment.particles, experiment.dimension, math.sqrt(variance)
    )


@cached_by_size(lambda scale: scale.datum.nbytes)
def path_scale(experiment: Experiment) -> PathScale:
    """With an interaction this runs one group of paths, since noise can form other clusters than
    the mean field does."""
    scale = start_scale(experiment)
    if experiment.dynamics.is_free:  # the mean field stays within the datum's range
        return scale
    if experiment.dynamics.interacts:
        return _of_trial_paths(experiment, scale)
    means = (discretise(experiment).mean_field(m, m + 1) for m in frame_steps(experiment))
    return replace(scale, extremes=_hull([_range(mean) for mean in means]))


def _range(values: Array, quantile: float = 1.0) -> Limits:
    low, high = np.quantile(values, [1 - quantile, quantile])
    return float(low), float(high)


def _hull(ranges: list[Limits]) -> Limits:
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def _shown(fields: Array, projection: bool) -> Iterator[Array]:
    """What plots can show of fields as [path, *grid]."""
    yield from (fields.mean(axis) for axis in (1, 2, 3)) if projection else [fields]


@np.errstate(all="ignore")
def _of_trial_paths(experiment: Experiment, start: PathScale) -> PathScale:
    width, shape, steps = lanes_for(experiment, 1), start.datum.shape, frame_steps(experiment)
    paths = start_paths(experiment, 0, EQUATIONS, range(width), width)
    quantile, margin = (1.0, 1.03) if len(shape) == 1 else (IMAGE_QUANTILE, 1.0)
    projections = (False, True) if len(shape) == 3 else (False,)
    ranges: dict[tuple[bool, bool], list[Limits]] = {}
    means, peaks = [], []
    for step in steps:
        paths.advance_to(step)
        mean = paths.mean_field().reshape(shape)
        own, linearised = paths.fluctuations().reshape(2, -1, *shape)
        means.append(_range(mean))
        peaks.append([np.abs(mean + x).reshape(width, -1).max(axis=1) for x in (own, linearised)])
        for fluctuation, fields in enumerate((mean + own, math.sqrt(start.particles) * own)):
            for projection in projections:
                found = ranges.setdefault((bool(fluctuation), projection), [])
                found += (_range(margin * x, quantile) for x in _shown(fields, projection))
    own, linearised = np.swapaxes(peaks, 0, 1)  # as [frame, path]
    typical = np.median(np.nan_to_num(linearised, nan=np.inf), axis=1)
    runaway = None
    if typical.max() > RUNAWAY * own.max():
        runaway = steps[np.argmax(typical > own.max())] * experiment.dt
    reached = {key: _hull(found) for key, found in ranges.items()}
    return replace(start, extremes=_hull(means), reached=reached, runaway=runaway)
