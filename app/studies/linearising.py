"""Dean–Kawasaki against linearised: a second moment and a third, at two numbers of particles."""

from dataclasses import replace
from functools import partial

import xarray as xr

from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED
from dkengine.schemes import SCHEMES
from dkengine.studies import against_linearised

from ..ui.html import Content
from .axes import h_axis
from .controls import relative_switch
from .errors import add_slope, error_picture
from .picture import Picture, layers_of
from .series import MODEL_SERIES, Series
from .view import Card, StudyView

PALER = {DEAN_KAWASAKI: "#6DB8E6", LINEARISED: "#F2A765"}
SECOND = "Both models have the same second moments, so their curves coincide."
THIRD = "The linearised model's third moment is zero, so no finer grid shrinks its error."


def _series(model: str, larger: bool, particles: int) -> Series:
    series = MODEL_SERIES[model].titled(f"{MODEL_SERIES[model].label}, N = {particles:,}")
    return (
        replace(series, name=f"{model} at the larger N", colour=PALER[model]) if larger else series
    )


class Linearising(StudyView):
    study = against_linearised

    def cards(self) -> list[Card]:
        return [
            Card("second-moment", "Second moment", SECOND, partial(self._picture, 0)),
            Card("third-moment", "Third moment", THIRD, partial(self._picture, 1)),
        ]

    def controls(self) -> Content:
        return relative_switch(self.state)

    def _picture(self, moment: int, data: xr.Dataset) -> Picture:
        data = data.isel(moment=moment)
        parts = {
            _series(model, bool(n), particles): data.sel(model=model, particles=particles)
            for n, particles in enumerate(data.particles.values.tolist())
            for model in EQUATIONS
        }
        curves = {series.name: part for series, part in parts.items()}
        picture = error_picture(
            h_axis(data), data.h.values, curves, layers_of(parts), self.state.relative
        )
        order = SCHEMES[self.state.experiment.scheme].order
        add_slope(picture, _series(DEAN_KAWASAKI, True, 0).name, "h", order)
        return picture
