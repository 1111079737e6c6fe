"""The dashboard's plots: the page's plot functions, in DynamicMaps that fit a pane."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
import xarray as xr

from dkengine.experiment import Experiment
from dkengine.live_dashboard.live_run import Moments
from dkengine.models import DEAN_KAWASAKI, LINEARISED
from dkengine.plots import moment_plots, path_plots
from dkengine.plots.bokeh_figure import weak_hook
from dkengine.plots.box_axes import box_aspect
from dkengine.plots.csv_export import series_name
from dkengine.plots.mesh_raster import mesh_raster
from dkengine.plots.sampled_path_plots import has_values
from dkengine.plots.style import LABELS
from dkengine.sampling.path_scales import path_scale, start_scale
from dkengine.sampling.tally import PAIRED

CHART = {"responsive": True, "height": 290, "legend_position": "top_left"}
FAR = 6  # times the axis' range, where a line ends: a browser takes minutes to dash one to 1e30
IMAGE_HEIGHT, IMAGE_WIDTH = 270, 480  # at most, without the axes and the colour bar


def path_options(experiment: Experiment) -> dict[str, Any]:
    """The size of the path's plot. An image has the proportions of the box."""
    if experiment.dimension == 1:
        return CHART
    aspect = box_aspect(experiment.geometry, 0, 1)
    height = min(IMAGE_HEIGHT, IMAGE_WIDTH / aspect)
    return {"width": round(height * aspect) + 185, "height": round(height) + 60, "title": ""}


def slice_depth(experiment: Experiment) -> float:
    """In d = 3, the z of the nodes that are drawn: those nearest to the middle."""
    box, nodes = experiment.geometry, path_plots.slice_depths(experiment, "z")
    return float(nodes[path_plots.nearest_node(nodes, (box.lower[-1] + box.upper[-1]) / 2)])


class PathPlot:
    """All models as curves, or `model` as an image, for the frames of one experiment.

    Only the first frame is styled. Later ones are its layers with other values, which takes a
    quarter of the time, and HoloViews does not send the walls and forces again.
    """

    def __init__(
        self, experiment: Experiment, model: str, started: bool = True, edges: bool = False
    ) -> None:
        """With an interaction the limits come from trial paths, once the run has `started`."""
        known = started or not experiment.dynamics.interacts
        self._limits = (path_scale if known else start_scale)(experiment).limits()
        self._experiment, self._model, self._edges = experiment, model, edges
        self._first: hv.Overlay | None = None

    def __call__(self, frame: xr.Dataset) -> hv.Overlay:
        experiment, arrays = self._experiment, frame.variables
        fields = dict(zip(frame.indexes["model"], arrays["density"].values, strict=True))
        if experiment.dimension > 1:
            options: dict[str, Any] = {"depth": slice_depth(experiment)}
            axes = (
                mesh_raster(experiment.mesh_nodes, **options)
                if experiment.mesh
                else experiment.grid.axes
            )
            own = path_plots.image_values(
                axes, {self._model: fields[self._model]}, experiment.geometry, **options
            )
            # Under one name, every model has the same layers, and so goes into the same figure.
            given: tuple[Any, Any] = (axes, {DEAN_KAWASAKI: fields[self._model]})
            values = {
                name.replace(LABELS[self._model], LABELS[DEAN_KAWASAKI]): x
                for name, x in own.items()
            }
        else:
            if experiment.dynamics.interacts:
                far = FAR * (self._limits[1] - self._limits[0])
                fields[LINEARISED] = np.clip(fields[LINEARISED], -far, far)
            given = (experiment.grid.axes[0], fields)
            options = {n: arrays[n].values for n in ("mean_field", "deviation") if n in arrays}
            values = path_plots.curve_values(*given, experiment.geometry, **options)
        if self._first is None:
            options |= {"limits": self._limits, "dynamics": experiment.dynamics}
            if experiment.dimension > 1:
                (self._first,) = path_plots.path_images(*given, edges=self._edges, **options)
                self._first.opts(backend="bokeh", show_legend=False)
            else:
                self._first = path_plots.path_curves(*given, **options)
        return _with_values(self._first, values)


