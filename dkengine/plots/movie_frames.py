"""The frames of a movie: sampled first, so that the axes fit them all, and then drawn."""

import io
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

import holoviews as hv
import numpy as np
import xarray as xr
from PIL import Image, ImageColor

from dkengine.dynamics import Dynamics
from dkengine.experiment import Experiment
from dkengine.grid import AXES, Array
from dkengine.models import LINEARISED
from dkengine.plots import backdrop, path_plots, ranges, style
from dkengine.plots.box_axes import box_aspect
from dkengine.plots.mesh_raster import MeshRaster
from dkengine.plots.path_dataset import box_of
from dkengine.plots.sampled_path_plots import where_text
from dkengine.plots.space_time_plots import UNBOUNDED
from dkengine.plots.style import Limits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DPI = 100
CURVES_SIZE, IMAGE_SIDE, GAP = (540, 260), 200, 32  # in pixels, of the axes
MESH_PIXELS = 300  # along each side of a square image of a mesh
OFF_SCALE = 10  # times the range of the axes: beyond it, the linearised density is left out
LEVELS = 24  # of a GIF's colour scale. More make noisy images much larger


@dataclass(frozen=True)
class Clip:
    """A sampled path: `density` [model, time, x[, y]] and `mean_field`. In d = 3, of one plane.

    On a mesh they are along `node`, and `raster` draws them.
    """

    experiment: Experiment
    data: xr.Dataset
    fluctuation: bool
    fps: float
    raster: MeshRaster | None = None
    edges: bool = False
    warnings: tuple[str, ...] = ()  # those that only the sampled path shows

    @property
    def scale(self) -> float | None:
        return math.sqrt(self.experiment.particles) if self.fluctuation else None

    @property
    def names(self) -> str:
        if self.raster:
            return "".join(AXES[axis] for axis in self.raster.drawn)
        return "".join(name for name in AXES if name in self.data.dims)

    @property
    def dynamics(self) -> Dynamics:
        return (
            self.experiment.dynamics
            if self.experiment.dimension < 3 or self.raster
            else Dynamics(box_of(self.data))
        )

    def values(self) -> dict[str, Array]:
        data = self.data
        return ranges.by_model(
            self.scale * (data.density - data.mean_field) if self.scale else data.density
        )


def _limits(clip: Clip) -> Limits:
    values = clip.values()
    if not clip.fluctuation:
        values[ranges.MEAN_FIELD] = clip.data.mean_field.values
    kept = ranges.within_bounds(values)
    if len(clip.names) == 1:
        return style.padded_limits([*kept, [0.0]])
    # A few bright pixels would take the contrast from all the others.
    top = max(float(np.quantile(np.abs(x[np.isfinite(x)]), 0.999)) for x in kept) or 1.0
    return -top if clip.fluctuation else 0.0, top


def _panels(clip: Clip, limits: Limits, off_scale: Array, index: int) -> list[hv.Overlay]:
    frame = clip.data.isel(time=index)
    fields = ranges.by_model(frame.density)
    if off_scale[index]:
        fields[LINEARISED] = np.full_like(fields[LINEARISED], np.nan)
    shared: dict[str, Any] = {
        "mean_field": frame.mean_field.values,
        "fluctuation_scale": clip.scale,
        "limits": limits,
        "dynamics": clip.dynamics,
    }
    if clip.raster:
        return path_plots.path_images(clip.raster, fields, edges=clip.edges, **shared).values()
    axes = [frame[name].values for name in clip.names]
    if len(axes) == 1:
        return [path_plots.path_curves(axes[0], fields, **shared)]
    return path_plots.path_images(axes, fields, names=clip.names, **shared).values()


