"""Running estimates and histograms as the paths come in, for live plots.

The numbers depend on the experiment and the seed alone, and their memory grows with the logarithm
of the number of paths.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dkengine.domain import at_points, on_axes
from dkengine.exact import ExactMoments, exact_moments
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI, LINEARISED, PARTICLES
from dkengine.resources.cache import cached_by_size
from dkengine.sampling.batches import batch_size, sample_batch
from dkengine.sampling.equations import lanes_for
from dkengine.sampling.error_bars import ErrorBars, error_bars
from dkengine.sampling.tally import PAIRED, SERIES, Tally

USUAL_PATHS, FEWEST_PATHS = 200_000, 1000
FEWEST_COSTLY_PATHS = 100  # with an interaction, or of the particles in a meshed region
USUAL_SECONDS = 60  # of one core, by the engine's cost model
FIRST_RECORD = 64  # paths, or fewer where they are costly
BIN_EDGES = np.linspace(-4.5, 4.5, 37)  # in standard deviations


class History(NamedTuple):
    """One moment's estimate against the number of paths. All four are arrays of one length."""

    paths: Array
    value: Array
    standard_error: Array
    reliable: Array


class Record(NamedTuple):
    paths: int
    estimates: Mapping[str, ErrorBars]  # by model, and "paired"


@dataclass(frozen=True)
class Progress:
    """The paths so far of models that are sampled together. `Progress(Tally(e))` has none."""

    tally: Tally
    paths: int = 0
    estimates: Mapping[str, ErrorBars] = field(default_factory=dict)  # by model, and "paired"
    records: tuple[Record, ...] = ()
    counts: Mapping[str, Array] = field(default_factory=dict)  # by model, as [observation, bin]
    counted: int = 0  # the paths that went into `counts`

    @classmethod
    def of(cls, tally: Tally, exact: ExactMoments) -> "Progress":
        """Starts from stored paths, of which neither a history nor histograms are known."""
        paths, estimates = max(map(tally.paths, SERIES)), _estimates(tally, exact)
        return cls(tally, paths, estimates, (Record(paths, estimates),))

    def history(self, series: str, moment: int) -> History:
        """Of a model or "paired", for the moment with this index. It ends at the latest path."""
        records = dict([*self.records, (self.paths, self.estimates)])
        rows = [
            (paths, *(column[moment] for column in estimates[series]))
            for paths, estimates in records.items()
            if series in estimates
        ]
        paths, value, error, reliable = np.array(rows, float).reshape(-1, 4).T
        return History(paths, value, error, reliable > 0)

    def sharpest(self, moment: int) -> str:
        """The series with Dean–Kawasaki's best estimate: "paired", if that has helped so far."""
        return PAIRED if np.isfinite(self.history(PAIRED, moment).value).all() else DEAN_KAWASAKI

    def histograms(self, observation: int) -> dict[str, Array]:
        """By model, the share of paths in each bin, for the observation with this index."""
        return {model: counts[observation] / self.counted for model, counts in self.counts.items()}


@cached_by_size()
def observation_deviations(experiment: Experiment) -> Array:
    """The standard deviation of each observation X. It is zero where X does not fluctuate.

    It is the equations', or the particles' where φ is constant on the grid alone. With an
    interaction it is roughly Dean–Kawasaki's distance from the mean field, by one group of paths.
    """
    domain, functions = experiment.geometry, experiment.test_functions
    if domain.region is None:
        sizes = np.array([np.abs(on_axes(f, domain.axes(16))).max() for f in functions])
    else:
        centres = domain.region.corners.mean(axis=1)
        sizes = np.array([np.abs(at_points(f, centres)).max() for f in functions])
    sizes = sizes / math.sqrt(experiment.particles)
    if experiment.dynamics.interacts:
        pilot = sample_batch(experiment, 0, [DEAN_KAWASAKI], 0, lanes_for(experiment))
        found = np.sqrt(np.mean(pilot.observations[DEAN_KAWASAKI] ** 2, axis=0))
        return np.where(found > 1e-9 * sizes, found, 0.0)
    deviations = np.zeros(len(sizes))
    has_all = np.any(experiment.moments, axis=0).all()  # then its own exact moments serve
    for model, rounding in ((LINEARISED, 1e-9), (PARTICLES, 1e-6)):
        if not deviations.all():
            exact = exact_moments(experiment) if has_all else _variances(experiment, model)
            found = np.sqrt(np.abs(exact.variances[model]))
            deviations = np.where((found > rounding * sizes) & (deviations == 0), found, deviations)
    return deviations


def _variances(experiment: Experiment, model: str) -> ExactMoments:
    squares = 2 * np.eye(len(experiment.observe), dtype=int)
    return exact_moments(experiment.replace(moments=squares), (model,))


def bin_edges(experiment: Experiment, observation: int) -> Array:
    """The edges of the histograms' bins, in √N times `Batch.observations`.

    All are zero if X does not fluctuate.
    """
    deviation = observation_deviations(experiment)[observation]
    return BIN_EDGES * deviation * math.sqrt(experiment.particles)


def usual_paths(experiment: Experiment, models: tuple[str, ...]) -> int:
    """A round number of paths that takes about a minute of one core, within fixed bounds."""
    affordable = 10 * batch_size(experiment, models, USUAL_SECONDS / 10)
    walks = PARTICLES in models and experiment.geometry.region is not None
    fewest = FEWEST_COSTLY_PATHS if experiment.dynamics.interacts or walks else FEWEST_PATHS
    return max(fewest, min(USUAL_PATHS, int(float(f"{affordable:.1g}"))))


def sample_history(
    experiment: Experiment,
    seed: int,
    models: tuple[str, ...],
    stop: int,
    start: Progress | None = None,
    seconds: float = 0.05,
) -> Iterator[Progress]:
    """Samples until there are `stop` paths, and yields the progress after each batch.

    models   those to sample together; both equations together also give the paired estimate
    start    earlier progress of the same experiment, seed and models, to go on from
    seconds  about how long a batch may take
    """
    exact, deviations = exact_moments(experiment), observation_deviations(experiment)
    size, latest = batch_size(experiment, models, seconds), start or Progress(Tally(experiment))
    for record_at in _recorded_paths(max(16, min(FIRST_RECORD, size))):
        while latest.paths < min(record_at, stop):
            count = min(size, min(record_at, stop) - latest.paths)
            batch = sample_batch(experiment, seed, models, latest.paths, count)
            tally, paths = latest.tally + Tally.of(experiment, batch), latest.paths + count
            estimates = _estimates(tally, exact)
            records = latest.records + (Record(paths, estimates),) * (paths == record_at)
            counts = {
                model: latest.counts.get(model, 0) + _counts(batch.observations[model], deviations)
                for model in models
            }
            latest = Progress(tally, paths, estimates, records, counts, latest.counted + count)
            yield latest
        if latest.paths >= stop:
            return


def _recorded_paths(first: int) -> Iterator[int]:
    """The numbers of paths at which a history has a point: about six to each doubling."""
    paths = first
    while True:
        yield paths
        paths += first * max(1, paths // (8 * first))


def _estimates(tally: Tally, exact: ExactMoments) -> dict[str, ErrorBars]:
    return {series: error_bars(tally, series, exact) for series in SERIES if tally.paths(series)}


def _counts(observations: Array, deviations: Array) -> Array:
    scaled = np.nan_to_num(observations, nan=1e200) / np.where(deviations > 0, deviations, np.inf)
    return np.array([np.histogram(column, BIN_EDGES)[0] for column in scaled.T])
