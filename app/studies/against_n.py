"""Error against N, as it is and relative to the moment."""

from functools import partial

import xarray as xr

from dkengine.models import DEAN_KAWASAKI, EQUATIONS
from dkengine.studies import error_against_n

from ..ui.html import Content
from .axes import n_axis
from .controls import moment_select, of_moment
from .errors import add_slope, error_picture, fitted, power
from .picture import Picture, layers_of
from .series import MODEL_SERIES
from .view import Card, StudyView

CAPTION = "Even moments follow the paper's bound N^(−|j|/2), and odd ones fall faster than it."


class AgainstN(StudyView):
    study = error_against_n

    def cards(self) -> list[Card]:
        return [
            Card("error-against-n", self.study.title, CAPTION, partial(self._picture, False)),
            Card(
                "relative-error", "Relative error", self.study.claim, partial(self._picture, True)
            ),
        ]

    def controls(self) -> Content:
        return moment_select(self.state)

    def _picture(self, relative: bool, data: xr.Dataset) -> Picture:
        data = of_moment(data, self.state)
        curves = {model: data.sel(model=model) for model in EQUATIONS}
        series = [MODEL_SERIES[model] for model in EQUATIONS]
        if not relative:
            series = [s.titled(fitted(s.label, "slope", curves[s.name].slope)) for s in series]
        picture = error_picture(
            n_axis(data), data.particles.values, curves, layers_of(series), relative
        )
        if relative:
            return picture
        bound, true = float(data.bound_slope), float(data.expected_slope)
        add_slope(picture, DEAN_KAWASAKI, "N", true)
        if bound != true:
            curve = picture.data[DEAN_KAWASAKI]
            picture.slope(curve["x"][::-1], curve["y"][::-1], bound, power("N", bound))
        return picture
