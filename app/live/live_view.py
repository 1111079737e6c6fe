"""Starts the path, the exact values and the ensembles, and lays out their cards."""

import time
from functools import partial

import panel as pn

from dkengine.models import EQUATIONS
from dkengine.sampling import Tally
from dkengine.sampling.batches import path_seconds
from dkengine.sampling.history import Progress

from ..frame.view import View
from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..server.throttle import Throttle
from ..settings.page_state import PageState
from ..transfer.stored import Stored
from ..ui.layout import arrange, grid
from ..ui.plot_card import text
from .ensemble import Models, Results, budget, exact_results
from .histogram_card import HistogramCard
from .moment_card import MomentCard
from .moment_table import moment_table
from .path_card import PathCard
from .shared_sampling import Sampler, shared_sampler

# The areas are: a the path, b the running moment, c the histogram and d the table.
CURVES = '"a b" 30fr "c d" 20fr / 1fr 1fr'
IMAGES = '"a a c" 21fr "b d d" 20fr / 50fr 20fr 30fr'
WIDE_IMAGES = '"a a a" 19fr "b c d" 22fr / 35fr 27fr 38fr'
WIDE = 1.5  # the aspect from which images take the whole width
TABLE_PAUSE = 1  # seconds, so that its numbers can be read
# Drawing the first estimates holds up a browser, so they wait until it has shown the path, or else
# for the first progress after this long. On a crowded server they come late enough anyway.
PATH_FIRST = 1  # seconds
QUICK_PATH_SECONDS = 5e-4  # then the first estimates come with the exact values
COMPUTING = "Computing the exact values…"


