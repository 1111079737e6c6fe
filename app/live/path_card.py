"""The card of the moving path. HoloViews draws its first frame, and the player all the others."""

import asyncio
import math
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from dkengine.exact.pointwise import pointwise_seconds
from dkengine.experiment import Experiment
from dkengine.grid import AXES, Array
from dkengine.models import EQUATIONS
from dkengine.plots import path_plots
from dkengine.plots.backdrop import potential_label
from dkengine.plots.box_axes import box_aspect
from dkengine.plots.csv_export import to_csv
from dkengine.plots.plot_values import PlotValues, Values
from dkengine.plots.style import LABELS, MEAN_FIELD_LABEL
from dkengine.sampling import Frame
from dkengine.sampling.animation import (
    frame_deviations,
    frame_steps,
    shown_path_seconds,
    why_no_band,
)
from dkengine.sampling.path_scales import PathScale, path_scale, start_scale

from ..controls.transport import play_pause_button
from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..server.tab_budget import LIMITS
from ..server.throttle import Throttle
from ..settings.page_state import PageState
from ..ui.inputs import switch
from ..ui.plot_card import PlotCard, card_row
from .frame_buffer import path_frames, shown_models
from .mesh_picture import MeshPicture
from .player import Player
from .slice_controls import SliceControls, slice_depth, slice_node

FRAMES_PER_SECOND = {1: 25, 2: 22, 3: 16}
SHORTEST_PATH_SECONDS = 2
CURVES = (
    "The two equations share their noise, so they part only where particles are few; "
    "the particles are an independent draw."
)
IMAGES = (
    "The two equations share their noise, the particles are independent, and magenta is ρ &lt; 0."
)
NO_PARTICLES = "The two equations share their noise. The particles are not drawn: {reason}."
INTERACTING = "The two equations share their noise, and the particles are an independent draw."
RUNAWAY = "The linearised path grows without bound: it leaves the scale near t = {time:.2g}."
QUICK_SECONDS = 0.5  # for which the first frame may wait for its axis limits
QUICK_BAND = 0.02  # seconds, likewise for its band
# The layers that the player fills, by their renderers' names.
MOVING_LAYERS = {
    path_plots.BAND_NAME: "band",
    path_plots.MEAN_LABEL: "mean",
    MEAN_FIELD_LABEL: "mean",
    path_plots.NEGATIVE_LABEL: "negative",
    **{label: model for model, label in LABELS.items()},
    **{f"Negative: {label}": f"negative {model}" for model, label in LABELS.items()},
}


def _first_frame(experiment: Experiment, seed: int, path: int) -> tuple[PathScale, Frame]:
    scale = start_scale(experiment) if _scale_is_slow(experiment) else path_scale(experiment)
    return scale, next(path_frames(experiment, seed, path))


def _scale_is_slow(experiment: Experiment) -> bool:
    """If it is, the path starts on the datum's scale."""
    interacts = experiment.dynamics.interacts
    return interacts and shown_path_seconds(experiment, EQUATIONS) > QUICK_SECONDS


def _has_band(experiment: Experiment) -> bool:
    return experiment.dimension == 1 and not why_no_band(experiment)


def _quick_band(experiment: Experiment) -> Array | None:
    """A slower one follows the first frame."""
    if _has_band(experiment) and pointwise_seconds(experiment, experiment.steps) < QUICK_BAND:
        return frame_deviations(experiment)
    return None


def _caption(experiment: Experiment, scale: PathScale) -> str:
    dynamics, dimension = experiment.dynamics, experiment.dimension
    sentences = [IMAGES if dimension > 1 else INTERACTING if dynamics.interacts else CURVES]
    if reason := LIMITS.why_no_particles(experiment, drawn=True):
        sentences = [NO_PARTICLES.format(reason=reason)]
    if dimension == 1 and (no_band := why_no_band(experiment)):
        sentences.append(no_band)
    if scale.runaway is not None:
        sentences.append(RUNAWAY.format(time=scale.runaway))
    if dimension == 1 and (label := potential_label(dynamics)):
        sentences.append(f"The shaded curve is {label}.")
    if dimension == 2 and dynamics.potential is not None:
        sentences.append("The lines are contours of V.")
    if dimension == 2 and dynamics.force is not None:
        sentences.append("The arrows show f.")
    return " ".join(sentences)


