"""`dk.plot` for the densities of sample paths: one time, a slider over times, or space and time."""

import math
from collections.abc import Callable
from itertools import product
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from dkengine.domain import Domain
from dkengine.dynamics import Dynamics
from dkengine.errors import InputError
from dkengine.grid import AXES, Array
from dkengine.plots import path_plots, ranges, style
from dkengine.plots.box_axes import axis_options, box_aspect
from dkengine.plots.mesh_raster import LIVE_PIXELS, MeshRaster, mesh_raster
from dkengine.plots.path_dataset import (
    box_of,
    dynamics_of,
    mesh_experiment,
    particle_count,
    path_dataset,
)
from dkengine.plots.path_plots import FLUCTUATION, MEAN_LABEL, NEGATIVE_LABEL
from dkengine.plots.sizes import sized
from dkengine.plots.space_time_plots import TIME, space_time_images
from dkengine.plots.style import MEAN_FIELD_LABEL, Limits
from dkengine.schemes.mesh_nodes import MeshNodes
from dkengine.validation.values import real_number, shown, suggestion, whole_number

MOST_FRAMES = 500  # of one HoloMap, which holds them all
PIXELS, MOST_PIXELS = 512, 2048  # along each side of a square image of a mesh
_SLIDERS = {"path": hv.Dimension("path", label="path"), "time": TIME}


def find_path_plot(thing: object) -> Callable[..., hv.core.Dimensioned] | None:
    """The plot function for densities along paths, and None for anything else."""
    if isinstance(thing, xr.DataArray):
        return sampled_paths if thing.name in ("density", "snapshots") else None
    return sampled_paths if isinstance(thing, xr.Dataset) and "density" in thing else None


def sampled_paths(
    data: xr.Dataset | xr.DataArray,
    *,
    fluctuation: bool = False,
    space_time: bool = False,
    cut: str | None = None,
    depth: float | str | None = None,
    edges: bool = False,
    pixels: int | None = None,
) -> hv.core.Dimensioned:
    """Curves in d = 1, and an image for each model in d = 2 and 3.

    data         from `sample_paths`, whole or after `.sel`, or its `density` alone
    fluctuation  draws √N (ρ − ρ̄) in place of ρ
    space_time   in d = 1, draws an image over x and t for each model, and of the mean field
    cut, depth   in d = 3, the slice nearest to `cut` = `depth`, by default the middle of z.
                 The depth "mean" gives the mean along `cut`, but not on a mesh
    edges        draws those of a mesh
    pixels       along each side of a square image of a mesh; by default 512, or fewer with sliders

    Several paths or times give a HoloMap, whose axes and colours are the same in every frame.
    """
    for name, value in (("fluctuation", fluctuation), ("space_time", space_time), ("edges", edges)):
        if not isinstance(value, bool | np.bool_):
            raise InputError(name, f"must be True or False, not {shown(value)}")
    data, raster = path_dataset(data), None
    if "node" in data.dims:
        experiment, count = mesh_experiment(data), data.density.isel(model=0, node=0).size
        usual = max(round(PIXELS / math.sqrt(count)), LIVE_PIXELS)
        pixels = usual if pixels is None else whole_number(pixels, "pixels", 16, MOST_PIXELS)
        data, raster = mesh_plane(data, experiment.mesh_nodes, cut, depth, pixels)
    elif edges or pixels is not None:
        raise InputError("edges" if edges else "pixels", "applies to a mesh only; leave it out")
    else:
        data = plane_of(data, cut, depth)
    scale = math.sqrt(particle_count(data)) if fluctuation else None
    values = scale * (data.density - data.mean_field) if scale else data.density
    axes = [name for name in AXES if name in data.dims]
    dynamics, both = experiment.dynamics if raster else dynamics_of(data), ("path", "time")
    if len(axes) == 1 and not space_time:
        span = style.padded_limits(ranges.within_bounds(ranges.by_model(values)))
        return sized(_frames(data, both, lambda one: _curves(one, scale, span, dynamics)))

    reach = ranges.reach(ranges.by_model(values))
    limits = (-reach if scale else 0.0, reach)
    if not space_time:
        images = _frames(
            data, both, lambda one: _images(one, scale, limits, dynamics, raster, edges)
        )
        return sized(images, box_aspect(raster.box if raster else dynamics.domain, 0, 1))
    if raster:
        raise InputError("space_time", "needs one axis, and a mesh has none; leave it out")
    if len(axes) > 1:
        raise InputError("space_time", "needs one axis; select a line, as with .sel(y=0)")
    if data.sizes.get("time", 1) < 2:
        raise InputError("space_time", "needs two or more times; give sample_paths more `times`")
    fields = values.rename(FLUCTUATION.name).to_dataset() if scale else data
    images = _frames(
        fields, ("path",), lambda one: space_time_images(one, limits, subtitle=where_text(one))
    )
    return sized(images)


def plane_of(data: xr.Dataset, cut: str | None, depth: float | str | None) -> xr.Dataset:
    """Three axes are reduced to two, by a slice or a mean."""
    if not set(AXES) <= set(data.dims):
        _refuse_slice(cut, depth)
        return data
    cut, position = _slice(box := box_of(data), cut, depth)
    axis, nodes = AXES.index(cut), data[cut].values
    if position is None:
        weights = xr.DataArray(path_plots.mean_weights(nodes, box, axis), dims=cut)
        return data.weighted(weights).mean(cut, keep_attrs=True).assign_attrs(averaged=cut)
    offsets, period = nodes - position, box.periods[axis]
    return data.isel({cut: int(np.abs((offsets + period / 2) % period - period / 2).argmin())})