def _layout(clip: Clip) -> tuple["Figure", list[Any]]:
    """A figure that pyplot does not know, and the axes of its panels."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    count, (width, height), right, top = 1, CURVES_SIZE, 20, 78
    if len(clip.names) == 2:
        box = clip.raster.box if clip.raster else clip.dynamics.domain
        count, aspect = clip.data.sizes["model"], box_aspect(box, 0, 1)
        side = IMAGE_SIDE * (1.5 if count == 1 else 1.0) * min(max(aspect, 1 / aspect) ** 0.5, 1.6)
        width, height, right, top = (
            round(side * min(aspect, 1)),
            round(side / max(aspect, 1)),
            100,
            60,
        )
    left, bottom = 76, 52
    across = max(left + count * (width + GAP) - GAP + right, 420)
    size = np.array([across + across % 2, bottom + height + top + height % 2])  # even, for MP4
    figure = Figure(tuple(size / DPI), DPI, facecolor="white")
    FigureCanvasAgg(figure)
    boxes = [(left + n * (width + GAP), bottom, width, height) for n in range(count)]
    if len(clip.names) == 2:
        boxes.append((left + count * (width + GAP) - GAP + 12, bottom, 11, height))
    return figure, [figure.add_axes(tuple(np.array(box) / np.tile(size, 2))) for box in boxes]


def drawn_frames(clip: Clip) -> Iterator["Figure"]:
    """One Matplotlib figure, showing each frame in turn."""
    backend = import_module("holoviews.plotting.mpl")
    renderer = backend.MPLRenderer.instance()
    renderer.notebook_context = True  # or HoloViews switches pyplot's interactive mode off
    limits, times = _limits(clip), clip.data.sizes["time"]
    linearised = clip.values().get(LINEARISED, np.zeros(times)).reshape(times, -1)
    off_scale = ~(np.abs(linearised).max(axis=1) <= OFF_SCALE * (limits[1] - limits[0]))
    figure, axes = _layout(clip)
    panels = _panels(clip, limits, off_scale, 0)
    plots = [_plot(renderer, panel, figure, own) for panel, own in zip(panels, axes, strict=False)]
    if len(clip.names) == 1:
        _legend(axes[0], any(type(layer) is hv.Scatter for layer in panels[0]))
    else:
        label, beyond = panels[0].get(0).vdims[0].label, "both" if clip.fluctuation else "max"
        figure.colorbar(axes[0].images[0], axes[-1], label=label, extend=beyond)
        _move_key(figure, axes[0])
        axes[0].spines[["top", "right"]].set_visible(False)  # the other panels have none
    title = figure.text(0.02, 1 - 8 / figure.bbox.height, "", va="top", size=12)
    for index in range(times):
        for update, panel in zip(plots, _panels(clip, limits, off_scale, index), strict=True):
            update(panel)
        note = "; linearised: off the scale" * bool(off_scale[index])
        if not np.isfinite(linearised[index]).all():
            note = f"; linearised: {UNBOUNDED}"
        title.set_text(where_text(clip.data.isel(time=index)) + note)
        yield figure


def _plot(
    renderer: Any, panel: hv.Overlay, figure: "Figure", axes: Any
) -> Callable[[hv.Overlay], None]:
    """Draws the panel on the axes. Returns a function that gives its artists another's data."""
    for image in panel.traverse(specs=[hv.Image]):
        style.styled(image, matplotlib={"colorbar": False})
    plot = renderer.plotting_class(panel)(panel, fig=figure, axis=axes, renderer=renderer)
    with warnings.catch_warnings():  # of the marks of a negative density, if there are none
        warnings.filterwarnings("ignore", "All-NaN", RuntimeWarning)
        plot.initialize_plot()
    axes.set_aspect("auto")
    if panel.traverse(specs=[hv.Curve]):  # the empty band in front gives no labels
        across, up = (dimension.label for dimension in panel.get(0).dimensions()[:2])
        axes.set(xlabel=axes.get_xlabel() or across, ylabel=up)
    return partial(_update, [layer.handles.get("artist") for layer in plot.subplots.values()])


def _update(artists: list[Any], panel: hv.Overlay) -> None:
    """HoloViews' own update takes several times as long as drawing does."""
    for artist, layer in zip(artists, panel, strict=True):
        if type(layer) is hv.Image:
            artist.set_data(
                layer.dimension_values(2, flat=False)[:: -1 if artist.origin == "upper" else 1]
            )
        elif type(layer) is hv.Scatter:
            artist.set_offsets(layer.array())
        elif type(layer) is hv.Curve:
            artist.set_data(*layer.array().T)
            artist.set_drawstyle(
                layer.opts.get("plot", "matplotlib").kwargs.get("interpolation", "default")
            )


def _legend(axes: Any, with_marks: bool) -> None:
    """Above the axes. It names the marks of a negative density even if the first frame has none."""
    own = axes.get_legend()
    entries = {
        text.get_text(): x for text, x in zip(own.get_texts(), own.legend_handles, strict=True)
    }
    if with_marks:
        entries[path_plots.NEGATIVE_LABEL] = axes.scatter([], [], color=style.NEGATIVE)
    labels = [name.replace(path_plots.MEAN_LABEL, style.MEAN_FIELD_LABEL) for name in entries]
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.0)}
    axes.legend(entries.values(), labels, ncols=3, frameon=False, fontsize=9, **place)


def _move_key(figure: "Figure", axes: Any) -> None:
    """Puts the images' key for a negative density in the upper right corner, where it has room."""
    if own := axes.get_legend():
        labels = [text.get_text() for text in own.get_texts()]
        figure.legend(own.legend_handles, labels, loc="upper right", frameon=False, fontsize=9)
        own.remove()


def _palette(figure: "Figure") -> Image.Image:
    """The same few colours for every frame, so that nothing flickers."""
    inks = [*style.COLOURS.values(), style.GREY, style.NEGATIVE, backdrop.SAND, "black"]
    images = figure.axes[0].images
    plain = ("white", style.GREY, style.NEGATIVE, style.JUST_NEGATIVE)
    colours = [np.array(ImageColor.getrgb(ink)) for ink in plain]
    for ink in ["black"] if images else inks:  # with the paler shades of edges and areas
        rgb = np.array(ImageColor.getrgb(ink))
        colours += [255 + share * (rgb - 255) for share in (1.0, 0.75, 0.5, 0.22)]
    if images:
        colours += list(255 * images[0].get_cmap()(np.linspace(0, 1, LEVELS + 1))[:, :3])
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.rint(colours).astype(np.uint8).tobytes())
    return palette


def encode_gif(clip: Clip, on_frame: Callable[[], object] = lambda: None) -> bytes:
    """`on_frame` is called after each frame is drawn."""
    pictures, palette = [], None
    for figure in drawn_frames(clip):
        figure.canvas.draw()
        palette = palette or _palette(figure)
        pixels = Image.fromarray(np.asarray(figure.canvas.buffer_rgba()))  # type: ignore[attr-defined]
        pictures.append(pixels.convert("RGB").quantize(palette=palette, dither=Image.Dither.NONE))
        on_frame()
    file, milliseconds = io.BytesIO(), 10 * round(100 / clip.fps)
    pictures[0].save(
        file, "GIF", save_all=True, append_images=pictures[1:], duration=milliseconds, loop=0
    )
    return file.getvalue()
