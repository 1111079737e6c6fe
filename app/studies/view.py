"""What the views of all studies share: exact curves first, then sampled points on top of them."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import xarray as xr

from dkengine.experiment import Experiment
from dkengine.resources.cache import cached_by_size
from dkengine.studies import Study

from ..frame.view import Throttle, View
from ..server.jobs import JobGroup
from ..server.tab_budget import LIMITS
from ..settings.page_state import State
from ..ui.form import Form
from ..ui.html import Content, tag
from ..ui.layout import arrange, grid
from ..ui.plot import Plot
from .picture import Picture
from .stream import Stream

STYLE = Path(__file__).with_name("style.css").read_text(encoding="utf-8")
EXPONENT = re.compile(r"\^(\((?:[^()]|\([^()]*\))+\)|\w)")
ROWS = '"a" auto "b" minmax(0, 1fr) "c" auto / 1fr'


@cached_by_size(lambda curves: curves.nbytes)
def exact_curves(study: Study, experiment: Experiment, *options: tuple[str, Any]) -> xr.Dataset:
    return study.exact(experiment, LIMITS.max_study_exact_seconds, **dict(options))


def raised(text: str) -> Content:
    """With true superscripts for N^(−1/2) and h^d."""
    pieces = EXPONENT.split(text)
    return [tag("sup", piece[1:-1] or piece) if n % 2 else piece for n, piece in enumerate(pieces)]


class Card:
    """A plot, and the function that gives its picture of a study's data."""

    def __init__(
        self, key: str, title: str, caption: str, picture: Callable[[xr.Dataset], Picture]
    ) -> None:
        self._picture = picture
        self._footer: Content = None
        self.plot = Plot(
            key, title, raised(caption), footer=lambda: self._footer, stylesheets=[STYLE]
        )

    def show(self, data: xr.Dataset | None) -> None:
        if data is None:
            self._footer = tag("p.key", "Computing…")
            self.plot.clear()
            return
        picture = self._picture(data)
        self._footer = picture.footer
        self.plot.title = picture.title or self.plot.title
        self.plot.draw(picture.chart, picture.data)


class StudyView(View):
    """A subclass names its `study` and gives its `cards`. It may add `options` and `controls`."""

    study: ClassVar[Study]
    columns: ClassVar[str] = ""  # a CSS grid template, unless the cards are of one width
    adjusts_on: ClassVar[tuple[str, ...]] = ("playing", "budget", "moment", "relative", "laws")

    def __init__(self, state: State, work: JobGroup) -> None:
        super().__init__(state, work)
        self.data: xr.Dataset | None = None
        self.stream: Stream | None = None
        self._cards = self.cards()
        self._throttle = Throttle(self._draw)
        self.bar = Form(self._bar, stylesheets=[STYLE])
        self.notes = Form(self._notes, stylesheets=[STYLE])
        self._row = grid(*self.shown(), template=self.columns)
        self.layout = grid(self.bar, self._row, self.notes, template=ROWS)

    def cards(self) -> list[Card]:
        raise NotImplementedError

    def shown(self) -> list[Form]:
        """What stands side by side."""
        return [card.plot for card in self._cards]

    def options(self) -> dict[str, Any]:
        """For the study, and hashable. The settings they come from belong in `restarts_on`."""
        return {}

    def controls(self) -> Content:
        return None

    def start(self) -> None:
        self.data = self.stream = None
        curves = partial(exact_curves, self.study, self.state.experiment, *self.options().items())
        self.work.run(curves, self._arrive)
        self._draw()

    def adjust(self) -> None:
        if self.stream and not self.stream.extend(self.state.budget):
            self.work.cancel()
            self.start()
        else:
            self._draw()

    @property
    def first(self) -> xr.Dataset | None:
        """The earliest data with paths, for axes that the exact curves cannot foretell."""
        return self.stream.first if self.stream else None

    def _arrive(self, exact: xr.Dataset) -> None:
        self.data = exact
        self._draw()
        self.when_compiled(partial(self._sample, exact))

    def _sample(self, exact: xr.Dataset) -> None:
        samples = partial(self.study.sample, exact, self.state.seed, LIMITS.max_paths)
        self.stream = Stream(self.work, samples, self._advance)
        self.stream.extend(self.state.budget)

    def _advance(self, data: xr.Dataset, final: bool) -> None:
        self.data = data
        self._throttle(final or not self.state.playing)

    def _draw(self) -> None:
        shown, embed = self.shown(), self.state.embed
        if not embed:
            arrange(self._row, *shown, template=self.columns)
        for card in self._cards:
            if card.plot in shown and embed in ("", card.plot.key):
                card.show(self.data)
        for form in (self.bar, self.notes, *shown):
            form.refresh()

    def _bar(self) -> Content:
        waiting = "Computing the exact curves…" if self.data is None else "Starting to sample…"
        status = self.stream.status(self.state) if self.stream else waiting
        return tag("div.bar", self.controls(), tag("div.status", status))

    def _notes(self) -> Content:
        notes = [] if self.data is None else self.data.attrs["notes"]
        items = [tag("li", raised(note)) for note in notes]
        return tag("ul.notes", items, aria_label="Notes", tabindex=0) if items else None
