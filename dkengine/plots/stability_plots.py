"""A pair potential, and the growth rates of the uniform state's modes."""

from collections.abc import Callable

import holoviews as hv
import numpy as np
import xarray as xr

from dkengine.experiment import Experiment
from dkengine.grid import AXES, Array
from dkengine.models import DEAN_KAWASAKI, LINEARISED, PARTICLES
from dkengine.plots import style

POINTS = 400
FEWEST_WAVES = 4  # in multiples of the longest wave's |k|
VISIBLE = (
    0.005  # of W's range: the plot ends a little after W has come this close to its last value
)

_WAVENUMBER = hv.Dimension("wavenumber", label="wavenumber |k|")
_RATE = hv.Dimension("growth_rate", label="growth rate")
_DISTANCE = hv.Dimension("r", label="distance r")
_ENERGY = hv.Dimension("interaction", label="pair potential W")


def _distinct(k: Array, rates: Array, scales: tuple[float, float]) -> tuple[Array, Array]:
    """The points that differ visibly, since many modes share a wavenumber and a rate."""
    k, rates = k[np.isfinite(rates)], rates[np.isfinite(rates)]
    places = np.round(POINTS / 2 * np.column_stack([k, rates]) / scales)
    kept = np.sort(np.unique(places, axis=0, return_index=True)[1])
    return k[kept], rates[kept]


def growth_rates(data: xr.Dataset) -> hv.Overlay:
    """The rates of `dk.stability` against |k|, around the modes that grow or nearly do."""
    k, rates = data.wavenumber.values, data.growth_rate.values
    fastest, diffusion = float(data.fastest_wavenumber), float(data.diffusion)
    end = max(
        1.6 * k[rates >= 0].max(initial=fastest), 1.05 * FEWEST_WAVES * k.min(initial=fastest)
    )
    shown = k <= end
    top = max(rates.max(initial=0.0), 0.0)
    # Short waves decay so fast that they would hide those that matter.
    depth = max(3 * top, diffusion * max(1.5 * fastest**2, 4.5 * k.min(initial=fastest) ** 2))
    depth = depth if data.critical_diffusion else np.inf
    limits = style.padded_limits([np.maximum(rates[shown], -depth), [0.0, top]])
    scales = end, limits[1] - limits[0]
    exact, scheme = (
        _distinct(k[shown], data[name].values[shown], scales)
        for name in ("growth_rate", "scheme_growth_rate")
    )
    line = np.linspace(0, end, 60)
    size = 12 if len(exact[0]) < 40 else 8
    zero = hv.Curve(([0, end], [0.0, 0.0]), _WAVENUMBER, _RATE, group="Zero")
    free = hv.Curve((line, -diffusion * line**2), _WAVENUMBER, _RATE, label="Diffusion alone")
    on_grid = hv.Scatter(scheme, _WAVENUMBER, _RATE, label="On the grid")
    layers = [
        style.line(zero, width=1, hover=False),
        style.line(free, dash="dashed", width=1.5, hover=False),
        style.markers(
            hv.Scatter(exact, _WAVENUMBER, _RATE, label="Theory"),
            style.COLOURS[PARTICLES],
            size=size,
        ),
        style.markers(on_grid, style.COLOURS[DEAN_KAWASAKI], "diamond", 0.6 * size),
    ]
    return style.overlay(layers, xlim=(0, end), ylim=limits)


def find_stability_plot(data: object) -> Callable[..., hv.Overlay] | None:
    needed = {"growth_rate", "scheme_growth_rate", "critical_diffusion", "fastest_wavenumber"}
    is_stability = isinstance(data, xr.Dataset) and needed <= set(data) and "mode" in data.dims
    return growth_rates if is_stability else None


def _along(experiment: Experiment, axis: int, r: Array) -> Array:
    function = experiment.interaction_function
    points = (r * (a == axis) for a in range(experiment.dimension))
    return np.zeros_like(r) if function is None else function(*points)


def pair_potential(experiment: Experiment) -> hv.Overlay:
    """W along x, as far as it varies, with a mark at each distance between two nodes.

    The curves along y and z are empty unless they differ from it.
    """
    axes, grid = range(experiment.dimension), experiment.grid
    ends = list(experiment.geometry.displacements.upper)
    for a in axes:
        r = np.linspace(0, ends[a], 20 * POINTS)
        values = _along(experiment, a, r)
        varies = np.abs(values - values[-1]) > VISIBLE * np.ptp(values)
        ends[a] = min(ends[a], 1.5 * r[varies].max(initial=r[1])) if varies.any() else 0.0
    end = max(ends) or experiment.geometry.displacements.upper[0]
    colours = [style.COLOURS[model] for model in (DEAN_KAWASAKI, LINEARISED, PARTICLES)]
    layers, drawn = [], []
    for a, (name, dash) in enumerate(zip(AXES, ("solid", "dashed", "dotted"), strict=True)):
        r = values = np.empty(0)
        if a in axes:
            r = np.linspace(0, min(end, experiment.geometry.displacements.upper[a]), POINTS)
            values = _along(experiment, a, r)
            inside = r <= experiment.geometry.displacements.upper[0]
            gaps = np.abs(values - _along(experiment, 0, r))[inside]
            if a and inside.all() and gaps.max() <= VISIBLE * np.ptp(values):
                r = values = np.empty(0)
        drawn.append(values)
        curve = hv.Curve((r, values), _DISTANCE, _ENERGY, label=f"Along {name}")
        layers.append(style.line(curve, colours[a], dash, show_legend=bool(r.size)))
    spacing = grid.spacings[0] / grid.refinement
    count = int(min(end, experiment.geometry.displacements.upper[0]) / spacing + 1e-9) + 1
    r = np.arange(count if count <= POINTS // 6 else 0, dtype=np.float64) * np.float64(spacing)
    nodes = hv.Scatter((r, _along(experiment, 0, r)), _DISTANCE, _ENERGY, label="On the grid")
    layers.append(style.markers(nodes, colours[0], size=6))
    return style.overlay(layers, xlim=(0, end), ylim=style.padded_limits(drawn))
