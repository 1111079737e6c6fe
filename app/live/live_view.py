"""Starts the path, the exact values and the ensembles, and lays out their plots."""

from functools import partial

from dkengine.models import EQUATIONS, PARTICLES
from dkengine.sampling import Tally

from ..frame.view import Throttle, View
from ..server.jobs import JobGroup
from ..server.tab_budget import LIMITS
from ..settings.page_state import State
from ..transfer.stored import Stored
from ..ui.form import Form
from ..ui.layout import arrange, grid
from .ensemble import Progress, Reference, Results, budget, reference, sample
from .histograms import Histograms
from .moment_table import table
from .moving_path import Paths
from .running_moment import Moments

# The areas are: a the path, b the running moment, c the histogram and d the table.
CURVES = '"a b" 30fr "c d" 20fr / 1fr 1fr'
IMAGES = '"a a c" 21fr "b d d" 20fr / 50fr 23fr 27fr'


class LiveView(View):
    adjusts_on = (
        *("playing", "speed", "fluctuation", "cut", "depth", "projection"),
        *("moment", "observation", "budget", "presenter"),
    )

    def __init__(self, state: State, work: JobGroup) -> None:
        super().__init__(state, work)
        self.results: Results | None = None
        self.paths = Paths(state, work.subgroup())
        self.moments, self.histograms = Moments(state), Histograms(state)
        self.table = Form(lambda: table(self.results))
        self.layout = grid(self.paths.plot, self.moments.plot, self.histograms.plot, self.table)
        self._sampling = work.subgroup()
        self._throttle = Throttle(self._draw)

    def start(self) -> None:
        self.results = self.state.results = None
        self.paths.stop()
        self._arrange()
        self._draw()
        self.when_compiled(self._run)

    def _run(self) -> None:
        if self.state.embed in ("", "paths"):
            self.paths.start()
        if self.state.embed != "paths":
            self.work.run(partial(reference, self.state.experiment), self._begin_sampling)

    def _begin_sampling(self, known: Reference) -> None:
        experiment = self.state.experiment
        groups = [EQUATIONS, *[(PARTICLES,)] * LIMITS.samples_particles(experiment)]
        progress = {models: Progress(Tally(experiment)) for models in groups}
        progress |= Stored.of(self.state).progress
        self.results = self.state.results = Results(experiment, self.state.seed, known, progress)
        self._sample(self.results)
        self._draw()

    def _sample(self, results: Results) -> None:
        """Samples up to the budget. Each group is its own job, so neither holds the other back."""
        experiment, stored, times = results.experiment, Stored.of(self.state), self.state.budget
        budgets = {m: stored.stop(m, budget(experiment, m, times)) for m in results.progress}
        if budgets == results.budgets:
            return
        self._sampling.cancel()
        results.budgets = budgets
        if any(progress.paths > budgets[m] for m, progress in results.progress.items()):
            results.progress = dict.fromkeys(budgets, Progress(Tally(experiment)))
            results.progress |= stored.progress
        for models, progress in results.progress.items():
            batches = sample(experiment, results.seed, models, progress, budgets[models])
            self._sampling.stream(batches, partial(self._advance, results, models))

    def _advance(self, results: Results, models: tuple[str, ...], progress: Progress) -> None:
        first = models == EQUATIONS and not results.progress[models].paths
        results.progress[models] = progress
        last = progress.paths >= results.budgets[models] or not self.state.playing
        self._throttle(final=first or last)

    def adjust(self) -> None:
        self._arrange()
        self.paths.adjust()
        if self.results:
            self._sample(self.results)
        self._draw()

    def _arrange(self) -> None:
        if self.state.embed:
            return
        curves = self.state.experiment.dimension == 1
        cards = (self.paths.plot, self.moments.plot, self.histograms.plot, self.table)
        if self.state.presenter:
            arrange(self.layout, *cards[: 2 if curves else 1])
        else:
            arrange(self.layout, *cards, template=CURVES if curves else IMAGES)

    def _draw(self) -> None:
        self.moments.show(self.results)
        self.histograms.show(Stored.of(self.state).taken_from(self.results))
        self.table.refresh()
