"""The Monte Carlo points of a study, up to a budget that can be extended.

The budget counts the study's slices, whose sizes are fixed: so a link gives the same numbers on
any machine, and cheap points get more paths than dear ones.
"""

from collections.abc import Callable, Iterator
from itertools import islice

import xarray as xr

from ..server.jobs import JobGroup
from ..server.pool import SLICE_SECONDS
from ..server.tab_budget import LIMITS
from ..settings.page_state import State
from ..ui.html import Content, tag
from ..ui.widgets import button

USUAL_SECONDS = 20  # of one core, by the engine's cost model

Samples = Callable[[], Iterator[xr.Dataset]]


def slices(budget: int) -> int:
    return round(min(USUAL_SECONDS * budget, LIMITS.max_study_seconds) / SLICE_SECONDS)


def _to_the_end(samples: Samples) -> Iterator[xr.Dataset | None]:
    yield from samples()
    yield None


class Stream:
    """Calls `each(data, final)` with ever better data."""

    def __init__(
        self, work: JobGroup, samples: Samples, each: Callable[[xr.Dataset, bool], None]
    ) -> None:
        self._work, self._items, self._each = work, _to_the_end(samples), each
        self._done = self._asked = self._wanted = 0
        self._ended = False
        self._latest = xr.Dataset({"paths": 0})
        self.first: xr.Dataset | None = None

    @property
    def paths(self) -> int:
        """Over all points."""
        return int(self._latest.paths.values.sum())

    def extend(self, budget: int) -> bool:
        """Goes on to this budget. False if it has already been asked to go further."""
        self._wanted = slices(budget)
        self._go_on()
        return self._asked <= self._wanted

    def _go_on(self) -> None:
        """One job at a time, since they all draw on one generator."""
        if self._done == self._asked < self._wanted and not self._ended:
            self._work.stream(islice(self._items, self._wanted - self._done), self._receive)
            self._asked = self._wanted

    def _receive(self, data: xr.Dataset | None) -> None:
        self._done += 1
        if data is None:
            self._ended = True
        else:
            self._latest = data
            if self.first is None and self.paths:
                self.first = data
        self._go_on()
        self._each(self._latest, self._ended or self._done == self._wanted)

    def status(self, state: State) -> Content:
        if self._ended and not self.paths:
            return "Nothing is sampled here."
        done = self._wanted if self._ended else self._done
        paused = ", paused" if done < self._wanted and not state.playing else ""
        more = button(
            "More paths",
            lambda: state.param.update(budget=4 * state.budget, playing=True),
            "Sample four times as long",
            kind="quiet",
            disabled=self._ended
            or slices(4 * state.budget) == self._wanted
            or 4 * state.budget > State.param.budget.bounds[1],
        )
        return [
            tag("progress", value=done, max=self._wanted, aria_label="Share of the budget sampled"),
            tag("output", f"{self.paths:,} paths in all{paused}", aria_live="off"),
            more,
        ]
