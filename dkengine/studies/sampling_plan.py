"""Monte Carlo in slices of about equal cost, which go to a study's points round-robin."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np

from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import PARTICLES
from dkengine.sampling import batch_size, check_models

MAX_PATHS = 2**36  # for one point; each point has its own range of paths, so they are independent
MIN_PATHS = 32  # below which a standard error is itself too uncertain
RESOLVED = 3.0  # standard errors from zero, at which an estimate is resolved
BOUND = 2.0  # standard errors from an estimate to its upper bound

Key = TypeVar("Key", bound=Hashable)


class PathRange(NamedTuple):
    first: int
    size: int


@dataclass
class SamplingPlan:
    seed: int
    paths: int  # for each point
    longest: float  # seconds in one slice
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def slice_size(self, experiment: Experiment, models: Sequence[str]) -> int:
        """The paths in one slice; 0, with a note, if even the smallest takes too long."""
        if PARTICLES in models:
            chosen, notes = check_models(experiment, None)
            for note in notes:
                self.note(note)
            if PARTICLES not in chosen:
                return 0
        smallest = batch_size(experiment, models, 0.0)
        if batch_size(experiment, models, min(2 * self.longest, 1e9)) == smallest:
            self.note("Points whose paths take too long are not sampled here; Python samples them.")
            return 0
        return batch_size(experiment, models)

    def slices(self, sizes: Mapping[Key, int]) -> Iterator[tuple[Key, PathRange]]:
        """Each point with its next paths, round after round, until all have enough."""
        done = dict.fromkeys(sizes, 0)
        while any(size and done[key] < self.paths for key, size in sizes.items()):
            for number, (key, size) in enumerate(sizes.items()):
                if count := min(size, self.paths - done[key]):
                    yield key, PathRange(number * MAX_PATHS + done[key], count)
                    done[key] += count


def is_resolved(value: Array, standard_error: Array, paths: Array | int) -> Array:
    """Whether an estimate can be told from zero."""
    return (abs(value) > RESOLVED * standard_error) & (np.asarray(paths) >= MIN_PATHS)


def upper_bound(value: Array, standard_error: Array) -> Array:
    return abs(value) + BOUND * standard_error
