"""The view of a study: exact curves first, then sampled points on top of them."""

import tomllib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from dkengine.experiment import Experiment
from dkengine.resources.cache import cached_by_size
from dkengine.studies import STUDIES, Study

from ..frame.view import View
from ..server.jobs import JobGroup
from ..server.tab_budget import LIMITS
from ..server.throttle import Throttle
from ..settings.page_state import RESTARTS, PageState
from ..ui.inputs import row
from ..ui.layout import arrange, grid
from ..ui.safe_html import escaped, sentence
from .sample_stream import SampleProgress, SampleStream
from .study_card import STYLE, StudyCard, orders_html, text_pane, with_superscripts
from .study_controls import controls, plot_options, shows_only_limit, study_options

VIEWS = tomllib.loads(Path(__file__).with_name("views.toml").read_text(encoding="utf-8"))
ROWS = '"a" auto "b" minmax(0, 1fr) "c" auto / minmax(0, 1fr)'


@cached_by_size(lambda curves: curves.nbytes)
def exact_curves(study: Study, experiment: Experiment, *options: tuple[str, Any]) -> xr.Dataset:
    """On a mesh each scheme adds to the time, or high orders would get too few points for a fit."""
    given = dict(options)
    shares = len(given.get("schemes", [experiment.scheme])) if experiment.mesh else 1
    return study.exact(experiment, shares * LIMITS.max_study_exact_seconds, **given)


class StudyView(View):
    """Shows the study of this name as views.toml describes it."""

    restarts_on = (*RESTARTS, "overlay", "limit", "compare", "observation")
    adjusts_on = ("playing", "budget", "moment", "relative", "laws")

    def __init__(self, name: str, state: PageState, work: JobGroup) -> None:
        super().__init__(state, work)
        self.study, self.settings = STUDIES[name], VIEWS[name].get("settings", [])
        self.data: xr.Dataset | None = None
        self.stream: SampleStream | None = None
        self.cards = {
            key: StudyCard(self.study, key, entry) for key, entry in VIEWS[name]["plots"].items()
        }
        self.tables = [text_pane("orders")] if "overlay" in self.settings else []
        self.notes, self._progress = text_pane("notes"), SampleProgress(state)
        self._redraw = Throttle(self._draw, work.share)
        self._columns = f'"a b" 1fr / {VIEWS[name]["columns"]}' if "columns" in VIEWS[name] else ""
        self._row = grid(*self.shown(), *self.tables, template=self._columns)
        parts = (part for name in self.settings for part in controls(state, name))
        bar = row(*parts, self._progress.text, self._progress.more, classes="study-bar")
        bar.stylesheets = [STYLE]
        self._parts = (bar, self._row, self.notes)
        self.layout = grid(*self._parts, template=ROWS)

    def shown(self) -> list[StudyCard]:
        if self.state.embed in self.cards:
            return [self.cards[self.state.embed]]
        laws = self.state.laws
        return [card for card in self.cards.values() if card.entry.get("laws", laws) == laws]

    def start(self) -> None:
        self.data = self.stream = None
        experiment, seed = self.state.experiment, self.state.seed
        options = study_options(self.state, self.settings)
        if reason := self.study.why_not(experiment):
            self._say_why_not(reason)
            return
        if not self.state.embed:
            arrange(self.layout, *self._parts, template=ROWS)

        only_limit = shows_only_limit(self.state, self.settings)

        def compute() -> tuple[xr.Dataset, Iterator[xr.Dataset]]:
            exact = exact_curves(self.study, experiment, *options.items())
            if only_limit:  # no path is sampled as dt → 0
                return exact, iter(())
            samples = self.study.sample(exact, seed, LIMITS.max_paths)
            return next(samples), samples

        self.work.run(compute, lambda both: self._receive_exact(*both))
        self._draw()

    def _say_why_not(self, reason: str) -> None:
        """In place of the plots, or above an embedded one."""
        if self.state.embed:
            self.state.notify("failure", sentence(reason))
            return
        interacts = self.state.experiment.dynamics.interacts
        text = sentence(reason) + " The Live, History and Stability views work with it." * interacts
        arrange(self.layout, text_pane("absent", f"<p>{escaped(text)}</p>"))

    def adjust(self) -> None:
        if self.stream and not self.stream.extend(self.state.budget):
            self.work.cancel()
            self.start()
        else:
            self._redraw(final=True)

    def _receive_exact(self, without_paths: xr.Dataset, samples: Iterator[xr.Dataset]) -> None:
        """The data without paths already have the axes and the legend of those that follow."""
        self.data = without_paths
        self._redraw(final=True)
        self.when_compiled(partial(self._sample, samples))

    def _sample(self, samples: Iterator[xr.Dataset]) -> None:
        self.stream = SampleStream(self.work, samples, self._receive_sample)
        self.stream.extend(self.state.budget)
        self._progress.show(self.stream, self.data)

    def _receive_sample(self, data: xr.Dataset | None, final: bool) -> None:
        self.data = self.data if data is None else data
        self._redraw(final or not self.state.playing)

    def _draw(self) -> None:
        cards, options = self.shown(), plot_options(self.state, self.settings)
        for card in cards:
            card.present(self.data, self.state.experiment.scheme, options)
        for table in self.tables:
            table.object = orders_html(self.data)
        notes = [] if self.data is None else self.data.attrs["notes"]
        items = "".join(f"<li>{with_superscripts(note)}</li>" for note in notes)
        self.notes.object = items and f'<ul aria-label="Notes" tabindex="0">{items}</ul>'
        if not self.state.embed:
            arrange(self._row, *cards, *self.tables, template=self._columns)
        self._progress.show(self.stream, self.data)