def _with_values(plot: hv.Overlay, values: path_plots.Values) -> hv.Overlay:
    """Empty layers are left out, as they take as long to update as any other.

    The first stays, because it has the options of the axes.
    """
    layers: list[hv.Element] = []
    for layer in plot:
        if (columns := values.get(series_name(layer))) is None:
            layers += [layer] * (not layers or has_values(layer))
        elif not layers or np.isfinite(columns[-1]).any():
            names = layer.dimensions(label="name")
            layers.append(layer.clone(dict(zip(names, columns, strict=True))))
    return plot.clone(layers)


def moment_plot(moments: Moments, powers: tuple[int, ...]) -> hv.Overlay:
    index = moments.result.experiment.moments.index(powers)
    exact = {model: values[index] for model, values in moments.result.exact.values.items()}
    interacts = moments.result.experiment.dynamics.interacts
    series = moments.progress.sharpest(index) if interacts else PAIRED
    histories = {series: moments.progress.history(series, index)}
    return moment_plots.running_moment(histories, exact, powers, moments.final_paths)


class LivePlot:
    """A pane with a DynamicMap. `update` calls `draw`, and puts the data into the same figure."""

    def __init__(self, draw: Callable[[], hv.Overlay]) -> None:
        self.pane = pn.pane.HoloViews(backend="bokeh", linked_axes=False)
        self._draw, self._stream, self._rescale = draw, hv.streams.Counter(), False
        self._options: dict[str, Any] = {}
        self._kind: object = None
        self._rendered: list[Any] = []  # HoloViews' plot for each place where the pane is shown

    def update(self, options: dict[str, Any], rescale: bool = True, kind: object = None) -> None:
        """`options` give the size. Only a change of those, or of `kind`, builds a new figure.

        Without `rescale` the axes stay as they are, which is quicker.
        """
        self._rescale = rescale
        while self._rendered:  # the hook lists them again
            rendered = self._rendered.pop()
            rendered.normalize = rescale  # HoloViews finds the data's ranges even for fixed axes
            for layer in rendered.subplots.values():
                layer.apply_ranges = rescale
        if (options, kind) == (self._options, self._kind):
            self._stream.event()
        else:
            self._options, self._kind, self._stream = options, kind, hv.streams.Counter()
            self.pane.object = hv.DynamicMap(self._fitted, streams=[self._stream], cache_size=1)

    @contextmanager
    def single_message(self) -> Iterator[None]:
        """In a notebook, sends an `update` and the other changes to its layout together.

        A binary array takes two Jupyter messages of its own, so a chart's arrays go as text.
        """
        with pn.io.block_comm():
            yield
        for rendered in self._rendered:
            if rendered.comm and rendered.renderer.mode != "server":
                pn.io.push(rendered.document, rendered.comm, binary=self._options != CHART)

    def _fitted(self, **_: object) -> hv.Overlay:
        plot = self._draw()
        if self._rescale:
            plot.get(0).opts(backend="bokeh", framewise=True)
        hooks = [weak_hook(self._remember), _tune]
        return plot.opts(backend="bokeh", hooks=hooks, active_tools=["box_zoom"], **self._options)

    def _remember(self, rendered: Any, _: object) -> None:
        self._rendered.append(rendered)


def _tune(rendered: Any, _: object) -> None:
    """A HoloViews hook, which makes updates cheaper and lets a zoom last."""
    figure = rendered.state
    # Python is not told of a zoom, so the next update does not undo it.
    figure.x_range.syncable = figure.y_range.syncable = False
    figure.output_backend = "canvas"  # WebGL is slower without a graphics card
    # The axes keep their ticks. HoloViews would make a new ticker of them at every update.
    rendered.xticks = rendered.yticks = None
    for renderer in figure.renderers:
        if getattr(renderer, "selection_glyph", None):  # a wall is a Span, which has none
            renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
    # HoloViews would take a legend outside the axes away and put it back at every update.
    for legend in figure.legend:
        if legend not in figure.above:
            figure.center.remove(legend)
            figure.add_layout(legend, "above")
            legend.update(orientation="horizontal", border_line_color=None, margin=0, padding=3)
            legend.update(spacing=12, click_policy="hide")