class PathCard(PlotCard):
    def __init__(self, state: PageState, work: JobGroup, shown: Callable[[], None]) -> None:
        self._state, self._work = state, work
        self._shown = shown  # called when the browser has shown some of the path
        self.player = Player(state, work.subgroup(), self.start, self._catch_up)
        self._redraw = Throttle(self._draw_first_frame, work.share)
        tip = "Show the fluctuation √N (ρ − ρ̄) in place of the density"
        play = play_pause_button(state, "icon own-play", "Stop or start")
        self._mesh = MeshPicture(state, work.subgroup(), self.player)
        self._edges = switch(state.param.edges, "Edges")
        self._edges.visible = state.experiment.mesh is not None
        super().__init__(
            "paths",
            "One sample path",
            controls=[self._edges, switch(state.param.fluctuation, "Fluctuation", tip)],
            footer=[card_row(play, self.player, kind="timeline")],
        )
        self._slice: SliceControls | None = None
        self._first: tuple[PathScale, Frame] | None = None
        self._deviations: Array | None = None
        self._late_scale: PathScale | None = None
        self._drawn_as: tuple[Any, ...] = ()
        self._is_outdated = False  # whether the datum and the limits are those of an earlier run
        self._renderers: dict[str, Any] = {}  # by layer

    @property
    def aspect(self) -> float:
        """The width of an image over its height."""
        box = self._state.experiment.geometry
        if box.dimension == 1:
            return 1.0
        return box_aspect(box, *path_plots.plane_axes(box.dimension, self._state.cut))

    def stop(self) -> None:
        self._work.cancel()
        self.player.stop()
        self._first = self._deviations = self._late_scale = None

    def start(self) -> None:
        self.stop()
        state = self._state
        experiment, seed, path = state.experiment, state.seed, state.path

        def first() -> tuple[tuple[PathScale, Frame], Array | None]:
            return _first_frame(experiment, seed, path), _quick_band(experiment)

        def begin(found: tuple[tuple[PathScale, Frame], Array | None]) -> None:
            self._deviations = found[1]
            self._begin(found[0])

        self._work.run(first, begin, Priority.LIVE, self._fail)
        if _scale_is_slow(state.experiment):  # asked for now, it goes before the exact values
            self._work.run(partial(path_scale, state.experiment), self._rescale)
        self.player.start()

    def _fail(self, error: Exception) -> None:
        self.dim()
        self._work.share.report(error)

    def _rescale(self, scale: PathScale) -> None:
        self._late_scale = scale
        if self._first:
            self._begin(self._first)
            self._redraw(final=True)

    def _begin(self, first: tuple[PathScale, Frame]) -> None:
        first = self._late_scale or first[0], first[1]
        self._first, self._is_outdated, experiment = first, True, self._state.experiment
        self.caption.object = _caption(experiment, first[0])
        if experiment.dimension == 3 and not self._slice:
            self._slice = SliceControls(self._state)
            self.header[1:1] = self._slice.parts
        self.adjust()
        if _has_band(experiment) and self._deviations is None:
            self._work.run(partial(frame_deviations, experiment), self._add_band)

    def _add_band(self, deviations: Array) -> None:
        self._deviations = deviations
        self._describe()

    def adjust(self) -> None:
        state = self._state
        self.player.param.update(playing=state.playing, speed=state.speed)
        if self._first is None:
            return
        self._edges.visible = state.experiment.mesh is not None
        if self._slice:
            self._slice.refresh()
        if not self._mesh.is_current:
            self._mesh.update(self.adjust)
            return
        # A new run on the same grid plays in the old figure at once. If that needs more than
        # another scale, it is redrawn after the first frames.
        if self._is_outdated and self._look == self._drawn_as:
            self._is_outdated = not self._write_scale(*self._first)
        if self._look != self._drawn_as or (self._is_outdated and not state.playing):
            self._redraw(final=True)
        self._describe()

    @property
    def _look(self) -> tuple[Any, ...]:
        state, experiment = self._state, self._state.experiment
        problem = (experiment.initial, experiment.node_set, self._mesh.serial, self._kind)
        return *problem, state.fluctuation, state.cut, state.projects

    @property
    def _kind(self) -> tuple[Any, ...]:
        """A figure keeps its ticks, its walls and its layers, so a change of this needs another."""
        experiment = self._state.experiment
        cut = None if experiment.geometry.is_default else self._state.cut
        mesh = experiment.mesh and (self._state.edges,)
        backdrop = (experiment.geometry, experiment.potential, experiment.force, mesh)
        return shown_models(experiment), backdrop, cut, experiment.dynamics.interacts

    def _write_scale(self, scale: PathScale, frame: Frame) -> bool:
        """Gives the old figure the new run's datum and limits, if it needs nothing else."""
        state, experiment = self._state, self._state.experiment
        if experiment.dimension > 1 or not experiment.dynamics.is_free:
            return False
        x, nodes = path_plots.curve_points(experiment.grid.axes[0], experiment.geometry)
        datum: Values = {path_plots.DATUM_LABEL: (x, scale.datum[nodes])}
        limits = scale.limits(state.fluctuation)
        values = PlotValues({} if state.fluctuation else datum, ylim=limits)
        return self.write(values, partial(self._plot, scale, frame))

    def _catch_up(self) -> None:
        self._shown()
        if self._is_outdated:
            self._redraw(final=not Throttle.crowded())

    def _draw_first_frame(self) -> None:
        if self._first is not None and self._mesh.is_current:
            self._drawn_as, self._is_outdated = self._look, False
            self.draw(self._plot(*self._first), kind=self._kind)

    def _plot(self, scale: PathScale, frame: Frame, deviation: Array | None = None) -> Any:
        state, experiment = self._state, self._state.experiment
        shared: dict[str, Any] = {
            "dynamics": state.experiment.dynamics,
            "mean_field": frame.mean_field,
            "fluctuation_scale": self._fluctuation_scale(scale),
            "limits": scale.limits(state.fluctuation, state.projects),
        }
        if experiment.dimension == 1:
            shared |= {"deviation": deviation, "datum": scale.datum, "name_potential": False}
            return path_plots.path_curves(experiment.grid.axes[0], frame.fields, **shared)
        if experiment.dimension == 3:
            shared |= {"cut": state.cut, "depth": None if state.projects else slice_depth(state)}
        axes = self._mesh.raster or experiment.grid.axes
        images = path_plots.path_images(axes, frame.fields, edges=state.edges, **shared)
        for image in images:
            image.opts(backend="bokeh", frame_width=100, frame_height=100)  # the player fits them
        return images

    def _fluctuation_scale(self, scale: PathScale) -> float | None:
        return math.sqrt(scale.particles) if self._state.fluctuation else None

    def adapt(self, rendered: Any, plot: Any) -> None:
        super().adapt(rendered, plot)
        moving = (r for r in rendered.state.renderers if r.name in MOVING_LAYERS)
        found = {MOVING_LAYERS[renderer.name]: renderer for renderer in moving}
        if not found.items() <= self._renderers.items():
            self._renderers |= found
            for marks in (found[name] for name in found if name.startswith("negative ")):
                self._renderers["negative"].js_link("visible", marks, "visible")  # the legend's
            self._describe()

    def _describe(self) -> None:
        """Tells the player how to turn frames into the figure's columns."""
        if self._first is None or not self._mesh.is_current:
            return
        state, experiment, scale = self._state, self._state.experiment, self._first[0]
        steps = frame_steps(experiment)
        rate = min(FRAMES_PER_SECOND[experiment.dimension], len(steps) / SHORTEST_PATH_SECONDS)
        self.player.animation = {
            "run": self.player.run,
            "renderers": {layer: renderer.id for layer, renderer in self._renderers.items()},
            "start": self.player.position[1],
            "times": np.array(steps) * experiment.dt,
            "observed": [steps.index(step) for step in experiment.observation_steps],
            "rate": rate,
            "models": shown_models(experiment),
            "dimension": experiment.dimension,
            "shape": list(experiment.node_set.shape),
            "aspect": self.aspect,
            "scale": self._fluctuation_scale(scale),
            "rounding": path_plots.ROUNDING * scale.extremes[1],
            "limits": scale.limits(state.fluctuation) if experiment.dynamics.interacts else None,
            "deviations": self._deviations,
            **({"raster": self._mesh.serial} if self._mesh.raster else self._grid_description()),
        }

    def _grid_description(self) -> dict[str, Any]:
        state, experiment = self._state, self._state.experiment
        box, axes = experiment.geometry, experiment.grid.axes
        x, nodes = path_plots.curve_points(axes[0], box)
        cut = min(AXES.index(state.cut), experiment.dimension - 1)
        weights = path_plots.mean_weights(axes[cut], box, cut)
        if not state.projection:
            weights = np.eye(1, len(weights), slice_node(state))[0]
        return {
            "axis": axes[0],
            "points": {"x": x, "nodes": nodes.astype(np.int32)},
            "cut": AXES.index(state.cut),
            "weights": weights.tolist() * (len(axes) == 3),  # of the slices along that axis
        }

    async def csv(self) -> str:
        """Of the frame on screen. Only the browser has that, so it is computed again."""
        experiment, seed = self._state.experiment, self._state.seed
        path, index = self.player.position
        index = min(index, len(frame_steps(experiment)) - 1)

        def compute() -> tuple[PathScale, Frame, Array | None]:
            frame = next(islice(path_frames(experiment, seed, path), index, None))
            deviation = frame_deviations(experiment)[index] if _has_band(experiment) else None
            return path_scale(experiment), frame, deviation

        scale, frame, deviation = await asyncio.to_thread(compute)
        if experiment.mesh:
            given = (frame.fields, frame.mean_field, self._fluctuation_scale(scale))
            plot = path_plots.node_tables(experiment.mesh_nodes, *given)
        else:
            plot = self._plot(scale, frame, deviation)
        return await asyncio.to_thread(to_csv, plot)
