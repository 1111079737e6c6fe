"""Monte Carlo in slices: the points of a study take turns of about equal cost."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np

from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import PARTICLES
from dkengine.sampling import batch_size
from dkengine.validation import limits

MOST_PATHS = 2**36  # for one point; each point has its own range of paths, so they are independent
FEWEST_PATHS = 32  # for a standard error worth the name
RESOLVED, BOUND = 3.0, 2.0  # standard errors: to stand apart from zero, and to an upper bound

Key = TypeVar("Key", bound=Hashable)


class Paths(NamedTuple):
    first: int
    size: int


@dataclass
class Plan:
    seed: int
    paths: int  # for each point
    longest: float  # seconds in one slice
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def slice_size(self, experiment: Experiment, models: Sequence[str]) -> int:
        """The paths in one slice; 0, with a note, if even the smallest is too dear."""
        if PARTICLES in models and experiment.particles > limits.SAMPLED_PARTICLES:
            self.note(f"Particles are not sampled beyond {limits.SAMPLED_PARTICLES:,} of them.")
            return 0
        smallest = batch_size(experiment, models, 0.0)
        if batch_size(experiment, models, min(2 * self.longest, 1e9)) == smallest:
            self.note("Points whose paths take too long here are not sampled; a script does them.")
            return 0
        return batch_size(experiment, models)

    def turns(self, sizes: Mapping[Key, int]) -> Iterator[tuple[Key, Paths]]:
        """Each point with its next paths, round after round, until all have enough."""
        done = dict.fromkeys(sizes, 0)
        while any(size and done[key] < self.paths for key, size in sizes.items()):
            for number, (key, size) in enumerate(sizes.items()):
                if count := min(size, self.paths - done[key]):
                    yield key, Paths(number * MOST_PATHS + done[key], count)
                    done[key] += count


def is_resolved(value: Array, standard_error: Array, paths: Array | int) -> Array:
    """Whether an estimate can be told from zero."""
    return (abs(value) > RESOLVED * standard_error) & (np.asarray(paths) >= FEWEST_PATHS)


def upper_bound(value: Array, standard_error: Array) -> Array:
    return abs(value) + BOUND * standard_error
