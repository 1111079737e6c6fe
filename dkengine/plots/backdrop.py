"""What stands still in a plot of a path: the walls, the edges, the potential and the force."""

from collections.abc import Sequence
from functools import lru_cache

import holoviews as hv
import numpy as np
from holoviews.operation import contours

from dkengine.domain import Domain, on_axes
from dkengine.dynamics import Dynamics
from dkengine.grid import Array, Function
from dkengine.meshes import locate
from dkengine.plots import style
from dkengine.plots.box_axes import box_aspect
from dkengine.plots.mesh_raster import MeshRaster
from dkengine.plots.style import Limits

GROUP = "Backdrop"  # of layers whose coordinates are no data
SAND = "#c9a24b"
CURVE_POINTS, CONTOUR_POINTS, CONTOURS, ARROWS = 400, 96, 6, 36
LOWEST, HIGHEST = 0.04, 0.6  # of the plot's height: where the potential's extremes are drawn


def walls(domain: Domain, across: int, up: int | None = None) -> list[hv.Element]:
    """Thick lines at the ends of those of the drawn axes that are not periodic."""
    return [
        style.styled(
            kind(end, group="Wall"),
            color=style.GREY,
            bokeh={"line_width": 9 if up is None else 7, "level": "overlay"},
            matplotlib={"linewidth": 6},
        )
        for kind, axis in ((hv.VLine, across), (hv.HLine, up))
        if axis is not None and not domain.periodic[axis]
        for end in (domain.lower[axis], domain.upper[axis])
    ]


def mesh_lines(raster: MeshRaster, names: list[str], edge_colour: str | None) -> list[hv.Path]:
    """The mesh's edges, if they are given a colour, and its walls."""

    def path(segments: Array, label: str) -> hv.Path:
        gaps = np.full((len(segments), 1, 2), np.nan)
        points = np.concatenate([segments, gaps], axis=1).reshape(-1, 2)[:-1]
        return hv.Path([points], names, group=GROUP, label=label)

    lines = []
    if edge_colour:
        edges = path(raster.edges, "Edges")
        lines.append(style.line(edges, edge_colour, width=0.7, hover=False, alpha=0.5))
    if raster.nodes.domain.has_walls:
        outline = style.line(path(raster.walls, "Walls"), width=3, hover=False)
        lines.append(style.styled(outline, bokeh={"line_cap": "round"}))
    return lines


def on_region(function: Function, domain: Domain, axes: Sequence[Array]) -> Array:
    """As `on_axes`, with NaN outside a meshed region."""
    values = on_axes(function, axes)
    if domain.region is not None:
        points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(values.size, -1)
        values[locate(domain.region, points)[0].reshape(values.shape) < 0] = np.nan
    return values


def potential_label(dynamics: Dynamics) -> str:
    """In d = 1, the name and the range of the shaded curve. Empty if there is none."""
    energy = _energy(dynamics)[1]
    least, most = float(energy.min()), float(energy.max())
    if not least < most:
        return ""
    name = "V" if dynamics.force is None else "−∫f" if dynamics.potential is None else "V − ∫f"
    ends = (0.0 if abs(end) < 1e-3 * (most - least) else end for end in (least, most))
    return f"{name}, " + " to ".join(f"{end:.3g}" for end in ends).replace("-", "−")


def potential_area(
    dynamics: Dynamics, axes: list[hv.Dimension], limits: Limits, in_legend: bool
) -> list[hv.Area]:
    """In d = 1, V − ∫f as a shaded curve. It has its own scale, which its label gives."""
    if not (label := potential_label(dynamics)):
        return []
    (x, energy), (low, high) = _energy(dynamics), limits
    share = LOWEST + (HIGHEST - LOWEST) * (energy - energy.min()) / np.ptp(energy)
    columns = (x, np.full_like(x, low), low + (high - low) * share)
    top = hv.Dimension("upper", label="upper edge")
    area = hv.Area(columns, axes[0], [axes[1], top], group=GROUP, label=label)
    return [style.band(area, SAND, 0.22, show_legend=in_legend)]


def potential_lines(dynamics: Dynamics, names: list[str], colour: str) -> list[hv.Path]:
    """In d = 2, contours of V at equal steps, and arrows in proportion to f."""
    found = {
        "Potential": None if dynamics.potential is None else _contours(dynamics),
        "Force": None if dynamics.force is None else _arrows(dynamics),
    }
    paths = (
        hv.Path([dynamics.domain.lower + points * dynamics.domain.lengths], names, label=label)
        for label, points in found.items()
        if points is not None and len(points)
    )
    return [
        style.line(path.relabel(group=GROUP), colour, width=1, hover=False, alpha=0.55)
        for path in paths
    ]


@lru_cache(maxsize=16)
def _energy(dynamics: Dynamics) -> tuple[Array, Array]:
    x = dynamics.domain.at(0, np.linspace(0, 1, CURVE_POINTS + 1))
    energy = np.zeros_like(x) if dynamics.potential is None else on_axes(dynamics.potential, [x])
    if dynamics.force is not None:
        energy[1:] -= np.cumsum(on_axes(dynamics.force[0], [(x[1:] + x[:-1]) / 2]) * np.diff(x))
    return x, energy


@lru_cache(maxsize=16)
def _contours(dynamics: Dynamics) -> Array:
    """Points as fractions of the box, with NaN between lines."""
    assert dynamics.potential is not None
    fractions = np.linspace(0, 1, CONTOUR_POINTS)
    domain = dynamics.domain
    values = on_region(dynamics.potential, domain, [domain.at(a, fractions) for a in (0, 1)])
    values -= np.nanmin(values)
    # Steep rims would take all the lines from the wells.
    top = float(np.nanquantile(values, 0.85)) or float(np.nanmax(values))
    if not top > 0:
        return np.empty((0, 2))
    levels = ((np.arange(CONTOURS) + 0.5) / CONTOURS).tolist()
    lines = contours(hv.Image((fractions, fractions, values.T / top)), levels=levels)
    return np.column_stack([lines.dimension_values(a) for a in (0, 1)])


@lru_cache(maxsize=16)
def _arrows(dynamics: Dynamics) -> Array:
    """Likewise. They are built in the image's own proportions, so that their heads are even."""
    assert dynamics.force is not None
    domain, aspect = dynamics.domain, box_aspect(dynamics.domain, 0, 1)
    counts = [max(5, round((ARROWS * ratio) ** 0.5 * 0.8)) for ratio in (aspect, 1 / aspect)]
    fx, fy = (on_region(f, domain, domain.axes(counts, 0.5)).ravel() for f in dynamics.force)
    force = fx * aspect / domain.lengths[0] + 1j * fy / domain.lengths[1]
    if not (known := force[np.isfinite(force)]).any():
        return np.empty((0, 2))
    x, y = np.meshgrid(*((np.arange(n) + 0.5) / n for n in counts), indexing="ij")
    room = np.array([aspect, 1.0]) / counts
    force *= 0.7 / max(np.abs(known.real).max() / room[0], np.abs(known.imag).max() / room[1])
    outline = np.array([-0.5, 0.5, 0.28 + 0.13j, 0.5, 0.28 - 0.13j, np.nan])
    points = ((aspect * x + 1j * y).reshape(-1, 1) + force[:, None] * outline).ravel()[:-1]
    return np.column_stack([points.real / aspect, points.imag])
