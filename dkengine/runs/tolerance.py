"""How far a run is from a relative standard error."""

from typing import NamedTuple

import numpy as np

from dkengine.errors import InputError
from dkengine.models import DEAN_KAWASAKI, LINEARISED
from dkengine.runs.result import Result
from dkengine.sampling.error_bars import paths_to_trust
from dkengine.sampling.tally import PAIRED
from dkengine.validation.values import real_number

FEWEST_PATHS = 1000  # before a standard error is trusted
ZERO = 1e-9  # an exact moment below this share of one path's spread is zero but for rounding
ZERO_ERRORS = 3  # with an interaction, a moment within this many standard errors of zero is zero


class Slowest(NamedTuple):
    """The moment with the greatest relative standard error."""

    error: float
    model: str
    powers: tuple[int, ...]


def check_tolerance(value: object) -> float:
    tolerance = real_number(value, "tolerance")
    if not 0 < tolerance < 1:
        raise InputError(
            "tolerance", f"is a relative error between 0 and 1, not {tolerance:g}; 0.01 is 1 %"
        )
    return tolerance


def _is_zero(result: Result, model: str) -> np.ndarray:
    """By the exact value or, where an interaction leaves none, by the best estimate."""
    if model not in result.tally.joint:
        return np.abs(result.exact.values[model]) <= ZERO * result.tally.spread(model)
    value, error = result.estimate(model)
    if model == DEAN_KAWASAKI and (paired := result.paired()):
        value, error = np.where(np.isnan(paired.value), (value, error), paired)
    return np.abs(value) <= ZERO_ERRORS * error


def _relative_errors(result: Result, model: str, series: str) -> np.ndarray:
    """A moment that is zero has no relative error, so it is set against one path's spread.

    An unreliable error bar counts as infinite. A linearised estimate that is left out does not
    count, since more paths would not bring it back.
    """
    exact, spread = np.abs(result.exact.values[model]), result.tally.spread(model)
    value, error, reliable = result.error_bars(series)
    size = np.where(_is_zero(result, model), spread, np.fmin(exact, np.abs(value)))
    with np.errstate(all="ignore"):
        errors = np.where(error == 0, 0, error / size)
    errors = np.where(np.isnan(errors) | ~reliable, np.inf, errors)
    return np.where(np.isnan(value), 0, errors) if series == LINEARISED else errors


def slowest(result: Result) -> Slowest:
    """Dean–Kawasaki's moments count by the better of their plain and paired estimates."""
    found = []
    for model in result.models:
        errors = _relative_errors(result, model, model)
        if model == DEAN_KAWASAKI and result.is_paired:
            errors = np.minimum(errors, _relative_errors(result, model, PAIRED))
        worst = int(errors.argmax())
        found.append(Slowest(float(errors[worst]), model, result.experiment.moments[worst]))
    return max(found)


def reached(result: Result, tolerance: float) -> bool:
    fewest = min(map(result.tally.paths, result.models), default=0)
    return fewest >= FEWEST_PATHS and slowest(result).error <= tolerance


def shortfall(result: Result, tolerance: float) -> str:
    error, model, powers = slowest(result)
    start = f"The tolerance {tolerance:g} was not reached in {result.paths:,} paths: "
    if result.paths < FEWEST_PATHS:
        return start + f"standard errors are trusted from {FEWEST_PATHS:,} paths on."
    k = result.experiment.moments.index(powers)
    if not result.error_bars(model).reliable[k]:
        return start + (
            f"the error bar of the moment {list(powers)} of {model} is unreliable until about "
            f"{paths_to_trust(result.tally, model, result.exact)[k]:.2g} paths."
        )
    return start + (
        f"the moment {list(powers)} of {model} has a relative standard error of {error:.2g}. "
        f"It needs about {result.paths * (error / tolerance) ** 2:.1g} paths."
    )
