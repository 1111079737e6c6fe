"""The points of a sweep, and the limit on the work spent on them."""

import time
from collections.abc import Iterable
from typing import Any

from dkengine.discretisation import discretise
from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.schemes import SCHEMES
from dkengine.validation import limits
from dkengine.validation.values import shown, suggestion, whole_number

CELLS = {1: (8, 12, 16, 24, 32, 48, 64, 96, 128), 2: (8, 12, 16, 24, 32, 48), 3: (6, 8, 12, 16, 20)}
MOST_POINTS = 64  # along one axis


class Work:
    """What is left of an allowance of estimated seconds, and the notes for the reader."""

    def __init__(self, seconds: float) -> None:
        self._left = seconds
        # The estimates know nothing of dear formulas, so the clock has the last word.
        self._deadline = time.thread_time() + 4 * seconds + 3
        self._notes: dict[str, None] = {}
        self._too_dear: list[str] = []

    def note(self, text: str) -> None:
        self._notes[text] = None

    def afford(self, seconds: float, what: str) -> bool:
        """Spend this much on `what`, or note that it is left out."""
        if seconds > self._left or time.thread_time() > self._deadline:
            self._too_dear.append(what)
            return False
        self._left -= seconds
        return True

    def vary(self, experiment: Experiment, **changes: Any) -> Experiment | None:
        """The changed experiment, or None with a note if it is past a limit."""
        try:
            return experiment.replace(**changes)
        except InputError as error:
            self.note(f"The sweep is cut short: {error.problem}.")
            return None

    @property
    def notes(self) -> list[str]:
        left_out = "; ".join(dict.fromkeys(self._too_dear))
        cut = f"The sweep is cut short by the limit on work. Left out: {left_out}."
        return [*self._notes, *([cut] if left_out else [])]


def describe(**point: Any) -> str:
    """A point of a sweep in a note: "fd2, 64 cells"."""
    return ", ".join(v if isinstance(v, str) else f"{v:,} {name}" for name, v in point.items())


def _listed(given: Any, field: str) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not 1 <= len(values) <= MOST_POINTS:
        raise InputError(field, f"lists {len(values)} values; give from 1 to {MOST_POINTS}")
    return values


def whole_numbers(given: Any, field: str, default: Iterable[int]) -> list[int]:
    """An axis of a sweep, in increasing order."""
    values = default if given is None else _listed(given, field)
    return sorted({whole_number(value, field, 1, 10**18) for value in values})


def cells_axis(experiment: Experiment, given: Any, stride: int = 1) -> list[int]:
    return whole_numbers(given, "cells", {*CELLS[experiment.dimension][::stride], experiment.cells})


def particles_axis(experiment: Experiment, given: Any, count: int = 7) -> list[int]:
    """By default in steps of four, from about eight particles per node."""
    fewest = 2 ** (8 * experiment.nodes - 1).bit_length()
    return whole_numbers(given, "particles", (fewest * 4**n for n in range(count)))


def schemes_axis(given: Any, default: Iterable[str]) -> list[str]:
    names = list(default) if given is None else _listed(given, "schemes")
    for name in names:
        if not isinstance(name, str) or name not in SCHEMES:
            advice = suggestion(name, SCHEMES)
            raise InputError("schemes", f"unknown scheme {shown(name)}; {advice}")
    return list(dict.fromkeys(map(str, names)))


def crowded(experiment: Experiment) -> Experiment:
    """The experiment with so many particles that rounding them to whole numbers does not show."""
    return experiment.replace(particles=limits.PARTICLES)


def unrounded_counts(experiment: Experiment) -> Array:
    return discretise(crowded(experiment)).counts * (experiment.particles / limits.PARTICLES)
