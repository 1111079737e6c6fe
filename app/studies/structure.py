"""The structure factor: model beside model, and scheme beside scheme."""

from collections.abc import Iterable
from typing import Any

import xarray as xr

from dkengine.models import DEAN_KAWASAKI, MODELS
from dkengine.studies import structure_factor

from ..settings.page_state import RESTARTS
from ..ui.chart import Axis, Layer, fit
from ..ui.html import Content
from .controls import chosen_schemes, scheme_buttons
from .picture import Picture, layers_of
from .series import MODEL_SERIES, SCHEME_SERIES
from .view import Card, StudyView

MODELS_CAPTION = "Particles fluctuate equally in all short waves; a scheme may not."
SCHEMES_CAPTION = (
    "At equilibrium fv is flat, as particles are; fd2 damps short waves by cos²(kh/2)."
)


def _frame(data: xr.Dataset, layers: Iterable[Layer]) -> Picture:
    top = 1.15 * fit([data.exact, data.equilibrium, [0, 1]])[1]
    x = Axis("wavenumber k", (0, 1.03 * data.k.item(-1)))
    return Picture(x, Axis("S(k)", (-0.02, top)), layers)


def _models(data: xr.Dataset) -> Picture:
    picture, own = _frame(data, layers_of(MODEL_SERIES.values())), data.isel(scheme=0)
    picture.title = f"Structure factor with {own.scheme.item()}"
    for model in MODELS:
        part = own.sel(model=model)
        picture.line(model, data.k, part.exact)
        picture.points(model, data.k, part, "sampled")
    return picture


def _schemes(data: xr.Dataset) -> Picture:
    series = SCHEME_SERIES.values()
    picture = _frame(data, (*(s.limit("equilibrium") for s in series), *layers_of(series)))
    for scheme in data.scheme.values.tolist():
        part = data.sel(model=DEAN_KAWASAKI, scheme=scheme)
        picture.line(f"{scheme} limit", data.k, part.equilibrium)
        picture.line(scheme, data.k, part.exact)
        picture.points(scheme, data.k, part, "sampled")
    return picture


class Structure(StudyView):
    study = structure_factor
    restarts_on = (*RESTARTS, "compare")

    def cards(self) -> list[Card]:
        return [
            Card("structure-models", self.study.title, MODELS_CAPTION, _models),
            Card("structure-schemes", "Dean–Kawasaki, by scheme", SCHEMES_CAPTION, _schemes),
        ]

    def options(self) -> dict[str, Any]:
        return {"schemes": chosen_schemes(self.state, self.state.compare)}

    def controls(self) -> Content:
        return scheme_buttons(self.state, "compare")
