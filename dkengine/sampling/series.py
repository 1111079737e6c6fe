"""A batch of paths for a time series, observed as it runs and reduced to running means."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from dkengine.discretisation import discretise
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, PARTICLES
from dkengine.sampling.batches import parts, path_seconds
from dkengine.sampling.cloud import Cloud, cloud_for
from dkengine.sampling.equations import Paths, lanes_for, start_paths
from dkengine.sampling.observer import QUANTITIES, Observed, Observer
from dkengine.sampling.tally import NEGATIVITY, Estimate, Mean

VALUES_AT_ONCE = 2**17  # of densities, or of the particles' coordinates
BATCH_SECONDS = 0.2
FIELD_SECONDS, NODE_SECONDS, PARTICLE_SECONDS = 1e-6, 5e-8, 2e-7  # to observe one, roughly
CLOUD_SECONDS = 5e-5  # to move a cloud at all

Means = dict[tuple[str, str], Mean]  # by model and quantity, as [time] or [time, bin]
NEGATIVE_NORM = DEAN_KAWASAKI, NEGATIVITY  # one more key of `Means`: sup ‖ρ⁻‖² over the whole run


def series_batch_size(
    observer: Observer, models: Sequence[str], times: int, goal: float = math.inf
) -> int:
    """The paths of a batch of either the equations or the particles. It never depends on timing."""
    experiment = observer.experiment
    each = len(models) * (FIELD_SECONDS + NODE_SECONDS * experiment.nodes)
    width = lanes_for(experiment, goal)
    if PARTICLES in models:
        each, width = each + CLOUD_SECONDS + PARTICLE_SECONDS * experiment.particles, 1
    paths = int(BATCH_SECONDS / (path_seconds(experiment, models) + times * each))
    return width * max(1, min(paths, VALUES_AT_ONCE // experiment.nodes) // width)


@np.errstate(all="ignore")
def series_batch(
    observer: Observer,
    seed: int,
    models: Sequence[str],
    steps: Sequence[int],
    first: int,
    count: int,
    goal: float = math.inf,
    threads: int = 1,
) -> Means:
    """The paths first ≤ p < first + count at the increasing `steps`.

    If the series has few paths in all, its `goal`, each may be stepped by up to `threads` threads.
    """
    experiment, found = observer.experiment, dict[tuple[str, str], Mean]()
    if equations := [model for model in EQUATIONS if model in models]:
        width = lanes_for(experiment, goal)
        for part in parts(first, count, width, experiment.nodes):
            paths = start_paths(experiment, seed, equations, part, width, threads, with_mean=False)
            blocks = _equation_blocks(observer, paths, steps, len(part))
            found = merged(found, _joined(blocks))
            if DEAN_KAWASAKI in equations:
                found = merged(found, {NEGATIVE_NORM: Mean.of(paths.negativity()[None])})
    if PARTICLES in models:
        size = max(1, VALUES_AT_ONCE // max(experiment.particles, experiment.nodes))
        for start in range(first, first + count, size):
            numbers = range(start, min(start + size, first + count))
            clouds = [cloud_for(experiment, seed, path) for path in numbers]
            observed = (observe_clouds(observer, clouds, step) for step in steps)
            found = merged(found, _joined(_means(PARTICLES, x, len(clouds)) for x in observed))
    return found


@np.errstate(all="ignore")
def merged(earlier: Means, later: Means) -> Means:
    """The paths of both."""
    return earlier | {k: earlier[k].merge(x) if k in earlier else x for k, x in later.items()}


def series_estimates(means: Means, model: str) -> dict[str, Estimate]:
    """By quantity. All are NaN from the first time at which one of them has overflowed."""
    own = {name: means[model, name] for name in QUANTITIES if (model, name) in means}
    sums = np.column_stack([x for mean in own.values() for x in (mean.mean, mean.squares)])
    lost = np.logical_or.accumulate(~np.isfinite(sums).all(axis=1))
    return {
        name: Estimate(*(np.where(lost, np.nan, x.T).T for x in mean.estimate()))
        for name, mean in own.items()
    }


def observe_clouds(observer: Observer, clouds: Sequence[Cloud], step: int) -> Observed:
    """Moves the clouds on to `step`."""
    histograms = np.array([cloud.density_at(step) for cloud in clouds])
    by_axis = zip(*(cloud.coordinates() for cloud in clouds), strict=True)
    return observer.of_particles(histograms, [np.array(x) for x in by_axis])


def mean_field_series(observer: Observer, steps: Sequence[int]) -> Observed:
    """The same quantities of the mean field, as [time] or [time, bin]."""
    shared = discretise(observer.experiment)
    blocks = [
        observer.of_fields(np.concatenate([shared.mean_field(m, m + 1) for m in block]))
        for block in _blocks(steps, observer.experiment.nodes)
    ]
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def _blocks(steps: Sequence[int], values: int) -> Iterator[Sequence[int]]:
    """As many steps at a time as fit in memory, since observing has a cost for each call."""
    size = max(1, VALUES_AT_ONCE // values)
    return (steps[start : start + size] for start in range(0, len(steps), size))


def _equation_blocks(
    observer: Observer, paths: Paths, steps: Sequence[int], count: int
) -> Iterator[Means]:
    nodes = observer.experiment.nodes
    for block in _blocks(steps, count * nodes):
        densities = np.empty((len(paths.models), len(block), count, nodes))
        for row, step in enumerate(block):
            paths.advance_to(step)
            densities[:, row] = paths.densities()
        means: Means = {}
        for model, fields in zip(paths.models, densities, strict=True):
            means |= _means(model, observer.of_fields(fields.reshape(-1, nodes)), count)
        yield means


def _means(model: str, observed: Observed, paths: int) -> Means:
    """From fields that run over times, and within each time over paths."""
    return {
        (model, name): Mean.of(values.reshape(-1, paths, *values.shape[1:]))
        for name, values in observed.items()
    }


def _joined(blocks: Iterable[Mapping[tuple[str, str], Mean]]) -> Means:
    """The same paths, at the times of all the blocks."""
    held = list(blocks)
    return {
        key: Mean(
            first.paths,
            np.concatenate([block[key].mean for block in held]),
            np.concatenate([block[key].squares for block in held]),
        )
        for key, first in held[0].items()
    }
