"""One path of each model against time: as images, and as a curve of its order or its clusters."""

from functools import partial
from typing import Any

import panel as pn
import xarray as xr

from dkengine.plots.box_axes import box_aspect
from dkengine.plots.path_plots import path_images
from dkengine.plots.series_plots import series_curves
from dkengine.plots.space_time_plots import space_time_images
from dkengine.runs.path_history import PathHistory

from ..frame.view import View
from ..live.path_card import NO_PARTICLES
from ..server.jobs import JobGroup
from ..server.throttle import Throttle
from ..settings.page_state import RESTARTS, PageState
from ..ui.image_card import ImageCard
from ..ui.inputs import link, widget
from ..ui.layout import grid
from ..ui.plot_card import PlotCard, card_row, text
from .history_run import Plan, Snapshot, begin_history, plan_history, snapshots

AREAS = '"a" 11fr "b" 9fr / minmax(0, 1fr)'
QUANTITIES = {
    "Order parameter": "order",
    "Number of clusters": "clusters",
    "Largest cluster": "largest_cluster",
    "Mass in clusters": "clustered_mass",
}
SHARED = "The two equations share their noise, and the particles are an independent draw."
COLOURS = "Magenta is ρ &lt; 0, brighter with its depth. After an overflow there is no colour."


def _definition(data: xr.Dataset, quantity: str) -> str:
    if quantity == "order":
        return (
            f"r is the size of the density's mode ({', '.join(map(str, data.mode))}): 0 if it is "
            "uniform, and 1 if all particles sit on that wave's crests."
        )
    smoothed = f", smoothed over {data.smoothing:.2g}," * bool(data.smoothing)
    mass = f", with at least {100 * data.least_mass:.2g} % of the mass" * bool(data.least_mass)
    return (
        f"A cluster is a connected region where ρ{smoothed} is above {data.threshold:g} times "
        f"its mean{mass}."
    )


class HistoryView(View):
    restarts_on = (*RESTARTS, "span")
    adjusts_on = ("playing", "quantity")

    def __init__(self, state: PageState, work: JobGroup) -> None:
        super().__init__(state, work)
        self.plan: Plan | None = None
        self.shown: Snapshot | None = None
        self._span = widget(
            pn.widgets.Select, aria_label="End", tip="Run the path again, up to this time"
        )
        self._quantity = widget(
            pn.widgets.Select, options=QUANTITIES, aria_label="Quantity", tip="What to plot"
        )
        link(self._span, state, [], self._span_choices, partial(setattr, state, "span"))
        link(self._quantity, state, [], self._quantity_choice, partial(setattr, state, "quantity"))
        self.status = text("", "status", styled=True)
        footer = card_row(self.status, kind="timeline")
        self.images = ImageCard("space-time", "One sample path", [footer])
        self.series = PlotCard("series", "Against time")
        self.layout = grid(self.images, self.series, template=AREAS)
        self._redraws = [
            Throttle(draw, work.share) for draw in (self._draw_images, self._draw_series)
        ]

    def _span_choices(self) -> dict[str, Any]:
        spans, span = (self.plan.spans, self.plan.span) if self.plan else ([1], 1)
        end = max(self.state.experiment.steps, 1) * self.state.experiment.dt
        return {"options": {f"Until t = {n * end:g}": n for n in spans}, "value": span}

    def _quantity_choice(self) -> dict[str, Any]:
        usual = self.plan.usual_quantity if self.plan else "order"
        return {"value": usual if self.state.quantity == "auto" else self.state.quantity}

    def start(self) -> None:
        self.shown = None
        self.images.dim()
        self.series.dim()
        if self.lacks_grid():
            self.status.object = ""
            return
        self.status.object = "Starting…"
        self.work.run(partial(plan_history, self.state.experiment, self.state.span), self._prepare)

    def _prepare(self, plan: Plan) -> None:
        self.plan = plan
        self._span.param.update(**self._span_choices())
        self._quantity.param.update(**self._quantity_choice())
        # They join the page with their choices: Bokeh fails if those change while it draws a menu.
        for card, menu in ((self.images, self._span), (self.series, self._quantity)):
            if menu not in card.header:
                card.header.insert(1, menu)
        begin = partial(begin_history, plan, self.state.seed, self.state.path)
        run = partial(self.work.run, begin, self._follow, failed=self._fail)
        self.when_compiled(run, plan.experiment)

    def _follow(self, begun: tuple[PathHistory, Snapshot]) -> None:
        history, self.shown = begun
        self.work.stream(snapshots(history), self._receive, failed=self._fail)
        self._redraw(final=True)

    def _receive(self, snapshot: Snapshot | None) -> None:
        if snapshot:
            self.shown = snapshot
            self._redraw(final=snapshot.finished or not self.state.playing)

    def _fail(self, error: Exception) -> None:
        """What came before a blow-up stays in sight."""
        self._redraw(final=True)
        self.status.object = "Stopped."
        self.work.share.report(error)

    def adjust(self) -> None:
        self._quantity.param.update(**self._quantity_choice())
        self._redraw(final=True)

    def _redraw(self, final: bool) -> None:
        if self.plan and self.shown:
            step, last = self.shown.latest.step, self.plan.experiment.steps
            paused = ", paused" * (not (self.state.playing or self.shown.finished))
            cut = ". This server goes no further" * (self.plan.span < self.state.span)
            self.status.object = (
                f'<progress value="{step}" max="{last}" aria-label="Time"></progress>'
                f"<span>path {self.state.path + 1}, t = {self.shown.latest.time:.4g}"
                f"{paused}{cut}</span>"
            )
            for redraw in self._redraws:
                redraw(final)

    def _draw_images(self) -> None:
        if not (self.plan and self.shown) or self.state.embed == self.series.key:
            return
        experiment, reason = self.plan.experiment, self.plan.why_no_particles
        if experiment.dimension == 1:
            end = experiment.steps * experiment.dt
            images, aspect = space_time_images(self.shown.data, end=end), None
        else:
            images = path_images(
                experiment.grid.axes,
                self.shown.latest.fields,
                depth=None,
                dynamics=experiment.dynamics,
            )
            aspect = box_aspect(experiment.geometry, 0, 1)
        kind = (self.plan.models, experiment.geometry, experiment.potential, experiment.force)
        self.images.draw_images(images, aspect, kind)
        models = NO_PARTICLES.format(reason=reason) if reason else SHARED
        mean = " Each image is the mean along z." * (experiment.dimension == 3)
        self.images.caption.object = f"{models} {COLOURS}{mean}"

    def _draw_series(self) -> None:
        if not (self.plan and self.shown) or self.state.embed == self.images.key:
            return
        experiment, quantity = self.plan.experiment, self._quantity.value
        curves = series_curves(self.shown.data, quantity, experiment.steps * experiment.dt)
        self.series.draw(curves, kind=quantity)
        self.series.caption.object = _definition(self.shown.data, quantity)
