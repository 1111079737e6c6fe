"""The frame that every plot stands in: title, controls, legend, caption, saving and embedding."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import param
from numpy.typing import ArrayLike

from .chart import Axis, Chart, fit
from .figures import empty_figure
from .form import Form, module
from .html import Content, Html, tag
from .packets import pack
from .widgets import button

Data = Mapping[str, Mapping[str, ArrayLike]]  # columns, by the name of their layer

TOOLS = (
    ("Save image", "image", "Save this plot as a PNG image"),
    ("Save data", "table", "Save this plot's data as CSV"),
    ("Copy embed link", "embed", "Copy a link that shows this plot alone, for slides"),
)


class Plot(Form):
    """`key` names the plot in links (embed=KEY), and `caption` says what to look at.

    `controls` and `footer` give markup for above and below the figure, and are asked again by
    `refresh` and `draw`.
    """

    figure = param.String()
    packet = param.Bytes(default=b"")

    _esm = module("plot")

    def __init__(
        self,
        key: str,
        title: str,
        caption: Content,
        controls: Callable[[], Content] = Html,
        footer: Callable[[], Content] = Html,
        **params: Any,
    ) -> None:
        self.key, self.title, self.caption = key, title, caption
        self._controls, self._footer = controls, footer
        self.chart: Chart | None = None
        self.data: Data = {}
        super().__init__(self._frame, **params)

    def _frame(self) -> Html:
        tools = (
            button(label, None, tip, icon=icon, kind="icon", data_local=icon)
            for label, icon, tip in TOOLS
        )
        return tag(
            "section.card.plot",
            tag(
                "header",
                tag("h2", self.title),
                tag("div.options", self._controls()),
                tag("div.tools", tools),
            ),
            tag("div.legend", data_keep=True, role="group", aria_label="Legend"),
            tag("div.canvas", data_keep=True, role="img", aria_label=f"Plot: {self.title}"),
            tag("div.footer", self._footer()),
            tag("p.caption", self.caption),
            data_plot=self.key,
            aria_label=self.title,
        )

    def draw(self, chart: Chart, data: Data, **extras: Any) -> None:
        """Replaces all that is drawn. Layers without data stay empty, and NaN leaves a gap.

        A new sequence of layers costs the browser a new figure; labels, limits and data are cheap.
        """
        arrays = {name: _arrays(columns) for name, columns in data.items()}
        x, y = _fitted(chart.x, arrays, ("x",)), _fitted(chart.y, arrays, ("y", "low", "high"))
        self.chart, self.data = replace(chart, x=x, y=y), arrays
        figure = empty_figure(chart)
        unlabelled = [replace(layer, label="") for layer in chart.layers]
        content = {
            "figure": zlib.crc32(f"{figure}{unlabelled}".encode()),
            "x": vars(x),
            "y": vars(y),
            "colours": chart.colours and vars(chart.colours),
            "aspect": chart.aspect,
            "layers": [vars(layer) | {"palette": None} for layer in chart.layers],
            "data": arrays,
        }
        self.param.update(figure=f"{content['figure']} {figure}", packet=pack(content | extras))
        self.refresh()

    def clear(self) -> None:
        """Takes the data away, and leaves the axes."""
        if self.chart:
            self.draw(self.chart, {})


def _arrays(columns: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: [str(text) for text in values] if name == "text" else np.asarray(values, float)
        for name, values in columns.items()
    }


def _fitted(axis: Axis, data: Data, names: tuple[str, ...]) -> Axis:
    columns = (layer[name] for layer in data.values() for name in names if name in layer)
    return axis if axis.limits else replace(axis, limits=fit(columns, axis.log))
