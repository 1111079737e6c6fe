"""The card that every plot stands in: title, controls, HoloViews pane, caption and export."""

import threading
from collections.abc import Callable, Sequence
from html import escape
from io import StringIO
from pathlib import Path
from typing import Any

import holoviews as hv
import panel as pn
from panel.viewable import Viewable

from dkengine.plots.bokeh_figure import weak_hook
from dkengine.plots.csv_export import to_csv
from dkengine.plots.plot_values import PlotValues, write_values

from .figure_hook import fit_to_card
from .inputs import button, set_attributes, svg_icon, widget
from .safe_html import html_pane

STATIC = Path(__file__).parents[1] / "static"
CARD_STYLE = (STATIC / "plot_card.css").read_text(encoding="utf-8")
# HoloViews is not thread-safe, and newer versions of Bokeh change each tab on a thread.
DRAWING = threading.RLock()
DOWNLOAD_STYLE = """
:host .bk-btn { padding: 0; border: 0; background: none !important; }
:host .bk-btn a { color: var(--faint); }
:host .bk-btn a { display: flex; align-items: center; height: 2rem; padding: 0; font-size: 0; }
"""


def text(source: str, classes: str, styled: bool = False) -> pn.pane.HTML:
    """A pane of trusted HTML. If `styled`, plot_card.css reaches the elements inside it too."""
    return html_pane(source, classes, disable_math=True, stylesheets=[CARD_STYLE] * styled)


def card_row(*parts: Viewable, kind: str) -> pn.Row:
    return pn.Row(*parts, css_classes=[kind], margin=0, stylesheets=[CARD_STYLE])


class PlotCard(pn.Column):
    """Shows the HoloViews objects given to `draw`, one after another, in one figure.

    `key` names the plot in links (embed=KEY). `controls` stand beside the title, and `footer`
    between the plot and the caption. `heading` and `caption` are HTML panes.
    """

    def __init__(
        self,
        key: str,
        title: str,
        caption: str = "",
        controls: Sequence[Viewable] = (),
        footer: Sequence[Viewable] = (),
    ) -> None:
        self.key, self._title = key, title
        self.heading, self.caption = text(escape(title), "card-title"), text(caption, "caption")
        self.pane = pn.pane.HoloViews(
            backend="bokeh", linked_axes=False, sizing_mode="stretch_both", margin=0
        )
        self._pipe = hv.streams.Pipe()
        self._figure_kind: tuple[Any, ...] = ()
        self._rendered: Any = None  # the HoloViews plot of the figure
        self._outline: tuple[str, ...] = ()  # of the values that HoloViews last drew
        self._build: Callable[[], Any] | None = None  # the object, if only its values were written

        async def data_file() -> StringIO:
            return StringIO(await self.csv())

        download = widget(
            pn.widgets.FileDownload,
            callback=data_file,
            filename=f"{key}.csv",
            label="Save data",
            icon=svg_icon("table"),
            icon_size="1.2rem",
            tip="Save this plot's data as CSV",
            classes="icon plain export",
            stylesheets=[DOWNLOAD_STYLE],
        )
        tip = "Copy a link that shows this plot alone, for slides"
        embed = button("Copy embed link", None, tip, "embed", classes="icon plain embed")
        set_attributes(embed, local="link", link_suffix=f"&embed={key}")
        self.header = card_row(self.heading, *controls, download, embed, kind="card-header")
        self._area = card_row(self.pane, kind="figure")
        super().__init__(
            self.header,
            self._area,
            *footer,
            self.caption,
            css_classes=["card", f"plot-{key}"],
            margin=0,
            stylesheets=[CARD_STYLE],
        )

    @property
    def plot(self) -> Any:
        """The object last drawn, or None."""
        return self._build() if self._build else self._pipe.data

    def draw(self, plot: Any, kind: Any = None) -> None:
        """Sends an Element, Overlay or Layout to the figure.

        HoloViews cannot change a figure's type or its axes' scales, so those changes build a new
        figure. So does a change of `kind`, which is for plots that have nothing in common.
        """
        with DRAWING:
            self._draw(plot, kind)

    def _draw(self, plot: Any, kind: Any) -> None:
        self._rendered, self._outline, self._build = None, (), None
        for part in plot if isinstance(plot, hv.Layout) else [plot]:
            own = part.opts.get("plot", "bokeh").kwargs
            hooks = [*own.get("hooks", ()), weak_hook(self.adapt)]
            stretch = "frame_width" not in own
            part.opts(backend="bokeh", hooks=hooks, responsive=stretch, active_tools=["box_zoom"])
            part.traverse(specs=[hv.Element])[0].opts(backend="bokeh", framewise=True)
        if isinstance(plot, hv.Layout):
            plot.opts(backend="bokeh", toolbar="right")
        self._area.css_classes = ["figure"]
        options = [item.opts.get("plot", "bokeh").kwargs for item in plot.traverse()]
        scales = [any(own.get(name) for own in options) for name in ("logx", "logy")]
        figure_kind = (kind, type(plot), *scales)
        before, self._figure_kind = self._figure_kind, ()  # after a failure, a new figure is built
        if figure_kind == before:
            with pn.io.hold(freeze=True):  # or Bokeh lists the page's models for each figure
                self._pipe.send(plot)
        else:
            self._pipe = hv.streams.Pipe(data=plot)
            self.pane.object = hv.DynamicMap(lambda data: data, streams=[self._pipe], cache_size=1)
        self._figure_kind = figure_kind

    def update(self, values: PlotValues, build: Callable[[], Any]) -> None:
        """Shows the overlay that `build` makes of these values. It is built only if its layers or
        its labels are new; otherwise the values go straight into the figure."""
        if values.outline != self._outline or not self.write(values, build):
            self.draw(build())
            self._outline = values.outline

    def write(self, values: PlotValues, build: Callable[[], Any]) -> bool:
        """Puts the values into the figure, if it has their layers."""
        if written := bool(self._rendered and write_values(self._rendered, values)):
            self._build, self._area.css_classes = build, ["figure"]
        return written

    def dim(self) -> None:
        """Marks the plot as out of date until the next `draw`."""
        self._area.css_classes = ["figure", "outdated"]

    async def csv(self) -> str:
        return to_csv(self.plot)

    def adapt(self, rendered: Any, _: Any) -> None:
        """The hook that HoloViews calls after it has built or updated a figure."""
        self._rendered = rendered
        fit_to_card(rendered, self.key, self._title)
