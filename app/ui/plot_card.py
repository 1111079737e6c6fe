"""The card that every plot stands in: title, controls, HoloViews pane, caption and export."""

from collections.abc import Sequence
from html import escape
from io import StringIO
from pathlib import Path
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import panel as pn
from bokeh.models import BoxZoomTool, CustomJS, HoverTool, ResetTool, SaveTool
from panel.viewable import Viewable

from dkengine.plots.csv_export import to_csv

STATIC = Path(__file__).parents[1] / "static"
CARD_STYLE = (STATIC / "plot_card.css").read_text(encoding="utf-8")
LEGEND_STYLE = """
.bk-grid { display: flex; flex-wrap: wrap; gap: 0 0.6rem !important; }
.bk-grid { max-width: calc(100cqw - 6rem); }
.bk-item .bk-label { color: var(--ink) !important; font: 0.88rem/1.4 var(--font) !important; }
.bk-inactive { opacity: 0.5; text-decoration: line-through; }
"""
TOOLBAR_STYLE = ".bk-divider { display: none; }"
EXPORT_STYLE = """
:host .bk-btn, :host .bk-btn a { padding: 0; border: 0; background: none !important; }
:host .bk-btn, :host .bk-btn a { color: var(--faint) !important; font: 600 0.85rem var(--font); }
"""
COPY_LINK = 'import(new URL("app/static/tab.js", location)).then((tab) => tab.copy_link(more))'


def text(content: str, kind: str) -> pn.pane.HTML:
    """A pane of trusted HTML, which cards.css styles by its `kind`."""
    return pn.pane.HTML(content, css_classes=[kind], margin=0, disable_math=True)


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
        self.heading, self.caption = text(escape(title), "heading"), text(caption, "caption")
        self.pane = pn.pane.HoloViews(
            backend="bokeh", linked_axes=False, sizing_mode="stretch_both", margin=0
        )
        self._pipe = hv.streams.Pipe()
        self._figure_kind: tuple[Any, ...] = ()

        async def data_file() -> StringIO:
            return StringIO(await self.csv())

        style: dict[str, Any] = {"margin": 0, "stylesheets": [EXPORT_STYLE]}
        download = pn.widgets.FileDownload(
            callback=data_file,
            filename=f"{key}.csv",
            label="CSV",
            description="Save this plot's data as CSV",
            css_classes=["export"],
            **style,
        )
        embed = pn.widgets.Button(
            label="Embed", description="Copy a link that shows this plot alone, for slides", **style
        )
        embed.js_on_click(args={"more": f"&embed={key}"}, code=COPY_LINK)
        sheet: dict[str, Any] = {"margin": 0, "stylesheets": [CARD_STYLE]}
        super().__init__(
            pn.Row(self.heading, *controls, download, embed, css_classes=["header"], **sheet),
            pn.Column(self.pane, css_classes=["figure"], **sheet),
            *footer,
            self.caption,
            css_classes=["card", f"plot-{key}"],
            **sheet,
        )

    @property
    def plot(self) -> Any:
        """The object last drawn, or None."""
        return self._pipe.data

    def draw(self, plot: Any, kind: Any = None) -> None:
        """Sends an Element, Overlay or Layout to the figure.

        HoloViews cannot change a figure's type or its axes' scales, so those changes build a new
        figure. So does a change of `kind`, which is for plots that have nothing in common.
        """
        for part in plot if isinstance(plot, hv.Layout) else [plot]:
            hooks = [*part.opts.get("plot", "bokeh").kwargs.get("hooks", ()), self._adapt]
            part.opts(backend="bokeh", hooks=hooks, responsive=True, active_tools=["box_zoom"])
            part.traverse(specs=[hv.Element])[0].opts(backend="bokeh", framewise=True)
        options = [item.opts.get("plot", "bokeh").kwargs for item in plot.traverse()]
        scales = [any(own.get(name) for own in options) for name in ("logx", "logy")]
        figure_kind = (kind, type(plot), *scales)
        if figure_kind == self._figure_kind:
            self._pipe.send(plot)
        else:
            self._figure_kind, self._pipe = figure_kind, hv.streams.Pipe(data=plot)
            self.pane.object = hv.DynamicMap(lambda data: data, streams=[self._pipe], cache_size=1)

    def erase(self) -> None:
        """Takes the data away, and leaves the axes and the legend."""
        if self.plot is not None and any(self.plot.traverse(len, [hv.Element])):
            self.draw(
                self.plot.map(lambda layer: layer.clone([]), hv.Element), self._figure_kind[0]
            )

    async def csv(self) -> str:
        return to_csv(self.plot)

    def _adapt(self, rendered: Any, _: Any) -> None:
        """A HoloViews hook, which fits the Bokeh figure to the card after each update."""
        figure = rendered.state
        if figure.name != self.key:
            self._prepare(figure)
        for renderer in figure.renderers:
            # The server is not told what a visitor hides, so an update does not show it again.
            renderer.syncable = renderer.data_source.syncable = False
            renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
        for legend in figure.legend:
            if not legend.stylesheets:
                legend.update(stylesheets=[LEGEND_STYLE], syncable=False, border_line_color=None)
                legend.update(margin=1, label_standoff=3, glyph_height=12, glyph_width=22)
                legend.update(background_fill_alpha=0, inactive_fill_alpha=0)
            legend.click_policy = "hide"
            for item in legend.items:
                item.visible = any(renderer.visible for renderer in item.renderers)

    def _prepare(self, figure: Any) -> None:
        figure.update(
            name=self.key,
            html_attributes={"role": "figure", "aria-label": self._title},
            output_backend="canvas",  # WebGL is slower without a graphics card
            outline_line_color=None,
        )
        # Nor is it told of a zoom, which so lasts until the plot's own limits change.
        figure.syncable = figure.x_range.syncable = figure.y_range.syncable = False
        for axis in figure.axis:
            axis.update(minor_tick_line_color=None, major_tick_in=0, major_tick_out=4)
            axis.axis_label_standoff = 3
        zoom, hovers = BoxZoomTool(), [t for t in figure.tools if isinstance(t, HoverTool)]
        for hover in hovers:
            hover.visible = False  # its button; the tool stays on
        tools = [zoom, ResetTool(), SaveTool(filename=self.key), *hovers]
        figure.toolbar.update(tools=tools, active_drag=zoom, logo=None, stylesheets=[TOOLBAR_STYLE])
        figure.toolbar.active_scroll = None
        figure.js_on_event("doubletap", CustomJS(code="cb_obj.origin.reset.emit()"))
