"""How far a run is from a relative standard error."""

from typing import NamedTuple

import numpy as np

from dkengine.errors import InputError
from dkengine.models import DEAN_KAWASAKI
from dkengine.runs.result import Result
from dkengine.sampling import Estimate
from dkengine.validation.values import real_number

FEWEST_PATHS = 1000  # before a standard error is trusted
ZERO = 1e-9  # an exact moment below this share of one path's spread is zero but for rounding


class Laggard(NamedTuple):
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


def _relative_errors(result: Result, model: str, estimate: Estimate) -> np.ndarray:
    """A moment that is zero has no relative error, so it is set against one path's spread."""
    exact = np.abs(result.exact.values[model])
    spread = result.estimate(model).standard_error * np.sqrt(result.tally.paths(model))
    size = np.where(exact <= ZERO * spread, spread, np.fmin(exact, np.abs(estimate.value)))
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = np.where(estimate.standard_error == 0, 0, estimate.standard_error / size)
    return np.where(np.isnan(errors), np.inf, errors)


def laggard(result: Result) -> Laggard:
    """Dean–Kawasaki's moments count by the better of their plain and paired estimates."""
    found = []
    for model in result.models:
        errors = _relative_errors(result, model, result.estimate(model))
        if model == DEAN_KAWASAKI and (paired := result.paired()):
            errors = np.minimum(errors, _relative_errors(result, model, paired))
        worst = int(errors.argmax())
        found.append(Laggard(float(errors[worst]), model, result.experiment.moments[worst]))
    return max(found)


def reached(result: Result, tolerance: float) -> bool:
    fewest = min(map(result.tally.paths, result.models), default=0)
    return fewest >= FEWEST_PATHS and laggard(result).error <= tolerance


def shortfall(result: Result, tolerance: float) -> str:
    error, model, powers = laggard(result)
    start = f"The tolerance {tolerance:g} was not reached in {result.paths:,} paths: "
    if result.paths < FEWEST_PATHS:
        return start + f"standard errors are trusted from {FEWEST_PATHS:,} paths on."
    return start + (
        f"the moment {list(powers)} of {model} has a relative standard error of {error:.2g}. "
        f"It needs about {result.paths * (error / tolerance) ** 2:.1g} paths."
    )
