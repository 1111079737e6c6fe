"""What a card needs of a Bokeh figure, beyond the options that HoloViews has."""

from typing import Any

from bokeh.models import BasicTicker, BoxZoomTool, CustomJS, HoverTool, ResetTool, SaveTool
from holoviews.plotting.bokeh import ElementPlot

from dkengine.plots.csv_export import series_name

LEGEND_STYLE = """
.bk-grid { display: flex; flex-wrap: wrap; gap: 0 0.5rem !important; }
.bk-grid { max-width: 100cqw; padding-bottom: 0.3rem; }
:host { left: -3.4rem !important; }
.bk-item .bk-label { min-width: 0 !important; color: var(--ink) !important; }
.bk-item .bk-label { font: 0.88rem/1.4 var(--font) !important; }
.bk-inactive { opacity: 0.5; text-decoration: line-through; }
"""
TOOLBAR_STYLE = """
.bk-divider, .bk-logo { display: none !important; }
.bk-active { border-color: transparent !important; }
"""
# A finger on a figure scrolls the page, unless the zoom is switched on.
SCROLL_ON_TOUCH = 'if (matchMedia("(pointer: coarse)").matches) zoom.active = false'


def fit_to_card(rendered: Any, name: str, title: str) -> None:
    """Call this from a hook, with the HoloViews plot that the hook is given.

    The server is not told what a visitor zooms into or hides (`syncable`). So an update undoes
    neither, and a zoom lasts until the plot's own limits change.
    """
    figure = rendered.state
    if figure.name != name:
        _set_up_figure(figure, name, title)
        _set_up_tools(figure)
    for layer in rendered.traverse(specs=[ElementPlot]):
        if (renderer := layer.handles.get("glyph_renderer")) and renderer.syncable:
            renderer.name = series_name(layer.current_frame)
            renderer.syncable = renderer.data_source.syncable = False
            # Nothing is selected or muted here, and HoloViews would update each of these.
            renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
        if bar := layer.handles.get("colorbar"):
            # HoloViews sets the title only once.
            bar.update(title=layer.current_frame.vdims[0].label, title_text_font_style="normal")
            bar.update(bar_line_color=None, background_fill_alpha=0, padding=4, syncable=False)
    for legend in figure.legend:
        _update_legend(legend, figure.renderers)


def _set_up_figure(figure: Any, name: str, title: str) -> None:
    figure.update(
        name=name,
        html_attributes={"role": "figure", "aria-label": title},
        output_backend="canvas",  # WebGL is slower without a graphics card
        outline_line_color=None,
    )
    figure.syncable = figure.x_range.syncable = figure.y_range.syncable = False
    for axis in figure.axis:
        axis.update(minor_tick_line_color=None, major_tick_in=0, major_tick_out=4)
        axis.update(axis_label_standoff=3, syncable=False)
        if isinstance(axis.ticker, BasicTicker):
            axis.ticker.desired_num_ticks = 5


def _set_up_tools(figure: Any) -> None:
    zoom = BoxZoomTool(syncable=False)
    hovers = [tool for tool in figure.tools if isinstance(tool, HoverTool)]
    for hover in hovers:
        hover.visible = False  # its button; the tool stays on
    tools = [zoom, ResetTool(), SaveTool(filename=figure.name), *hovers]
    figure.toolbar.update(tools=tools, active_drag=zoom, active_scroll=None)
    figure.toolbar.update(logo=None, stylesheets=[TOOLBAR_STYLE])
    figure.js_on_change("inner_width", CustomJS(args={"zoom": zoom}, code=SCROLL_ON_TOUCH))
    figure.js_on_event("doubletap", CustomJS(code="cb_obj.origin.reset.emit()"))


def _update_legend(legend: Any, renderers: list[Any]) -> None:
    if not legend.stylesheets:
        legend.update(stylesheets=[LEGEND_STYLE], syncable=False, border_line_color=None)
        legend.update(margin=3, label_standoff=3, glyph_height=12, glyph_width=19)
        legend.update(background_fill_alpha=0, inactive_fill_alpha=0)
    legend.click_policy = "hide"
    # A layer that has left the plot stays in the figure, hidden and with its old data. A click on
    # the legend must not show it. `tags` remembers an entry's layers for when they come back.
    for item in legend.items:
        item.tags = sorted({*item.tags, *(renderer.id for renderer in item.renderers)})
        present = [r for r in renderers if r.id in item.tags and r.visible]
        item.update(visible=bool(present), renderers=present or list(item.renderers))
