"""The Monte Carlo points of a study, up to a budget that can be extended.

The budget counts the study's slices, whose sizes are fixed: so a link gives the same numbers on
any machine, and cheap points get more paths than costly ones.
"""

from collections.abc import Callable, Iterator
from itertools import chain, islice

import xarray as xr

from ..server.jobs import JobGroup
from ..server.pool import SLICE_SECONDS
from ..server.tab_budget import LIMITS
from ..settings.page_state import PageState
from ..ui.inputs import button
from .study_card import text_pane

USUAL_SECONDS = 20  # of one core, by the engine's cost model


def slices(budget: int) -> int:
    return round(min(USUAL_SECONDS * budget, LIMITS.max_study_seconds) / SLICE_SECONDS)


class SampleStream:
    """Calls `each(data, final)` for a study's `samples` after the first, then with None."""

    def __init__(
        self,
        work: JobGroup,
        samples: Iterator[xr.Dataset],
        each: Callable[[xr.Dataset | None, bool], None],
    ) -> None:
        self._work, self._items, self._each = work, chain(samples, [None]), each
        self.done = self._asked = self.wanted = 1
        self.ended = False
        self.paths = 0  # over all points

    def extend(self, budget: int) -> bool:
        """Goes on to this budget. False if it has already been asked to go further."""
        self.wanted = slices(budget)
        self._go_on()
        return self._asked <= self.wanted

    def _go_on(self) -> None:
        """One job at a time, since they all draw on one generator."""
        if self.done == self._asked < self.wanted and not self.ended:
            self._work.stream(islice(self._items, self.wanted - self.done), self._receive)
            self._asked = self.wanted

    def _receive(self, data: xr.Dataset | None) -> None:
        self.done += 1
        if data is None:
            self.ended = True
        else:
            self.paths = int(data.paths.sum())
        self._go_on()
        self._each(data, self.ended or self.done == self.wanted)


class SampleProgress:
    """The paths so far, and a button for more."""

    def __init__(self, state: PageState) -> None:
        self._state, self.text = state, text_pane("progress")
        tip = "Sample four times as long"
        self.more = button("More paths", state.extend_budget, tip, classes="quiet")

    def show(self, stream: SampleStream | None, data: xr.Dataset | None) -> None:
        if stream is None:
            status = "Computing the exact curves…" if data is None else "Starting to sample…"
        elif stream.ended and not stream.paths:
            status = "Nothing is sampled here."
        else:
            done = stream.wanted if stream.ended else stream.done
            paused = ", paused" if done < stream.wanted and not self._state.playing else ""
            status = (
                f'<progress value="{done}" max="{stream.wanted}" '
                'aria-label="Share of the budget sampled"></progress>'
                f"{stream.paths:,} paths in all{paused}"
            )
        self.text.object = f"<p>{status}</p>"
        can_grow = stream and not stream.ended and slices(4 * self._state.budget) > stream.wanted
        self.more.disabled = not (can_grow and self._state.can_extend_budget)
