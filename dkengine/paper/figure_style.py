"""The size, fonts and legend of the paper's figures."""

from typing import Any, NamedTuple

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dkengine.models import EQUATIONS
from dkengine.plots.style import COLOURS, DASHES, LABELS

WIDTH = 7.0  # inches: the text width of a journal page
GREY = "#707070"
LINES: dict[str, dict[str, Any]] = {
    model: {"color": COLOURS[model], "linestyle": DASHES[model], "label": LABELS[model]}
    for model in EQUATIONS
}
SETTINGS: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "legend.columnspacing": 1.4,
    "pdf.fonttype": 42,
    "savefig.dpi": 250,
}


class Drawing(NamedTuple):
    figure: Figure
    table: list[xr.Dataset]  # one after another in the CSV file
    caption: str


def new_figure(height: float) -> Figure:
    return Figure(figsize=(WIDTH, height), layout="constrained")


def add_legend(figure: Figure, panels: list[Axes], columns: int) -> None:
    """One legend above the panels, where it covers no data, in place of the panels' own."""
    entries: dict[str, Any] = {}
    for panel in panels:
        legend = panel.get_legend() or panel.legend()
        labels = (text.get_text() for text in legend.get_texts())
        entries.update(zip(labels, legend.legend_handles, strict=True))
        legend.remove()
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)
