"""A table of values, as the function that it stands for."""

import holoviews as hv
import numpy as np

from dkengine.models import DEAN_KAWASAKI
from dkengine.plots import style
from dkengine.plots.box_axes import axis_options
from dkengine.tables import Table
from dkengine.tables.radial_table import RadialTable

MOST_MARKERS = 64  # more would merge into a thick line

_POSITION = hv.Dimension("x", label="position x")
_VALUE = hv.Dimension("value")


def table_curve(table: Table) -> hv.Overlay:
    """The straight lines through a table's points, over its domain. Few points are also marked.

    For a table in an experiment, pass the experiment's function, such as `initial_function`.
    """
    if isinstance(table, RadialTable):
        return _radial_curve(table)
    box, points = table.box, table.axes[0]
    ends = box.lower[0], box.upper[0]
    if box.periodic[0]:
        points = np.sort(box.fold(0, points))
    corners = points if box.periodic[0] else table.knots[0]
    x = np.unique(np.clip([*ends, *corners], *ends))
    points = points[(ends[0] <= points) & (points <= ends[1])]
    marked = points if len(points) <= MOST_MARKERS else points[:0]
    colour = style.COLOURS[DEAN_KAWASAKI]
    layers = [
        style.line(hv.Curve((x, table(x)), _POSITION, _VALUE), colour, width=2),
        style.markers(hv.Scatter((marked, table(marked)), _POSITION, _VALUE), colour, size=5),
    ]
    limits = style.padded_limits([table.values])
    horizontal = axis_options("x", _POSITION.label, box, 0, 5)
    return style.overlay(layers, xlim=ends, ylim=limits, yticks=4, **horizontal)


def _radial_curve(table: RadialTable) -> hv.Overlay:
    curve = hv.Curve((table.axes[0], table.array), hv.Dimension("r", label="distance r"), _VALUE)
    return style.overlay([style.line(curve, style.COLOURS[DEAN_KAWASAKI], width=2)])


def points_html(table: Table) -> str:
    """The first points and the last, as an HTML table."""
    count = len(table.values)
    picked = [*range(count)] if count <= 4 else [0, 1, None, count - 1]
    rows = ""
    for name, numbers in (("x", table.axes[0]), ("value", table.array)):
        cells = ("…" if i is None else f"{numbers[i]:z.5g}".replace("-", "−") for i in picked)
        rows += f'<tr><th scope="row">{name}</th><td>{"</td><td>".join(cells)}</td></tr>'
    return f'<table aria-label="The table as it was read">{rows}</table>'