class LiveView(View):
    adjusts_on = (
        *("playing", "speed", "fluctuation", "cut", "depth", "projection", "edges"),
        *("moment", "estimate", "observation", "budget", "presenter"),
    )

    def __init__(self, state: PageState, work: JobGroup) -> None:
        super().__init__(state, work)
        self.results: Results | None = None
        self.paths = PathCard(state, work.subgroup(), self._path_is_shown)
        self.moments, self.histogram = MomentCard(state), HistogramCard(state)
        self.table = text("", "card table", styled=True)
        self.layout = grid(self.paths, self.moments, self.histogram, self.table)
        self._sampling = work.subgroup()
        self._unfinished: set[Models] = set()  # neither at their budget, nor failed
        self._throttle = Throttle(self._draw, work.share)
        self._drawn_as: tuple[object, ...] = ()
        self._table_due = self._held_until = 0.0
        self._is_held = False  # whether the first estimates wait to be drawn

    def start(self) -> None:
        self.results = self.state.results = None
        self._table_due, self._is_held = 0.0, False
        self._held_until = time.monotonic() + PATH_FIRST
        if self.state.embed or Throttle.crowded():
            self._held_until = 0.0
        self.paths.stop()
        self.moments.dim()
        self.histogram.dim()
        self.moments.status.object = self.table.object = COMPUTING
        self._arrange()
        self.when_compiled(self._run)

    def _run(self) -> None:
        state = self.state
        if state.embed in ("", "paths"):
            self.paths.start()
        if state.embed != "paths":
            compute = partial(exact_results, state.experiment, state.seed)
            self.work.run(compute, self._begin, failed=self._fail)

    def _fail(self, error: Exception) -> None:
        self.moments.status.object = self.table.object = "Stopped: see the notice above."
        self.work.share.report(error)

    def _begin(self, results: Results) -> None:
        results.progress |= Stored.of(self.state).progress
        self.results = self.state.results = results
        self.state.notify("exact values", " ".join(results.warnings))
        self._sample(results)
        # The first paths bring a redraw of their own, so one before them only fills a long wait.
        is_quick = path_seconds(results.experiment, EQUATIONS) <= QUICK_PATH_SECONDS
        can_wait = self._drawn_as or (is_quick and Priority.ENSEMBLE in self.work.share.allowed)
        if not (self.state.playing and self._awaits_paths(results) and can_wait):
            self._redraw(final=True)
        elif not is_quick:
            self._show_numbers(results)

    def _sample(self, results: Results) -> None:
        """Samples up to the budget. Each group is its own job, so neither waits for the other."""
        experiment, stored, times = results.experiment, Stored.of(self.state), self.state.budget
        budgets = {m: stored.stop(m, budget(experiment, m, times)) for m in results.progress}
        if budgets == results.budgets:
            return
        self._sampling.cancel()
        results.budgets = budgets
        if any(progress.paths > budgets[m] for m, progress in results.progress.items()):
            results.progress = dict.fromkeys(budgets, Progress(Tally(experiment)))
            results.progress |= stored.progress
        self._unfinished = {m for m in budgets if results.progress[m].paths < budgets[m]}
        for models, start in results.progress.items():
            run = (experiment, results.seed, models, budgets[models])
            own = models in stored.progress
            sampler = Sampler(*run) if own else shared_sampler(*run, start.paths)
            paths = sampler.follow(start, Throttle.pause)
            advance = partial(self._advance, results, models)
            self._sampling.stream(paths, advance, failed=partial(self._fail_sampling, models))

    def _awaits_paths(self, results: Results) -> bool:
        return EQUATIONS in self._unfinished and results.progress[EQUATIONS].paths == 0

    def _advance(self, results: Results, models: Models, progress: Progress) -> None:
        first = self._awaits_paths(results)
        results.progress[models] = progress
        if progress.paths >= results.budgets[models]:
            self._unfinished.discard(models)
        if not (self._unfinished and self.state.playing):
            self._redraw(final=True)
        elif not self._awaits_paths(results):
            self._is_held = first or self._is_held
            if time.monotonic() >= self._held_until:
                self._redraw(final=self._is_held)

    def _path_is_shown(self) -> None:
        self._held_until = 0.0
        if self._is_held:
            self.work.share.post(self._draw_held)  # so that it goes out as one message

    def _draw_held(self) -> None:
        if self._is_held:
            self._redraw(final=True)

    def _fail_sampling(self, models: Models, error: Exception) -> None:
        """The exact values and the other models' paths still show."""
        self._unfinished.discard(models)
        self.work.share.report(error)
        self._redraw(final=True)

    def adjust(self) -> None:
        self._arrange()
        self.paths.adjust()
        if self.results and self._settings != self._drawn_as:
            self._sample(self.results)
            self._redraw(final=True)

    @property
    def _settings(self) -> tuple[object, ...]:
        """Those on which the moments' and the histogram's cards depend."""
        names = ("moment", "estimate", "observation", "budget", "presenter", "playing")
        return tuple(getattr(self.state, name) for name in names)

    def _arrange(self) -> None:
        if self.state.embed:
            return
        curves = self.state.experiment.dimension == 1
        cards = (self.paths, self.moments, self.histogram, self.table)
        if self.state.presenter:
            arrange(self.layout, *cards[: 2 if curves else 1])
        elif curves:
            arrange(self.layout, *cards, template=CURVES)
        else:
            wide = self.paths.aspect >= WIDE
            arrange(self.layout, *cards, template=WIDE_IMAGES if wide else IMAGES)

    def _redraw(self, final: bool) -> None:
        if final:
            self._table_due, self._is_held = 0.0, False
        self._throttle(final)

    def _draw(self) -> None:
        if self.results is None:
            return
        is_first, self._drawn_as, embed = not self._drawn_as, self._settings, self.state.embed
        with pn.io.hold(freeze=is_first):  # or Bokeh lists the page's models for each new figure
            for card in (self.moments, self.histogram):
                if card.key == embed or (not embed and card in self.layout):
                    card.refresh(self.results)
        self._show_numbers(self.results)

    def _show_numbers(self, results: Results) -> None:
        self.moments.show_progress(results)
        if time.monotonic() >= self._table_due:
            self._table_due = time.monotonic() + TABLE_PAUSE
            self.table.object = moment_table(results)
