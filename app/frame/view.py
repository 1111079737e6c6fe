"""What every view of the stage has in common."""

import time
from collections.abc import Callable
from functools import partial
from typing import ClassVar

import panel as pn

from dkengine import sampling

from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..settings.page_state import RESTARTS, State

COMPILING = (
    "Compiling the kernels for this machine. It happens once for each kind of scheme, "
    "and takes up to half a minute."
)
_compiled_grids: set[tuple[str, int, int]] = set()  # saves a changed control a trip to the pool


class View:
    """Built when it is first shown. Only the visible view is started, so only it computes.

    A subclass sets `layout` in its constructor, and hands its jobs to `work` in `start`.
    """

    restarts_on: ClassVar[tuple[str, ...]] = RESTARTS  # these cancel its work and call `start`
    adjusts_on: ClassVar[tuple[str, ...]] = ()  # these only call `adjust`

    layout: pn.Column  # from ui.layout.grid

    def __init__(self, state: State, work: JobGroup) -> None:
        self.state, self.work = state, work

    def start(self) -> None:
        raise NotImplementedError

    def adjust(self) -> None:
        """Shows the results so far in the way that the state now asks for."""

    def when_compiled(self, then: Callable[[], None]) -> None:
        """Goes on once the experiment can be sampled. If that takes a while, the page says so."""
        experiment = self.state.experiment
        grid = (experiment.scheme, experiment.dimension, experiment.cells)

        def go_on(compiled: bool) -> None:
            self.state.notify("compiling", "" if compiled else COMPILING)
            if compiled:
                _compiled_grids.add(grid)
                then()
            else:
                self.work.run(partial(sampling.warm_up, experiment), lambda _: go_on(True))

        if grid in _compiled_grids:
            go_on(True)
        else:
            self.work.run(partial(sampling.compiled, experiment), go_on, Priority.LIVE)


class Throttle:
    """Thins out the redraws of streaming results, so that they take a small share of the loop.

    That share is for all tabs together: the more of them stream, the more rarely each is drawn.
    """

    SHORTEST_PAUSE = 0.25
    SECONDS_PER_TAB = 0.08

    _recent: ClassVar[dict[int, float]] = {}  # when each throttle last drew

    def __init__(self, draw: Callable[[], None]) -> None:
        self._draw = draw

    def __call__(self, final: bool = False) -> None:
        """Draws if it is time to. The last result of a stream must be `final`."""
        now, recent = time.monotonic(), self._recent
        pause = max(self.SHORTEST_PAUSE, self.SECONDS_PER_TAB * len(recent))
        if final or now - recent.get(id(self), -pause) >= pause:
            for stale in [key for key, then in recent.copy().items() if now - then > 3 * pause]:
                recent.pop(stale, None)
            recent[id(self)] = now
            self._draw()