def mesh_plane(
    data: xr.Dataset, nodes: MeshNodes, cut: str | None, depth: float | str | None, pixels: int
) -> tuple[xr.Dataset, MeshRaster]:
    """The data with the slice's position in place of the nodes', and the raster that draws them."""
    data = data.drop_vars(list(AXES), errors="ignore")
    if nodes.domain.dimension == 2:
        _refuse_slice(cut, depth)
        return data, mesh_raster(nodes, pixels=pixels)
    cut, position = _slice(nodes.domain, cut, depth)
    return data.assign_coords({cut: position}), mesh_raster(nodes, cut, position, pixels)


def _refuse_slice(cut: object, depth: object) -> None:
    for name in (name for name, value in (("cut", cut), ("depth", depth)) if value is not None):
        raise InputError(name, "applies to data with three axes only; leave it out")


def _slice(box: Domain, cut: str | None, depth: float | str | None) -> tuple[str, float | None]:
    """The axis, and the position along it or None for the mean."""
    cut = "z" if cut is None else cut
    if not isinstance(cut, str) or cut not in tuple(AXES):
        raise InputError("cut", f"{shown(cut)} is no axis; {suggestion(cut, AXES)}")
    if isinstance(depth, str) and depth == "mean":
        return cut, None
    axis = AXES.index(cut)
    low, high = box.lower[axis], box.upper[axis]
    position = (low + high) / 2 if depth is None else real_number(depth, "depth")
    if not low <= position <= high:
        ends = ", ".join(box.coordinate_text(axis, end) for end in (low, high))
        raise InputError("depth", f'{shown(depth)} is outside [{ends}]; give a position or "mean"')
    return cut, position


def _frames(
    data: xr.Dataset, dims: tuple[str, ...], draw: Callable[[xr.Dataset], Any]
) -> hv.core.Dimensioned:
    """One plot, or a HoloMap over those of `dims` that have several values."""
    data = data.isel({name: 0 for name in dims if data.sizes.get(name) == 1})
    varying = [name for name in dims if name in data.dims]
    if not varying:
        return draw(data)
    keys = list(product(*(data[name].values.tolist() for name in varying)))
    if len(keys) > MOST_FRAMES:
        raise InputError(
            "plot",
            f"{len(keys):,} frames are more than the {MOST_FRAMES} that one plot holds; select "
            "fewer paths or times, as with .isel(path=0), or in d = 1 give space_time=True",
        )
    frames = {key: draw(data.sel(dict(zip(varying, key, strict=True)))) for key in keys}
    sliders, first = [_SLIDERS[name] for name in varying], frames[keys[0]]
    if not isinstance(first, hv.Layout):
        return hv.HoloMap(frames, sliders)
    panels = [
        hv.HoloMap({key: frame.values()[n] for key, frame in frames.items()}, sliders)
        for n in range(len(first))
    ]
    return hv.Layout(panels)


def _mean_field(frame: xr.Dataset) -> Array | None:
    return frame.mean_field.values if "mean_field" in frame else None


def where_text(frame: xr.Dataset) -> str:
    """The time and the slice that were selected, such as "t = 0.4, z = 0"."""
    fixed = (name for name in ("time", *AXES) if name in frame.coords and name not in frame.dims)
    parts = [f"{name[0]} = {frame[name].item():z.6g}" for name in fixed]
    averaged = [f"mean over {frame.attrs['averaged']}"] if "averaged" in frame.attrs else []
    return ", ".join([*parts, *averaged])


def _curves(frame: xr.Dataset, scale: float | None, span: Limits, dynamics: Dynamics) -> hv.Overlay:
    """HoloViews fits the vertical axis, so it also holds what a user adds with `*` or `+`.

    The potential is scaled to `span`, and so is the same in every frame.
    """
    (name,) = (name for name in AXES if name in frame.dims)
    plot = path_plots.path_curves(
        frame[name].values,
        ranges.by_model(frame.density),
        mean_field=_mean_field(frame),
        fluctuation_scale=scale,
        limits=span,
        dynamics=dynamics,
    )
    style.styled(plot.get(0), ylim=(np.nan, np.nan))
    layers = [
        layer.relabel(MEAN_FIELD_LABEL) if layer.label == MEAN_LABEL else layer
        for layer in plot
        if len(layer)
    ]
    if name != "x":
        layers = [layer.redim(x=hv.Dimension(name, label=f"position {name}")) for layer in layers]
    box = dynamics.domain
    axes = axis_options("x", f"position {name}", box, 0)
    axes["xlim"] = (box.lower[0], box.upper[0])
    return style.styled(style.overlay(layers, **axes), title=where_text(frame))


def has_values(layer: hv.Element) -> bool:
    """False for the marks of a negative density if there are none, and for their key."""
    if not layer.vdims:
        return layer.label != NEGATIVE_LABEL
    return bool(np.isfinite(layer.dimension_values(layer.vdims[0])).any())


def _images(
    frame: xr.Dataset,
    scale: float | None,
    limits: Limits,
    dynamics: Dynamics,
    raster: MeshRaster | None,
    edges: bool,
) -> hv.Layout | hv.Overlay:
    names, where = "".join(name for name in AXES if name in frame.dims), where_text(frame)
    panels = path_plots.path_images(
        raster or [frame[name].values for name in names],
        ranges.by_model(frame.density),
        mean_field=_mean_field(frame),
        fluctuation_scale=scale,
        limits=limits,
        dynamics=dynamics,
        names=names or AXES,
        edges=edges,
    )
    kept = []
    for panel in panels:
        title = "\n".join(filter(None, [panel.label, where]))
        image, *marks = panel
        # `*` drops an overlay's own title, and then uses that of its first layer.
        layers = [style.styled(image, title=title), *filter(has_values, marks)]
        kept.append(style.styled(panel.clone(layers), title=title))
    return hv.Layout(kept) if len(kept) > 1 else kept[0]
