"""A sample path at one time: curves in one dimension, and images in two or three."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.palettes import BrBG11, Viridis256, interp_palette

from dkengine.domain import Domain
from dkengine.dynamics import Dynamics
from dkengine.experiment import Experiment
from dkengine.grid import AXES, Array
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, PARTICLES
from dkengine.plots import backdrop, ranges, style
from dkengine.plots.box_axes import axis_options, box_aspect
from dkengine.plots.mesh_raster import MeshRaster
from dkengine.plots.plot_values import Values
from dkengine.plots.style import LABELS, MEAN_FIELD_LABEL, Limits
from dkengine.schemes.mesh_nodes import MeshNodes

DENSITY = hv.Dimension("density", label="density ρ")
FLUCTUATION = hv.Dimension("fluctuation", label="√N (ρ − ρ̄)")
MEAN_LABEL, DATUM_LABEL, NEGATIVE_LABEL = "Mean ± 2σ", "Datum", "ρ < 0"
BAND_NAME = f"Band: {MEAN_LABEL}"
ROUNDING = 1e-9  # of the greatest density: a value nearer to zero is not marked as negative
MESH_SLICES = 25  # odd, so that one lies in the middle
WALL_MARGIN = 0.012  # of each side of a mesh, so that the axes hide no part of its outline
# They go on below zero from the 256 colours of a density, at the same spacing.
NEGATIVE_COLOURS = list(interp_palette((style.NEGATIVE, style.JUST_NEGATIVE), 24))

_POSITION = hv.Dimension("x", label="position x")
_UPPER = hv.Dimension("upper", label="upper edge")
_DIVERGING = list(interp_palette(BrBG11, 255))


def path_curves(
    axis: Array,
    fields: Mapping[str, Array],
    *,
    mean_field: Array | None = None,
    deviation: Array | None = None,
    datum: Array | None = None,
    fluctuation_scale: float | None = None,
    limits: Limits | None = None,
    dynamics: Dynamics | None = None,
    name_potential: bool = True,
) -> hv.Overlay:
    """The densities of one path in d = 1, with marks where one is negative.

    axis               the nodes' coordinates; all other arrays have this shape
    fields             the density of each model to draw
    mean_field         ρ̄, drawn in a band of twice `deviation`, the standard deviation of ρ
    datum              the initial density
    fluctuation_scale  √N, to draw √N (ρ − ρ̄) in place of ρ; this needs `mean_field`
    limits             of the vertical axis, which otherwise fits the data
    dynamics           gives the box, by default [−π, π), and the potential to draw behind
    name_potential     whether the legend has an entry for it
    """
    quantity = FLUCTUATION if fluctuation_scale else DENSITY
    dynamics = dynamics or Dynamics(Domain.torus(1))
    domain = dynamics.domain
    values = curve_values(axis, fields, domain, mean_field, deviation, fluctuation_scale)

    def layer(kind: type[hv.Element], name: str, *more: hv.Dimension, **labels: str) -> Any:
        columns = zip(("x", quantity.name, *(d.name for d in more)), values[name], strict=True)
        return kind(dict(columns), _POSITION, [quantity, *more], **{"label": name} | labels)

    layers = []
    if mean_field is not None and not dynamics.interacts:
        area = layer(hv.Area, BAND_NAME, _UPPER, group="Band", label=MEAN_LABEL)
        layers.append(style.band(area, alpha=0.22, show_legend=True))
    if datum is not None and not fluctuation_scale:
        x, nodes = curve_points(axis, domain)
        values[DATUM_LABEL] = (x, datum[nodes])
        layers.append(style.line(layer(hv.Curve, DATUM_LABEL), dash="dotdash", width=1.5))
    if mean_field is not None:
        label = MEAN_FIELD_LABEL if dynamics.interacts else MEAN_LABEL
        layers.append(style.line(layer(hv.Curve, label), width=2))
    looks: dict[str, dict[str, Any]] = {
        PARTICLES: {"width": 2, "interpolation": "steps-mid"},
        DEAN_KAWASAKI: {},
        LINEARISED: {"width": 2},
    }
    for model in (model for model in looks if model in fields):
        layers.append(style.model_line(layer(hv.Curve, LABELS[model]), model, **looks[model]))
    if NEGATIVE_LABEL in values:
        layers.append(style.markers(layer(hv.Scatter, NEGATIVE_LABEL), style.NEGATIVE))
    if not dynamics.is_free:
        limits = limits or style.padded_limits(part[d] for part in layers for d in part.vdims)
        layers[:0] = backdrop.potential_area(
            dynamics, [_POSITION, quantity], limits, name_potential
        )
    vertical: dict[str, Any] = {"ylim": limits} if limits else {}
    horizontal = axis_options("x", _POSITION.label, domain, 0)
    horizontal["xlim"] = (domain.lower[0], domain.upper[0])
    return style.overlay([*layers, *backdrop.walls(domain, 0)], **horizontal, **vertical)


def curve_values(
    axis: Array,
    fields: Mapping[str, Array],
    domain: Domain,
    mean_field: Array | None = None,
    deviation: Array | None = None,
    fluctuation_scale: float | None = None,
) -> Values:
    """Those of the layers of `path_curves` that change with time.

    The band is empty without `deviation`, so that a live plot keeps its layers when that arrives.
    """
    x, nodes = curve_points(axis, domain)
    shown = partial(_shown, mean_field=mean_field, fluctuation_scale=fluctuation_scale)
    values: Values = {LABELS[model]: (x, shown(field)[nodes]) for model, field in fields.items()}
    if mean_field is not None:
        centre = shown(mean_field)[nodes]
        values |= dict.fromkeys((MEAN_LABEL, MEAN_FIELD_LABEL), (x, centre))
        values[BAND_NAME] = (np.empty(0),) * 3
        if deviation is not None:
            reach = 2 * (fluctuation_scale or 1.0) * deviation[nodes]
            values[BAND_NAME] = (x, centre - reach, centre + reach)
    if equations := [fields[model] for model in EQUATIONS if model in fields]:
        densities = np.array(equations)
        negative = np.array([_is_negative(density) for density in equations])
        values[NEGATIVE_LABEL] = (axis[negative.nonzero()[1]], shown(densities)[negative])
    return values


def curve_points(axis: Array, domain: Domain) -> tuple[Array, Array]:
    """The positions of a curve's points from end to end of the box, and the node of each.

    A periodic axis has its first node again at its upper end. Between walls, a value at the centre
    of the last cell holds up to the wall.
    """
    nodes, low, high = np.arange(len(axis)), domain.lower[0], domain.upper[0]
    if domain.periodic[0]:
        return np.append(axis, high), np.append(nodes, 0)
    if _starts_at_the_end(axis, domain, 0):
        return axis, nodes
    return np.r_[low, axis, high], np.r_[0, nodes, nodes[-1]]


def path_images(
    axes: Array | Sequence[Array] | MeshRaster,
    fields: Mapping[str, Array],
    *,
    mean_field: Array | None = None,
    fluctuation_scale: float | None = None,
    limits: Limits | None = None,
    cut: str = "z",
    depth: float | None = 0.0,
    dynamics: Dynamics | None = None,
    names: str = AXES,
    edges: bool = False,
) -> hv.Layout:
    """The densities of one path in d = 2 or 3, as one image for each model on one colour scale.

    axes               the nodes' coordinates along each axis, or one array for all; or a raster,
                       which has its own slice
    fields             the density of each model to draw, as [x, y], [x, y, z] or on a mesh [node]
    fluctuation_scale  √N, to draw √N (ρ − ρ̄) in place of ρ; this needs `mean_field`, which is ρ̄
    limits             of the colour scale, which otherwise fits the data
    cut, depth         in d = 3, the slice nearest to `cut` = `depth`, or for None the mean along it
    dynamics           gives the box, by default [−π, π)^d, and in d = 2 the potential and the force
    names              of the fields' axes, a letter for each
    edges              whether to draw those of a mesh
    """
    quantity = FLUCTUATION if fluctuation_scale else DENSITY
    models = [model for model in (*EQUATIONS, PARTICLES) if model in fields]
    raster = axes if isinstance(axes, MeshRaster) else None
    dimension = raster.nodes.domain.dimension if raster else fields[models[0]].ndim
    axes = [axes] * dimension if isinstance(axes, np.ndarray) else axes
    dynamics = dynamics or Dynamics(raster.nodes.domain if raster else Domain.torus(dimension))
    domain, drawn = dynamics.domain, raster.drawn if raster else plane_axes(dimension, cut)
    across, up = (names[a] for a in drawn)
    values = image_values(axes, fields, domain, mean_field, fluctuation_scale, cut, depth)
    reach = ranges.reach({model: values[LABELS[model]][2] for model in models})
    colours: dict[str, Any] = {
        "clim": limits or (-reach if fluctuation_scale else 0.0, reach),
        "cmap": _DIVERGING if fluctuation_scale else list(Viridis256),
    }
    aspect = box_aspect(domain, *drawn)
    for side, a, length in zip("xy", drawn, (aspect, 1 / aspect), strict=True):
        colours[f"{side}lim"] = _image_limits(axes, domain, a)
        colours |= axis_options(side, names[a], domain, a, 5 if length > 0.6 else 3)
        if domain.periodic[a]:
            end = colours[f"{side}lim"][1]
            colours[f"{side}ticks"] = [tick for tick in colours[f"{side}ticks"] if tick[0] <= end]

    def image(name: str, quantity: hv.Dimension, **labels: str) -> hv.Image:
        data = dict(zip((across, up, quantity.name), values[name], strict=True))
        return hv.Image(data, [across, up], quantity, datatype=["grid"], **labels)

    marks: dict[str, Any] = {"cmap": [style.NEGATIVE] * 2}
    if dynamics.interacts and not fluctuation_scale:
        # Between clusters many cells are just below zero, and would outshine the clusters.
        deepest = colours["clim"][1] * len(NEGATIVE_COLOURS) / len(Viridis256)
        marks = {"cmap": NEGATIVE_COLOURS, "clim": (-deepest, 0.0)}
    panels = []
    for model in models:
        first, last, label = model == models[0], model == models[-1], LABELS[model]
        layers = [image(label, quantity, label=label)]
        own: dict[str, Any] = {"colorbar": last, "yaxis": "left" if first else None}
        style.styled(layers[0], bokeh={"tools": ["hover"]}, show_legend=False, **colours, **own)
        if model in EQUATIONS:
            negative = hv.Dimension("negative", label="negative density ρ", range=(-1, 0))
            layers.append(image(f"Negative: {label}", negative, group="Negative", label=label))
            style.styled(layers[1], show_legend=False, **marks)
        colour = "black" if fluctuation_scale else "white"
        if dimension == 2:
            layers += backdrop.potential_lines(dynamics, [across, up], colour)
        if raster:
            layers += backdrop.mesh_lines(raster, [across, up], colour if edges else None)
        else:
            layers += backdrop.walls(domain, *drawn)
        if has_key := first and model in EQUATIONS:  # a legend cannot show an image's colour
            key = hv.Points([(np.nan, np.nan)], [across, up], label=NEGATIVE_LABEL)
            layers.append(style.markers(key, style.NEGATIVE, "square", 12))
        panel = style.styled(hv.Overlay(layers, label=label), legend_position="bottom")
        panels.append(style.styled(panel, title=label, show_legend=has_key))
    return style.styled(hv.Layout(panels), matplotlib={"sublabel_format": ""})


def image_values(
    axes: Sequence[Array] | MeshRaster,
    fields: Mapping[str, Array],
    domain: Domain,
    mean_field: Array | None = None,
    fluctuation_scale: float | None = None,
    cut: str = "z",
    depth: float | None = 0.0,
) -> Values:
    """Those of the layers of `path_images` that change with time."""
    if isinstance(axes, MeshRaster):
        x, y = axes.axes
    else:
        x, y = (axes[a] for a in plane_axes(len(axes), cut))
    values: Values = {}
    for model, field in fields.items():
        plane = partial(_plane, axes, domain, cut=cut, depth=depth, histogram=model == PARTICLES)
        density, label = plane(field), LABELS[model]
        mean = plane(mean_field) if fluctuation_scale and mean_field is not None else None
        values[label] = (x, y, _shown(density, mean, fluctuation_scale).T)
        values[f"Negative: {label}"] = (x, y, np.where(_is_negative(density), density, np.nan).T)
    return values


def node_tables(
    nodes: MeshNodes,
    fields: Mapping[str, Array],
    mean_field: Array,
    fluctuation_scale: float | None = None,
) -> hv.Layout:
    """What `path_images` draws on a mesh, as a table of the nodes for each model."""
    axes = list(AXES[: nodes.domain.dimension])
    quantity = FLUCTUATION if fluctuation_scale else DENSITY
    shown = {LABELS[m]: _shown(field, mean_field, fluctuation_scale) for m, field in fields.items()}
    return hv.Layout(
        [hv.Table((*nodes.points.T, shown[label]), axes, quantity, label=label) for label in shown]
    )


def slice_depths(experiment: Experiment, cut: str) -> Array:
    """Where a live plot can be sliced: at the grid's nodes, or at even steps through a mesh."""
    axis = min(AXES.index(cut), experiment.dimension - 1)
    if experiment.mesh is None:
        return experiment.grid.axes[axis]
    return experiment.geometry.points(axis, MESH_SLICES, 0.5)


