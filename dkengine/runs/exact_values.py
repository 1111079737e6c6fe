"""The exact moments that a result shows: computed, read from its file, or unknown."""

import dataclasses
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dkengine.discretisation import discretise
from dkengine.errors import InputError
from dkengine.exact import ExactMoments, exact_moments
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.kernels.compiler import require_jit
from dkengine.models import MODELS, PARTICLES

LEFT_OUT = "Exact values and the paired estimate are left out."
NOT_YET = f"{LEFT_OUT} The run had not computed them yet."


@dataclass(frozen=True, eq=False, repr=False)
class RecordedMoments(ExactMoments):
    """Exact moments with their warnings and means, so that showing them computes nothing."""

    notes: tuple[str, ...] = ()
    known_means: dict[str, Array] | None = None

    @property
    def means(self) -> dict[str, Array]:
        unknown = np.full(len(self.experiment.observe), np.nan)
        return self.known_means or dict.fromkeys(self.values, unknown)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.notes


def unknown_moments(experiment: Experiment, *notes: str) -> RecordedMoments:
    values = dict.fromkeys(MODELS, np.full(len(experiment.moments), np.nan))
    return RecordedMoments(experiment, values, math.nan, notes=notes)


def _of_the_particles(experiment: Experiment, note: str) -> RecordedMoments:
    exact, unknown = exact_moments(experiment, PARTICLES), unknown_moments(experiment)
    return dataclasses.replace(
        unknown,
        values=unknown.values | exact.values,
        accuracy=exact.accuracy,
        notes=(*exact.warnings, note),
        known_means=unknown.means | exact.means,
    )


@lru_cache(maxsize=16)
def exact_or_unknown(experiment: Experiment) -> RecordedMoments:
    """Sampling needs no exact values, so where they cost too much they are NaN, with a warning."""
    require_jit()
    try:
        _ = discretise(experiment).drift
    except InputError as error:  # only the particles can be sampled, since they do not step by dt
        return _of_the_particles(experiment, f"The equations' exact values are left out. {error}.")
    try:
        exact = exact_moments(experiment)
    except InputError as error:
        exact = ExactMoments(experiment, unknown_moments(experiment).values, math.nan)
        notes = (*exact.warnings, f"{LEFT_OUT} {error}.")
    else:
        notes = exact.warnings
    fields = {field.name: getattr(exact, field.name) for field in dataclasses.fields(exact)}
    return RecordedMoments(**fields, notes=notes, known_means=exact.means)
