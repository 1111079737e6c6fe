"""What every view of the stage has in common."""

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
