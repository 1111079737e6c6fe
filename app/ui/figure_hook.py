"""Fits a Bokeh figure to the page's cards."""

from typing import Any

from bokeh.models import CustomAction, CustomJS

from dkengine.plots.bokeh_figure import set_up_figure, update_layers

LEGEND_STYLE = """
:host { max-width: none !important; clip-path: none !important; }
.bk-grid { display: flex; flex-wrap: wrap; gap: 0 0.5rem !important; }
.bk-grid { max-width: 100cqw; padding-bottom: 0.3rem; }
:host(:not(.below)) { left: -3.4rem !important; }
.bk-item .bk-label { min-width: 0 !important; color: var(--ink) !important; }
.bk-item .bk-label { font: 0.88rem/1.4 var(--font) !important; }
.bk-inactive { opacity: 0.5; text-decoration: line-through; }
"""
LEGEND_MARGIN = 54  # pixels left of the frame, where a legend above it starts
TOOLBAR_STYLE = """
.bk-divider, .bk-logo { display: none !important; }
.bk-active { border-color: transparent !important; }
"""
SAVE_IMAGE = 'import(new URL("app/static/figures.js", location)).then((m) => m.save_image(figure))'


def fit_to_card(rendered: Any, name: str, title: str) -> None:
    """Call this from a hook, with the HoloViews plot that the hook is given."""
    figure = rendered.state
    if figure.name != name:
        callback = CustomJS(args={"figure": figure}, code=SAVE_IMAGE)
        save = CustomAction(icon="save", description="Save", callback=callback)
        set_up_figure(figure, name, [save] if rendered.yaxis else [])  # one for a row of images
        figure.html_attributes = {"role": "figure", "aria-label": title}
        figure.toolbar.stylesheets = [TOOLBAR_STYLE]
    update_layers(rendered)
    for legend in figure.legend:
        if legend in figure.above:
            figure.min_border_left = LEGEND_MARGIN
        legend.update(stylesheets=[LEGEND_STYLE], css_classes=["below"] * (legend in figure.below))
