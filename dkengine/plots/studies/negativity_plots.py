"""Negativity: how often ρ goes below zero, and how far."""

import math

import holoviews as hv
import numpy as np
import xarray as xr

from dkengine.models import DEAN_KAWASAKI, LINEARISED
from dkengine.plots import style
from dkengine.plots.number_text import superscript, with_error
from dkengine.plots.plot_options import check_part
from dkengine.plots.studies.axis import Axis, log_axis
from dkengine.plots.studies.builder import OverlayBuilder
from dkengine.plots.studies.selection import require, setting, split
from dkengine.plots.studies.series import model_series

SAMPLED, GAUSSIAN = model_series(DEAN_KAWASAKI), model_series(LINEARISED)
LOWEST = 1e-6  # the least value on an axis, as a share of the greatest
HEADROOM = 5  # a whole path goes further below zero than it does at any one time


def _quantity(data: xr.Dataset, name: str) -> xr.Dataset:
    """The sampled data of one quantity, or an empty dataset."""
    if "sampled" not in data:
        return xr.Dataset()
    return split(require(data, ("quantity",), ()), "quantity").get(name, xr.Dataset())


def _probability(data: xr.Dataset) -> hv.Overlay:
    data = require(data, ("particles",), ("particles_per_cell", "gaussian_probability"))
    per_cell = data.particles_per_cell
    plot = OverlayBuilder(
        log_axis("particles_per_cell", "particles per cell, on average", per_cell),
        log_axis("probability", "probability that ρ < 0", [LOWEST, 1]),
    )
    gaussian = GAUSSIAN._replace(label=f"{GAUSSIAN.label}, at its worst node and time")
    sampled = SAMPLED._replace(label=f"{SAMPLED.label}, ever")
    plot.curve(gaussian, per_cell, data.gaussian_probability)
    plot.points(sampled, per_cell, _quantity(data, "probability"), "sampled")
    return plot.finish()


def _decay(plot: OverlayBuilder, norms: xr.Dataset) -> None:
    """The fitted exponential, through the mean of the resolved points on these axes."""
    rate, resolved = norms.decay_rate.values.flat[0], norms.resolved.values
    roots, fitted = np.ravel(norms.root)[resolved], np.full(resolved.sum(), np.nan)
    if math.isfinite(rate) and resolved.any():
        fitted = np.exp(
            np.log(norms.sampled.values[resolved]).mean() - rate * (roots - roots.mean())
        )
        found = with_error(rate, norms.decay_rate_standard_error.values.flat[0])
        plot.legend["fit"] = f"fit, c = {found}"
    curve = plot.element(hv.Curve, roots, fitted, label="fit")
    plot.back.append(style.line(curve, SAMPLED.colour, width=1.5))


def _norm(data: xr.Dataset) -> hv.Overlay:
    data = require(data, ("particles",), ("root", "gaussian_norm"))
    dimension = setting(data, "dimension")
    root = f"√(N h{superscript(dimension) if dimension > 1 else ''})"
    if setting(data, "domain"):
        root += ", with each side scaled to 2π"
    top = style.padded_limits([data.gaussian_norm], log=True)[1]
    plot = OverlayBuilder(
        Axis("root", root, style.padded_limits([data.root])),
        log_axis("norm", "√E[sup ‖ρ⁻‖²]", [LOWEST * top, HEADROOM * top]),
    )
    gaussian = GAUSSIAN._replace(label=f"{GAUSSIAN.label}, at its worst time")
    plot.curve(gaussian, data.root, data.gaussian_norm)
    if norms := _quantity(data, "norm"):
        plot.points(SAMPLED, data.root, norms, "sampled")
        _decay(plot, norms)
    return plot.finish()


PARTS = {"probability": _probability, "norm": _norm}


def negativity(data: xr.Dataset, part: str | None = None) -> hv.Overlay:
    """One of the PARTS. The default is the quantity that was selected, or else the probability."""
    if part is None:
        part = data.quantity.item(0) if "quantity" in data.coords else "probability"
    return PARTS[check_part(part, PARTS)](data)
