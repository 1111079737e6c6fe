"""`dashboard` and its layout, which joins the widgets, the computing and the plots."""

import logging
from html import escape
from typing import Any

import holoviews as hv
import panel as pn
import xarray as xr

from dkengine import sampling
from dkengine.errors import InputError
from dkengine.exact.moments import label
from dkengine.experiment import Experiment, Source
from dkengine.live_dashboard import live_run
from dkengine.live_dashboard.frame_clock import FrameClock
from dkengine.live_dashboard.live_plots import (
    CHART,
    LivePlot,
    PathPlot,
    moment_plot,
    path_options,
    slice_depth,
)
from dkengine.live_dashboard.prefetcher import Prefetcher
from dkengine.live_dashboard.state_widgets import StateWidgets
from dkengine.models import DEAN_KAWASAKI
from dkengine.plots.notebook_setup import load_extension, on_cell_rerun
from dkengine.plots.number_text import moment_name
from dkengine.plots.style import LABELS
from dkengine.presets import DEFAULT
from dkengine.runs import display
from dkengine.state import State

TICKS_PER_MOMENT_UPDATE = 24
COMPILING = "Compiling the kernels. This can take a minute, and happens once."
CLOSED = "This dashboard is closed. Call dk.dashboard again for a new one."
TABLE_STYLE = """
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
caption { text-align: left; }
th, td { padding: 0 1.2em 0 0; text-align: right; white-space: nowrap; }
"""

log = logging.getLogger(__name__)


def dashboard(experiment: Source | State | None = None) -> "Dashboard":
    """Widgets for an experiment, with live paths and running moments beside their exact values.

    experiment  an `Experiment`, a preset's name, an experiment file, or a `State` to share;
                by default the narrow well

    Show it as the last line of a notebook's cell, or call `.servable()` on it in a script for
    `panel serve`. It computes only while a browser shows it. `Dashboard` lists its state and its
    streams, and docs/plots.md shows how to add a plot to them.
    """
    source = DEFAULT if experiment is None else experiment
    state = source if isinstance(source, State) else State(source)
    live_run.check_size(state.experiment)
    load_extension()
    board = Dashboard(state)
    on_cell_rerun(board.close)
    if pn.state.curdoc and pn.state.curdoc.session_context:
        pn.state.on_session_destroyed(lambda _: board.close())
    return board


def _text(**options: Any) -> pn.widgets.StaticText:
    """Holds HTML. An HTML pane would ask the CDN for its stylesheets whenever its text changes."""
    return pn.widgets.StaticText(sizing_mode="stretch_width", margin=(4, 10), **options)


def _caption() -> pn.widgets.TextInput:
    """A line of text for every frame. A change of StaticText would lay the whole page out again."""
    style = ":host .bk-input[disabled] { all: unset; width: 100%; }"
    return pn.widgets.TextInput(
        disabled=True, stylesheets=[style], height=20, sizing_mode="stretch_width", margin=(4, 10)
    )


def _plain(text: str) -> str:
    """As HTML in which neither tags nor TeX take effect."""
    return escape(text).replace("$", "&#36;").replace("\\", "&#92;")


