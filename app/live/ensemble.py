"""Many paths, a slice at a time. The numbers depend on the experiment and the seed alone."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from dkengine import grid, sampling
from dkengine.discretisation import discretise
from dkengine.exact import exact_moments
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import EQUATIONS, LINEARISED
from dkengine.resources.cache import cached_by_size
from dkengine.sampling import Estimate, Tally
from dkengine.sampling.tally import PAIRED

from ..server.pool import SLICE_SECONDS
from ..server.tab_budget import LIMITS

USUAL_PATHS, FEWEST_PATHS = 200_000, 1000
USUAL_SECONDS = 60  # of one core, by the engine's cost model
FIRST_RUNG = 64  # paths, or fewer where they are costly
BIN_EDGES = np.linspace(-4.5, 4.5, 37)  # in standard deviations


@dataclass(frozen=True)
class Reference:
    """What is known without sampling."""

    values: dict[str, Array]  # of the moments, by model
    warnings: tuple[str, ...]
    deviations: Array  # of the observations; zero for one that does not fluctuate


@cached_by_size()
def reference(experiment: Experiment) -> Reference:
    exact = exact_moments(experiment)
    squares = experiment.replace(moments=2 * np.eye(len(experiment.observe), dtype=int))
    deviations = np.sqrt(np.abs(exact_moments(squares, (LINEARISED,)).values[LINEARISED]))
    sizes = [
        np.abs(grid.on_grid(f, 16, experiment.dimension)).max() for f in experiment.test_functions
    ]
    deviations[deviations * math.sqrt(experiment.particles) <= 1e-9 * np.array(sizes)] = 0.0
    # The page says these beside the controls.
    elsewhere = (*experiment.warnings, *discretise(experiment).warnings)
    return Reference(
        exact.values, tuple(w for w in exact.warnings if w not in elsewhere), deviations
    )


def budget(experiment: Experiment, models: tuple[str, ...], times: int) -> int:
    """Where sampling stops. Costly paths get less, and particles no more than the equations."""
    groups = (models, EQUATIONS)
    affordable = 10 * min(sampling.batch_size(experiment, g, USUAL_SECONDS / 10) for g in groups)
    usual = max(FEWEST_PATHS, min(USUAL_PATHS, int(float(f"{affordable:.1g}"))))
    return min(usual * times, LIMITS.max_paths)


@dataclass(frozen=True)
class Point:
    paths: int
    estimates: dict[str, Estimate]  # by model, and PAIRED


@dataclass(frozen=True)
class Progress:
    """Of models that are sampled together. Its size grows with the logarithm of the paths."""

    tally: Tally
    paths: int = 0
    estimates: dict[str, Estimate] = field(default_factory=dict)
    passed: tuple[Point, ...] = ()  # one for each rung
    counts: dict[str, Array] = field(default_factory=dict)  # [observation, bin], by model

    @property
    def points(self) -> tuple[Point, ...]:
        on_rung = not self.passed or self.passed[-1].paths == self.paths
        return self.passed if on_rung else (*self.passed, Point(self.paths, self.estimates))


@dataclass
class Results:
    """All that the live view knows of one run."""

    experiment: Experiment
    seed: int
    known: Reference
    progress: dict[tuple[str, ...], Progress]  # by the models that are sampled together
    budgets: dict[tuple[str, ...], int] = field(default_factory=dict)

    def of(self, series: str) -> Progress | None:
        """The progress of a model, or of PAIRED, once it has any."""
        return next((p for p in self.progress.values() if series in p.estimates), None)

    @property
    def tally(self) -> Tally:
        return sum((p.tally for p in self.progress.values()), Tally(self.experiment))


def rungs(first: int) -> Iterator[int]:
    """The numbers of paths at which the curves have a point: about six to each doubling."""
    paths = first
    while True:
        yield paths
        paths += first * max(1, paths // (8 * first))


def _counts(observations: Array, deviations: Array) -> Array:
    scaled = observations / np.where(deviations > 0, deviations, np.inf)
    return np.array([np.histogram(column, BIN_EDGES)[0] for column in scaled.T])


def sample(
    experiment: Experiment, seed: int, models: tuple[str, ...], progress: Progress, stop: int
) -> Iterator[Progress]:
    """Continues `progress` up to `stop` paths. The first batches are small, and every item costs
    the event loop a turn, so only one is given for each slice."""
    due = 0.0
    for latest in _batches(experiment, seed, models, progress, stop):
        if time.perf_counter() >= due or latest.paths >= stop:
            yield latest
            due = time.perf_counter() + SLICE_SECONDS / 2


def _batches(
    experiment: Experiment, seed: int, models: tuple[str, ...], progress: Progress, stop: int
) -> Iterator[Progress]:
    known, size = reference(experiment), sampling.batch_size(experiment, models, SLICE_SECONDS)
    tally, paths, counts = progress.tally, progress.paths, progress.counts
    passed = progress.passed
    for rung in rungs(max(16, min(FIRST_RUNG, size))):
        while paths < min(rung, stop):
            count = min(size, rung - paths, stop - paths)
            batch = sampling.sample_batch(experiment, seed, models, paths, count)
            tally, paths = tally + Tally.of(experiment, batch), paths + count
            counts = {
                m: counts.get(m, 0) + _counts(batch.observations[m], known.deviations)
                for m in models
            }
            estimates = {model: tally.estimate(model) for model in models}
            if (paired := tally.paired(known.values[LINEARISED])) is not None:
                estimates[PAIRED] = paired
            if paths == rung:
                passed = (*passed, Point(paths, estimates))
            yield Progress(tally, paths, estimates, passed, counts)
        if paths >= stop:
            return
