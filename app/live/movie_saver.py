"""Makes a GIF of the path on screen, in the pool's queue for movies."""

import base64
from collections.abc import Callable
from concurrent.futures import CancelledError
from functools import partial
from itertools import count
from typing import Any

from dkengine.experiment import Experiment
from dkengine.plots.movie import Movie
from dkengine.runs.background import finished

from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..settings.page_state import PageState
from .frame_buffer import shown_models
from .slice_controls import slice_depth

# The "percent" done, or the file's "name" and its "gif" in Base64. Empty if none is being made.
Report = dict[str, Any]
TICKS_PER_REPORT = 6


def _options(state: PageState, path: int) -> dict[str, Any]:
    """Those of `save_movie` that give what the page shows."""
    options: dict[str, Any] = {"path": path, "seed": state.seed, "fluctuation": state.fluctuation}
    if state.experiment.dimension == 3:
        options |= {"cut": state.cut, "depth": "mean" if state.projects else slice_depth(state)}
    return options | {"edges": state.edges and state.experiment.mesh is not None}


class MovieSaver:
    """`report` is called on the event loop, whenever there is something new to say."""

    def __init__(self, state: PageState, work: JobGroup, report: Callable[[Report], None]) -> None:
        self._state, self._work, self._report = state, work, report
        self._current: object | None = None  # stands for the movie that is wanted

    def toggle(self, path: int) -> None:
        """Starts the movie of this path, or cancels the one that is being made."""
        if self._current:
            self.cancel()
            return
        self._current = current = object()
        state, name = self._state, f"path-{path + 1}.gif"
        make = partial(self._make, current, state.experiment, _options(state, path))
        self._report({"percent": 0})
        self._work.run(make, partial(self._deliver, name), Priority.MOVIE, self._fail)

    def cancel(self) -> None:
        if self._current:
            self._current = None
            self._work.cancel()
            self._report({})

    def _make(self, current: object, experiment: Experiment, options: dict[str, Any]) -> str:
        movie = Movie(experiment, models=shown_models(experiment), **options)
        ticks, total = count(1), 2 * len(movie.steps)

        def tick() -> None:
            if current is not self._current or not self._work.pending():
                raise CancelledError
            if (done := next(ticks)) % TICKS_PER_REPORT == 0:
                self._work.share.post(partial(self._progress, current, 100 * done // total))

        return base64.b64encode(finished(movie.render(), tick)).decode()

    def _progress(self, current: object, percent: int) -> None:
        if current is self._current:
            self._report({"percent": percent})

    def _deliver(self, name: str, gif: str) -> None:
        self._current = None
        self._report({"name": name, "gif": gif})

    def _fail(self, error: Exception) -> None:
        self.cancel()
        self._work.share.report(error)
