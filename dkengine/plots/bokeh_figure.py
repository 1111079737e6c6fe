"""Styling of a live Bokeh figure for which HoloViews has no options. Call these from a hook."""

import weakref
from collections.abc import Callable
from typing import Any

from bokeh.models import (
    BasicTicker,
    BasicTickFormatter,
    BoxZoomTool,
    CustomJS,
    CustomJSTickFormatter,
    HoverTool,
    NoOverlap,
    ResetTool,
    Tool,
)
from holoviews.plotting.bokeh import ElementPlot

from dkengine.plots.csv_export import series_name

# A finger on a figure scrolls the page, unless the zoom is switched on.
SCROLL_ON_TOUCH = 'if (matchMedia("(pointer: coarse)").matches) zoom.active = false'

# Bokeh's own writes 2.000e+9, for which small figures have no room.
TICK_TEXT = """
const step = Math.abs(ticks[1] - ticks[0])
const value = Math.abs(tick) < 1e-9 * step ? 0 : Number(tick.toPrecision(12))
const size = Math.max(...ticks.map(Math.abs))
const plain = value === 0 || (1e-3 <= size && size < 1e5)
return (plain ? String(value) : value.toExponential()).replace("+", "").replaceAll("-", "−")
"""


Hook = Callable[[Any, Any], None]


def weak_hook(method: Hook) -> Hook:
    """A method as a hook. HoloViews keeps a plot's options for as long as the plot lives, so the
    method itself would keep the plot's owner, and with it the plot, for ever."""
    reference = weakref.WeakMethod(method)

    def hook(rendered: Any, plot: Any) -> None:
        if alive := reference():
            alive(rendered, plot)

    return hook


def set_up_figure(figure: Any, name: str, more_tools: list[Tool]) -> None:
    """Gives a new figure its name, light axes, and tools to hover, zoom and reset.

    The server is not told what a visitor zooms into or hides (`syncable`). So an update undoes
    neither, and a zoom lasts until the plot's own limits change.
    """
    figure.update(name=name, outline_line_color=None)
    figure.output_backend = "canvas"  # WebGL is slower without a graphics card
    figure.syncable = figure.x_range.syncable = figure.y_range.syncable = False
    for axis in figure.axis:
        axis.update(minor_tick_line_color=None, major_tick_in=0, major_tick_out=4)
        axis.update(axis_label_standoff=3, syncable=False)
        _shorten_ticks(axis)
        if isinstance(axis.ticker, BasicTicker):
            axis.ticker.desired_num_ticks = 5
    _set_up_tools(figure, more_tools)


def _shorten_ticks(axis: Any) -> None:
    """Of a linear axis or a colour bar."""
    if axis.formatter == "auto" or isinstance(axis.formatter, BasicTickFormatter):
        axis.update(formatter=CustomJSTickFormatter(code=TICK_TEXT))
        if isinstance(axis.ticker, BasicTicker):
            axis.major_label_policy = NoOverlap(min_distance=4)


def _set_up_tools(figure: Any, more: list[Tool]) -> None:
    zoom = next(tool for tool in figure.tools if isinstance(tool, BoxZoomTool))
    zoom.syncable = False
    hovers = [tool for tool in figure.tools if isinstance(tool, HoverTool)]
    for hover in hovers:
        hover.visible = False  # its button; the tool stays on
    tools = [zoom, ResetTool(), *more, *hovers]
    figure.toolbar.update(tools=tools, active_drag=zoom, active_scroll=None, logo=None)
    figure.js_on_change("inner_width", CustomJS(args={"zoom": zoom}, code=SCROLL_ON_TOUCH))
    figure.js_on_event("doubletap", CustomJS(code="cb_obj.origin.reset.emit()"))


def update_layers(rendered: Any) -> None:
    """Names new renderers after their series, and brings colour bars and legends up to date.

    `rendered` is the HoloViews plot that a hook is given.
    """
    for layer in rendered.traverse(specs=[ElementPlot]):
        if (renderer := layer.handles.get("glyph_renderer")) and renderer.syncable:
            renderer.name = series_name(layer.current_frame)
            renderer.syncable = renderer.data_source.syncable = False
            # Nothing is selected or muted here, and HoloViews would update each of these.
            renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
        if bar := layer.handles.get("colorbar"):
            _shorten_ticks(bar)
            # HoloViews sets the title only once.
            bar.update(title=layer.current_frame.vdims[0].label, title_text_font_style="normal")
            bar.update(bar_line_color=None, background_fill_alpha=0, padding=4, syncable=False)
    for legend in rendered.state.legend:
        _update_legend(legend, rendered.state.renderers)


def _update_legend(legend: Any, renderers: list[Any]) -> None:
    if legend.syncable:
        legend.update(syncable=False, border_line_color=None)
        legend.update(margin=3, label_standoff=3, glyph_height=12, glyph_width=19)
        legend.update(background_fill_alpha=0, inactive_fill_alpha=0)
    legend.click_policy = "hide"
    # A layer that has left the plot stays in the figure, hidden and with its old data. A click on
    # the legend must not show it. `tags` remembers an entry's layers for when they come back.
    for item in legend.items:
        item.tags = sorted({*item.tags, *(renderer.id for renderer in item.renderers)})
        present = [r for r in renderers if r.id in item.tags and r.visible]
        item.update(visible=bool(present), renderers=present or list(item.renderers))
