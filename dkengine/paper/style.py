"""How the figures look."""

from typing import Any, NamedTuple

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dkengine.models import DEAN_KAWASAKI, LINEARISED

WIDTH = 7.0  # inches: the text width of a journal page
GREY = "#707070"
LINES: dict[str, dict[str, Any]] = {
    DEAN_KAWASAKI: {"color": "#0072B2", "linestyle": "-", "label": "Dean–Kawasaki"},
    LINEARISED: {"color": "#D55E00", "linestyle": "--", "label": "linearised"},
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
    """One legend above the panels, where it covers no data."""
    entries: dict[str, Any] = {}
    for panel in panels:
        handles, labels = panel.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)
