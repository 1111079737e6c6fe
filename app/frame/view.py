"""What every view of the stage has in common."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import ClassVar

import panel as pn

from dkengine import sampling
from dkengine.experiment import Experiment
from dkengine.sampling.steppers import precision_for

from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..settings.page_state import RESTARTS, PageState

COMPILING = (
    "Compiling the kernels for this machine. It happens once for each kind of scheme, "
    "and takes up to half a minute."
)
NEEDS_GRID = "This view is for interacting particles, which need a regular grid in place of a mesh."
_compiled_grids: set[tuple[object, ...]] = set()  # saves a changed control a trip to the pool


class View:
    """Built when it is first shown. Only the visible view is started, so only it computes.

    A subclass sets `layout` in its constructor, and hands its jobs to `work` in `start`.
    """

    restarts_on: ClassVar[tuple[str, ...]] = RESTARTS  # these cancel its work and call `start`
    adjusts_on: ClassVar[tuple[str, ...]] = ()  # these only call `adjust`

    layout: pn.Column  # from ui.layout.grid

    def __init__(self, state: PageState, work: JobGroup) -> None:
        self.state, self.work = state, work

    def start(self) -> None:
        raise NotImplementedError

    def adjust(self) -> None:
        """Shows the results so far in the way that the state now asks for."""

    def lacks_grid(self) -> bool:
        """For views that need one. On a mesh, the page says so."""
        if self.state.experiment.mesh:
            self.state.notify("failure", NEEDS_GRID)
        return self.state.experiment.mesh is not None

    def when_compiled(self, then: Callable[[], None], experiment: Experiment | None = None) -> None:
        """Calls `then` once all the experiment's kernels are ready. Until then the page says so."""
        experiment = experiment or self.state.experiment
        grid = (
            experiment.scheme,
            experiment.node_set.shape,
            experiment.mesh,
            experiment.geometry.periodic,
            experiment.dynamics.is_free,
            experiment.dynamics.interacts,
            precision_for(experiment),
        )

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
    """Thins out the redraws of streaming results, so that they take a share of the event loop.

    That share is for all tabs together: the more of them stream, and the longer a redraw takes,
    the more rarely each is drawn. All wait equally long, so none is left out.
    """

    SHORTEST_PAUSE = 0.4  # seconds
    LONGEST_PAUSE = 1  # seconds for each throttle in use, so that a slow machine shows progress
    SHARE = 0.15

    # By throttle: when it was last called, and how long its redraws hold the loop.
    _costs: ClassVar[dict[int, tuple[float, float]]] = {}
    _pause = SHORTEST_PAUSE

    def __init__(self, draw: Callable[[], None]) -> None:
        self._draw, self._drawn, self._took, self._cost = draw, -math.inf, 0.0, 0.0

    @classmethod
    def pause(cls) -> float:
        """The seconds from one redraw to the next, as last worked out. Any thread may ask."""
        return cls._pause

    @classmethod
    def crowded(cls) -> bool:
        """Whether several tabs are streaming. Each uses one or two throttles."""
        return len(cls._costs) > 4

    def __call__(self, final: bool = False) -> None:
        """Draws if it is time to. The last result of a stream must be `final`."""
        now, costs = time.monotonic(), self._costs
        costs[id(self)] = (now, self._cost)
        for key, (then, _) in list(costs.items()):
            if now - then > max(5, 2 * self._pause):
                costs.pop(key, None)
        fair = sum(cost for _, cost in list(costs.values())) / self.SHARE
        Throttle._pause = max(self.SHORTEST_PAUSE, min(fair, self.LONGEST_PAUSE * len(costs)))
        if not final and now - self._drawn < self._pause:
            return
        self._draw()
        before, self._took = self._took, time.monotonic() - now
        self._cost = min(before, self._took)  # a redraw that builds a figure is slow, but only once
        self._drawn = now + self._cost