class Dashboard(pn.Column):
    """A Panel column, so `append` adds a plot below it.

    state    the `State` that the widgets edit
    frames   a HoloViews Pipe. Its data are the frame on screen: a dataset with `density` [model,
             x, …] and `mean_field`, as from `sample_paths` after selecting one path and time
    results  a Pipe whose data are the `Result` so far, of both equations
    playing  the play button, whose `value` can be set
    moment   the menu of the moment to plot; its `value` is the powers
    model    in d = 2 and 3, the buttons that choose the model whose density is drawn
    edges    on a mesh, the switch that draws its edges
    """

    def __init__(self, state: State) -> None:
        self.state, self.closed = state, False
        self.frames, self.results = hv.streams.Pipe(), hv.streams.Pipe()
        self.playing = pn.widgets.Toggle(label="Pause", value=True, width=90, margin=(4, 5))
        self.moment = pn.widgets.Select(label="Moment", width=180, margin=(4, 5))
        self.model = pn.widgets.RadioButtonGroup()
        self.edges = pn.widgets.Checkbox(label="Edges", align="center")
        self._clock, self._ticks = FrameClock(self._tick), 0
        self._path_source: Prefetcher[xr.Dataset] = Prefetcher()
        self._moment_source: Prefetcher[live_run.Moments] = Prefetcher()
        self._problems = dict.fromkeys(("widget", "size", "run", "pause"), "")
        self._widgets = StateWidgets(state, lambda reason: self._report(widget=reason))
        self._messages, self._time = _text(), _caption()
        self._table = _text(stylesheets=[TABLE_STYLE])
        self._paths = LivePlot(lambda: self._path_plot(self._frame))
        self._moments = LivePlot(lambda: moment_plot(self._latest, self.moment.value))
        self._start()

        self.playing.param.watch(self._on_play, "value")
        self.moment.param.watch(self._show_moments, "value")
        self.model.param.watch(lambda _: self._update_path(), "value")
        self.edges.param.watch(lambda _: self._update_path(), "value")
        self._watcher = state.param.watch(self._on_state, ["experiment", "seed", "error"])
        self.playing.align = "end"
        self._widgets.layout.insert(0, pn.Row(self.playing, self.moment))
        self._widgets.layout.append(self._messages)
        parts = (
            pn.Row(self.model, self.edges),
            self._time,
            self._paths.pane,
            self._moments.pane,
            self._table,
        )
        plots = pn.Column(*parts, sizing_mode="stretch_width")
        body = pn.Row(self._widgets.layout, plots, sizing_mode="stretch_width")
        super().__init__(body, self._clock.widget, sizing_mode="stretch_width")

    def clone(self, *objects: Any, **params: Any) -> Any:
        """A plain column that shows this same run. `+` gives one too."""
        return pn.Column(**self.param.values()).clone(*objects, **params)

    def close(self) -> None:
        """Stops for good. The plots and the streams keep their last data."""
        if self.closed:
            return
        self.closed = self.playing.disabled = True
        self._clock.stop()
        self._path_source.replace(None)
        self._moment_source.replace(None)
        self.state.param.unwatch(self._watcher)
        self._widgets.close()
        self._report()

    def _start(self) -> None:
        """Shows the start of the state's experiment, and drops the work on the one before."""
        experiment, seed = self.state.experiment, self.state.seed
        frame = live_run.first_frame(experiment, seed)
        self._latest = live_run.no_moments(experiment, seed)
        self._path_source.replace(live_run.path_frames(experiment, seed))
        self._moment_source.replace(live_run.running_moments(self._latest))
        self._started = False
        self.model.visible = experiment.dimension > 1
        self.edges.visible = experiment.mesh is not None
        self._frame, self._problems["run"] = frame, ""
        models = {LABELS[model]: model for model in frame.indexes["model"]}
        moments = {moment_name(powers): powers for powers in experiment.moments}
        _offer(self.model, models, DEAN_KAWASAKI)
        _offer(self.moment, moments, _first_odd(experiment))
        self._show_frame(frame, rescale=True)
        self._show_moments()

    def _on_state(self, *_: object) -> None:
        running = self._latest.result
        try:
            live_run.check_size(self.state.experiment)
        except InputError as error:
            self._report(size=str(error))
            return
        self._report(size="")
        if (self.state.experiment, self.state.seed) != (running.experiment, running.seed):
            self._start()
            self._clock.wake()

    def _on_play(self, _: object) -> None:
        self.playing.label = "Pause" if self.playing.value else "Play"
        if self.playing.value:
            self._report(pause="")
        self._clock.wake()

    def _tick(self) -> bool:
        """Shows what is ready, and asks for more. Returns whether there is anything left to do."""
        if self.closed or not self.playing.value:
            return False
        try:
            self._advance()
        except InputError as error:
            self._report(run=str(error))
        except Exception as error:
            self._pause(error)
        return not (self._path_source.finished and self._moment_source.finished)

    def _advance(self) -> None:
        self._ticks += 1
        if (frame := self._path_source.poll()) is not None:
            rescale = not self._started and self._latest.result.experiment.dynamics.interacts
            self._started = True
            self._show_frame(frame, rescale)
        elif not self._started:
            self._time.value = COMPILING if sampling.compiling() else "Starting…"
        self._latest = self._moment_source.poll() or self._latest
        due = self._ticks % TICKS_PER_MOMENT_UPDATE == 0 or self._moment_source.finished
        if due and self._latest.result is not self.results.data:
            self._show_moments()

    def _show_frame(self, frame: xr.Dataset, rescale: bool = False) -> None:
        experiment, plane = self._latest.result.experiment, ""
        if experiment.dimension == 3:
            depth = experiment.geometry.coordinate_text(2, slice_depth(experiment))
            plane = f", in the plane z = {depth}"
        caption = f"Path {frame['path'].item()} at t = {frame['time'].item():g}{plane}"
        self._frame = frame
        with self._paths.single_message():
            self._time.value = caption
            self._update_path(rescale)
        self._send(self.frames, frame)

    def _update_path(self, rescale: bool = True) -> None:
        experiment = self._latest.result.experiment
        if rescale:
            self._path_plot = PathPlot(
                experiment, self.model.value, self._started, self.edges.value
            )
        kind = (
            experiment.geometry,
            experiment.mesh and (experiment.mesh, self.edges.value),
            experiment.potential,
            experiment.force,
            experiment.dynamics.interacts,
        )
        self._paths.update(path_options(experiment), rescale, kind)

    def _show_moments(self, *_: object) -> None:
        result, final = self._latest.result, self._latest.final_paths
        rows = [row for row in result.rows() if tuple(row["powers"]) == self.moment.value]
        caption = f"Moment {label(self.moment.value)} after {result.paths:,} of {final:,} paths"
        with self._moments.single_message():
            notes = display.unreliable_note(rows)
            self._table.value = display.as_html(caption, [display.cells(rows)], notes)
            self._report()
            self._moments.update(CHART)
        self._send(self.results, result)

    def _send(self, stream: hv.streams.Pipe, data: object) -> None:
        try:
            stream.send(data)
        except Exception as error:  # from a plot that the user has put on the stream
            self._pause(error)

    def _pause(self, error: Exception) -> None:
        log.error("The dashboard has paused", exc_info=error)
        self._report(pause=f"Paused after {type(error).__name__}: {error}")
        self.playing.value = False

    def _report(self, **problems: str) -> None:
        """Shows the refusals and the warnings, as text."""
        self._problems.update(problems)
        error = self.state.status if self.state.error else ""
        refusals = [self._problems["widget"], error, self._problems["size"]]
        lines = [f"Not accepted. {reason}" for reason in refusals if reason]
        lines += [self._problems["run"], self._problems["pause"]]
        lines = [CLOSED] if self.closed else lines
        warnings = dict.fromkeys(self._latest.warnings)
        self._messages.value = "".join(
            [f'<p role="alert"><strong>{_plain(line)}</strong></p>' for line in lines if line]
            + [f"<p>Warning: {_plain(warning)}</p>" for warning in warnings]
        )


def _offer(widget: Any, options: dict[str, Any], default: object) -> None:
    """Sets a widget's options. Its value stays if it is among them."""
    kept = widget.value in options.values()
    widget.param.update(options=options, value=widget.value if kept else default)


def _first_odd(experiment: Experiment) -> tuple[int, ...]:
    """The first moment of odd order, on which the two equations differ most, or else the first.

    With an interaction it is the first, since their variances differ already.
    """
    moments = experiment.moments[: 1 if experiment.dynamics.interacts else None]
    return next((powers for powers in moments if sum(powers) % 2 and sum(powers) > 1), moments[0])
