"""The structure factor: model beside model, and scheme beside scheme."""

import holoviews as hv
import numpy as np
import xarray as xr

from dkengine.plots.plot_options import check_part
from dkengine.plots.studies.axis import Axis
from dkengine.plots.studies.builder import OverlayBuilder
from dkengine.plots.studies.selection import one_model, require, split
from dkengine.plots.studies.series import model_series, scheme_series
from dkengine.plots.style import padded_limits
from dkengine.studies.spectrum import INTERACTING, NOT_FREE

DOES_NOT_APPLY = {
    NOT_FREE: "This study does not apply with walls\nor a drift, which mix the waves.",
    INTERACTING: "This study does not apply with an interaction.\nA time series gives S(k) there.",
}


def structure_factor(data: xr.Dataset, part: str = "models") -> hv.Overlay:
    """The "models" with the first scheme, or the "schemes" for Dean–Kawasaki."""
    check_part(part, ("models", "schemes"))
    data = require(data, ("model", "scheme", "k"), ("exact", "equilibrium"))
    top = 1.15 * padded_limits([data.exact, data.equilibrium, [0, 1]])[1]
    plot = OverlayBuilder(
        Axis("k", "wavenumber k", (0, 1.03 * float(data.k.max()))),
        Axis("structure_factor", "S(k)", (-0.02, top)),
    )
    if part == "models":
        models = split(data.isel(scheme=0), "model")
        curves = {model_series(model): curve for model, curve in models.items()}
    else:
        schemes = split(one_model(data), "scheme")
        curves = {scheme_series(name, curve.model.item()): curve for name, curve in schemes.items()}
    for series, curve in curves.items():
        plot.curve(series, data.k, curve.exact)
        plot.points(series, data.k, curve, "sampled")
    if part == "schemes":
        for series, curve in curves.items():
            plot.limit(series, data.k, curve.equilibrium, "equilibrium")
    if data.exact.count():
        return plot.finish()
    reasons = map(DOES_NOT_APPLY.get, np.atleast_1d(data.attrs.get("notes", [])).tolist())
    return plot.finish(next(filter(None, reasons), "Nothing is known here: see the notes."))
