"""Error against h, for one scheme or for several laid over each other."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from dkengine.models import DEAN_KAWASAKI
from dkengine.studies import error_against_h

from ..live.numbers import figure
from ..settings.page_state import RESTARTS
from ..ui.form import Form
from ..ui.html import Content, tag
from ..ui.widgets import setter, switch
from . import controls
from .axes import h_axis
from .errors import add_slope, error_picture, fitted, power
from .picture import Picture, layers_of
from .series import MODEL_SERIES, SCHEME_SERIES
from .view import STYLE, Card, StudyView

LIMIT = "dt → 0"
NO_FIT = "A dash means no fit: the error changes sign, or too few grids resolve it."


def _orders(data: xr.Dataset) -> xr.DataArray:
    return data.limit_order if "limit_order" in data else data.order


def _order_cell(order: float, vanishes: bool) -> Content:
    return tag("td", "zero" if vanishes else figure(order, 2) if math.isfinite(order) else "–")


class AgainstH(StudyView):
    study = error_against_h
    columns = '"a b" 1fr / 5fr 2fr'
    restarts_on = (*RESTARTS, "overlay", "limit")

    def cards(self) -> list[Card]:
        return [Card("error-against-h", self.study.title, self.study.claim, self._picture)]

    @cached_property
    def table(self) -> Form:
        return Form(self._table, stylesheets=[STYLE])

    def shown(self) -> list[Form]:
        return [*super().shown(), self.table]

    def options(self) -> dict[str, Any]:
        schemes = controls.chosen_schemes(self.state, self.state.overlay)
        return {"schemes": schemes, "limit": self.state.limit}

    def controls(self) -> Content:
        state, tip = (
            self.state,
            "Add the exact curves as dt → 0, which the time step does not floor",
        )
        return [
            controls.moment_select(state),
            controls.scheme_buttons(state, "overlay"),
            switch(LIMIT, state.limit, setter(state, "limit"), tip),
            controls.relative_switch(state),
        ]

    def _picture(self, data: xr.Dataset) -> Picture:
        data = controls.of_moment(data, self.state).sel(model=DEAN_KAWASAKI)
        schemes = data.scheme.values.tolist()
        series = (
            {schemes[0]: MODEL_SERIES[DEAN_KAWASAKI]} if len(schemes) == 1 else {**SCHEME_SERIES}
        )
        curves = {}
        for scheme in schemes:
            curves[series[scheme].name] = curve = data.sel(scheme=scheme)
            series[scheme] = series[scheme].titled(fitted(scheme, "order", _orders(curve)))
        layers = (*(s.limit(LIMIT) for s in series.values()), *layers_of(series.values()))
        picture = error_picture(h_axis(data), data.h.values, curves, layers, self.state.relative)
        for order, name in {int(curve.declared_order): n for n, curve in curves.items()}.items():
            if "limit_error" in data:
                add_slope(picture, f"{name} limit", "h", order)
            elif len(line := picture.data[name]["y"]):
                floored = curves[name].error.values < 2 * float(curves[name].time_step_floor)
                picture.slope(data.h, np.where(floored, np.nan, line), order, power("h", order))
        return picture

    def _table(self) -> Content:
        caption = (
            "Slopes over the three finest usable grids, beside the order each scheme declares."
        )
        return tag(
            "section.card",
            tag("header", tag("h2", "Fitted orders")),
            tag("div.scroll", None if self.data is None else self._rows(self.data), tabindex=0),
            tag("p.caption", caption, " ", NO_FIT),
            aria_label="Fitted orders",
        )

    def _rows(self, data: xr.Dataset) -> Content:
        orders = _orders(data).sel(model=DEAN_KAWASAKI).transpose("moment", "scheme").values
        rows = (
            tag("tr", tag("th", str(moment), scope="row"), (_order_cell(o, zero) for o in row))
            for moment, row, zero in zip(
                data.moment.values, orders, data.vanishes.values, strict=True
            )
        )
        names = (tag("th", str(name), scope="col") for name in data.scheme.values)
        declared = (tag("td", str(order)) for order in data.declared_order.values)
        return tag(
            "table.orders",
            tag("thead", tag("tr", tag("th", "moment", scope="col"), names)),
            tag("tbody", rows, tag("tr.declared", tag("th", "declared", scope="row"), declared)),
        )
