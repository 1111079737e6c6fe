"""A table of values, as the periodic function that it stands for."""

import math

import holoviews as hv
import numpy as np

from dkengine import grid
from dkengine.models import DEAN_KAWASAKI
from dkengine.plots import style
from dkengine.tables import Table

MOST_MARKERS = 64  # more would merge into a thick line

_POSITION = hv.Dimension("x", label="position x")
_VALUE = hv.Dimension("value")
_TICKS = [(n * math.pi / 2, text) for n, text in enumerate(("−π", "−π/2", "0", "π/2", "π"), -2)]


def table_curve(table: Table) -> hv.Overlay:
    """The straight lines through a table's points, over [−π, π]. Few points are also marked."""
    points = np.sort(grid.wrap(table.knots[0][:-1]))
    x = np.unique([-math.pi, *points, math.pi])
    marked = points if len(points) <= MOST_MARKERS else points[:0]
    colour = style.COLOURS[DEAN_KAWASAKI]
    layers = [
        style.line(hv.Curve((x, table(x)), _POSITION, _VALUE), colour, width=2),
        style.markers(hv.Scatter((marked, table(marked)), _POSITION, _VALUE), colour, size=5),
    ]
    limits = style.padded_limits([table.values])
    return style.overlay(layers, xlim=(-math.pi, math.pi), ylim=limits, xticks=_TICKS, yticks=4)


def points_html(table: Table) -> str:
    """The first points and the last, as an HTML table."""
    count = len(table.values)
    picked = [*range(count)] if count <= 4 else [0, 1, None, count - 1]
    rows = ""
    for name, numbers in zip(("x", "value"), table.knots, strict=True):
        cells = ("…" if i is None else f"{numbers[i]:z.5g}".replace("-", "−") for i in picked)
        rows += f'<tr><th scope="row">{name}</th><td>{"</td><td>".join(cells)}</td></tr>'
    return f'<table aria-label="The table as it was read">{rows}</table>'
