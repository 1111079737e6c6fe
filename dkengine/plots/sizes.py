"""The sizes that `dk.plot` gives results and paths, for a notebook or a file."""

from typing import Any

import holoviews as hv

from dkengine.plots.style import UNFRAMED, Plot, styled


def sized(plot: Plot, aspect: float = 1.0) -> Plot:
    """Sizes go on each panel's first layer, so they survive `*`, and `.opts` overrides them.

    `aspect` is the width of an image over its height.
    """
    panels = plot.values() if isinstance(plot, hv.Layout) else [plot]
    images = bool(plot.traverse(specs=[hv.Image, hv.QuadMesh]))
    for panel in panels:
        for frame in panel.values() if isinstance(panel, hv.HoloMap) else [panel]:
            if images:
                _size_image(frame, len(panels) > 1, aspect)
            else:
                _size_chart(frame, len(panels) > 1)
    if isinstance(plot, hv.Layout):
        spacing = {"hspace": 0.08} if images else {"hspace": 0.3, "vspace": 0.5, "fig_inches": 5}
        matplotlib = {"sublabel_format": "", **spacing}
        styled(plot.cols(4 if images else 2), title="", matplotlib=matplotlib)
    return plot


def _size_image(frame: hv.Overlay | hv.Element, small: bool, aspect: float) -> None:
    first = frame.traverse(specs=[hv.Element])[0]
    own, side = first.opts.get("plot", "bokeh").kwargs, 230 if small else 360
    if aspect == 1:
        width = side + 55 * (own["yaxis"] is not None) + 95 * own["colorbar"]
        styled(first, bokeh={"width": width, "height": side + 85}, matplotlib={"aspect": "square"})
        return
    longer = side * min(max(aspect, 1 / aspect) ** 0.5, 1.4)
    width, height = round(longer * min(aspect, 1)), round(longer / max(aspect, 1))
    bokeh = {"frame_width": width, "frame_height": height}
    styled(first, bokeh=bokeh, matplotlib={"aspect": aspect})


def _size_chart(frame: hv.Overlay, small: bool) -> None:
    width, height = (460, 340) if small else (720, 420)
    matplotlib = {"aspect": 1.5, "fig_size": 160}
    styled(frame.get(0), bokeh={"width": width, "height": height}, matplotlib=matplotlib)
    styled(frame, bokeh={"legend_opts": UNFRAMED}, matplotlib={"hooks": [_box_aspect]})
    if small:
        styled(frame, bokeh={"legend_cols": 2})
    else:  # above the axes, Matplotlib's legend would cover a title
        styled(frame, matplotlib={"legend_position": "right", "legend_cols": 1})


def _box_aspect(rendered: Any, _: object) -> None:
    """A Matplotlib hook. HoloViews' ratio comes out wrong where only one axis is logarithmic."""
    if rendered.logx != rendered.logy and isinstance(rendered.aspect, int | float):
        rendered.handles["axis"].set(aspect="auto", box_aspect=1 / rendered.aspect)
