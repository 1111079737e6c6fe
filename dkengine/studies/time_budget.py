"""The limit on the time that a study spends on its exact part."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dkengine.discretisation import discretise
from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.mesh import Mesh
from dkengine.studies.mesh_sweep import sweep_note
from dkengine.studies.sweep_axes import varied

MOST_NAMED = 3  # of the points that a note says are left out


class TimeBudget:
    """The estimated seconds that a study may still spend, and the notes for its reader."""

    def __init__(self, seconds: float) -> None:
        self._left = seconds
        # The estimates ignore the cost of evaluating formulas, so the real time is limited too.
        self._deadline = time.thread_time() + 4 * seconds + 3
        self._notes: dict[str, None] = {}
        self._left_out: list[str] = []
        self.paid_for: set[Mesh] = set()  # regions whose particles' flows are computed

    def note(self, text: str) -> None:
        self._notes[text] = None

    def try_spend(self, seconds: float, what: str) -> bool:
        """Spends `seconds` on `what` if that many are left. If not, notes that it is left out."""
        if seconds > self._left or time.thread_time() > self._deadline:
            self._left_out.append(what)
            return False
        self._left -= seconds
        return True

    @contextmanager
    def keeping(self, share: float) -> Iterator[None]:
        """Holds this share of the seconds back for what comes afterwards."""
        kept = share * self._left
        self._left -= kept
        yield
        self._left += kept

    def vary(self, experiment: Experiment, **changes: Any) -> Experiment | None:
        """The changed experiment, or None with a note if it is past a limit."""
        try:
            if experiment.mesh and "cells" in changes:
                self.note(sweep_note(experiment))
            point = varied(experiment, **changes)
            if not point.dynamics.is_free:
                _ = discretise(point).drift  # refuses a step that is too long on this grid
            return point
        except InputError as error:
            self.note(f"The sweep is cut short: {error.problem}.")
            return None

    @property
    def notes(self) -> list[str]:
        points = list(dict.fromkeys(self._left_out))
        if len(points) > MOST_NAMED:
            points[MOST_NAMED - 1 :] = [f"and {len(points) - MOST_NAMED + 1} more points"]
        left_out = "; ".join(points)
        cut = f"The sweep is cut short by the limit on work. Left out: {left_out}."
        return [*self._notes, *([cut] if left_out else [])]


def describe(**point: Any) -> str:
    """A point of a sweep in a note: "fd2, 64 cells"."""
    return ", ".join(v if isinstance(v, str) else f"{v:,} {name}" for name, v in point.items())