def nearest_node(axis: Array, position: float) -> int:
    return int(np.abs(axis - position).argmin())


def plane_axes(dimension: int, cut: str) -> tuple[int, int]:
    """The numbers of the axes that run across an image, and up it."""
    across, up = (a for a in range(dimension) if dimension == 2 or AXES[a] != cut)
    return across, up


def mean_weights(axis: Array, domain: Domain, number: int) -> Array:
    """The nodes' weights in a mean along an axis. A node on a wall counts half."""
    weights = np.ones(len(axis))
    if not domain.periodic[number] and _starts_at_the_end(axis, domain, number):
        weights[[0, -1]] = 0.5
    return weights / weights.sum()


def _starts_at_the_end(axis: Array, domain: Domain, number: int) -> bool:
    return bool(axis[0] - domain.lower[number] < 0.25 * domain.lengths[number] / len(axis))


def _image_limits(axes: Sequence[Array] | MeshRaster, domain: Domain, number: int) -> Limits:
    """Pixels are centred on nodes. So a periodic axis starts early, and walls may halve pixels."""
    if isinstance(axes, MeshRaster):
        margin = WALL_MARGIN * domain.lengths[number] * domain.has_walls
        return domain.lower[number] - margin, domain.upper[number] + margin
    shift = domain.lengths[number] / len(axes[number]) / 2 if domain.periodic[number] else 0.0
    return domain.lower[number] - shift, domain.upper[number] - shift


def _plane(
    axes: Sequence[Array] | MeshRaster,
    domain: Domain,
    field: Array,
    cut: str,
    depth: float | None,
    histogram: bool,
) -> Array:
    if isinstance(axes, MeshRaster):
        return axes.image(field, nearest=histogram)
    if field.ndim == 2:
        return field
    through = AXES.index(cut)
    if depth is None:
        return np.average(field, through, mean_weights(axes[through], domain, through))
    return field.take(nearest_node(axes[through], depth), through)


def _shown(density: Array, mean_field: Array | None, fluctuation_scale: float | None) -> Array:
    if not fluctuation_scale:
        return density
    if mean_field is None:
        raise ValueError("a fluctuation needs the mean field; give mean_field too")
    return fluctuation_scale * (density - mean_field)


def _is_negative(density: Array) -> Array:
    return density < -ROUNDING * np.fmax.reduce(density, axis=None)  # NaN is outside a mesh
