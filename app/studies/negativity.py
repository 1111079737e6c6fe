"""Negativity: how often ρ goes below zero, and how far."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from dkengine.models import DEAN_KAWASAKI, LINEARISED
from dkengine.studies import negativity

from ..live.numbers import with_error
from ..ui.chart import Axis, fit
from ..ui.html import superscript
from .axes import log_axis
from .picture import Picture
from .series import MODEL_SERIES
from .view import Card, StudyView

SAMPLED, GUIDE = MODEL_SERIES[DEAN_KAWASAKI], MODEL_SERIES[LINEARISED]
PROBABILITY = "With a few particles in each cell nearly every path goes negative; with many, none."
NORM = "The paper's exponential bound is a straight line on these axes."
DEPTH = 1e-6  # the least that an axis shows, as a share of the greatest
HEADROOM = 5  # since a whole path goes lower than any one time


def _points(picture: Picture, x: xr.DataArray, data: xr.Dataset, quantity: str) -> None:
    part = data.sel(quantity=quantity) if "sampled" in data else data
    picture.points(SAMPLED.name, x, part, "sampled")


def _probability(data: xr.Dataset) -> Picture:
    x = log_axis("particles per cell, on average", data.particles_per_cell)
    y = log_axis("probability that ρ < 0", [DEPTH, 1])
    guide = GUIDE.titled("Linearised, at its worst node and time")
    picture = Picture(x, y, (guide.line(), *SAMPLED.titled("Dean–Kawasaki, ever").marks()))
    picture.line(GUIDE.name, data.particles_per_cell, data.gaussian_probability)
    _points(picture, data.particles_per_cell, data, "probability")
    return picture


class Negativity(StudyView):
    study = negativity

    def cards(self) -> list[Card]:
        return [
            Card("negative-probability", "How often", PROBABILITY, _probability),
            Card("negative-norm", "How far", NORM, self._norm),
        ]

    def _norm(self, data: xr.Dataset) -> Picture:
        dimension = self.state.experiment.dimension
        root = f"√(N h{superscript(dimension) if dimension > 1 else ''})"
        top = HEADROOM * fit([data.gaussian_norm], log=True)[1]
        y = log_axis("E[sup ‖ρ⁻‖²]^½", [DEPTH * top / HEADROOM, top])
        decay = replace(SAMPLED.line(), name="fitted decay", label="fit", width=1.5)
        guide = GUIDE.titled("Linearised, at its worst time").line()
        layers, key = (guide, decay, *SAMPLED.marks()), "The fit waits for three resolved points."
        rate = float(data.get("decay_rate", math.nan))
        if math.isfinite(rate):
            found = with_error(rate, float(data.decay_rate_standard_error))
            key = f"The fit is exp(−c {root}), with c = {found}."
        picture = Picture(Axis(root, fit([data.root])), y, layers, key)
        picture.line(GUIDE.name, data.root, data.gaussian_norm)
        _points(picture, data.root, data, "norm")
        picture.add(decay.name, x=[], y=[])
        if math.isfinite(rate):
            x, norm = picture.data[f"{SAMPLED.name} sampled"].values()
            picture.line(decay.name, x, np.exp(np.log(norm).mean() - rate * (x - x.mean())))
        return picture
