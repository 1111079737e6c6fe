"""The data of a plot as CSV."""

from typing import Any

import holoviews as hv
import pandas as pd

from dkengine.plots import backdrop

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_csv(plot: hv.core.Dimensioned | None) -> str:
    """One row for each point of `plot`, with its layer's label in the column "series".

    The other columns are the layers' dimensions, under their labels. Points without a value are
    left out. The text starts with a byte order mark, by which spreadsheets recognise UTF-8.
    """
    layers = [] if plot is None else plot.traverse(specs=[hv.Element])
    tables = [_table(layer) for layer in layers if _holds_data(layer)]
    table = pd.concat(tables) if tables else pd.DataFrame(columns=["series"])
    words = table.select_dtypes(exclude="number").columns
    table[words] = table[words].map(_as_text)
    return "\ufeff" + table.rename(columns=_as_text).to_csv(index=False, lineterminator="\r\n")


def series_name(layer: hv.Element) -> str:
    """The layer's label, after its group if it was given one: "Exact: Particles"."""
    group = "" if layer.group == type(layer).__name__ else layer.group
    return ": ".join(filter(None, [group, layer.label]))


def _holds_data(layer: hv.Element) -> bool:
    drawing = isinstance(layer, hv.Labels) or layer.group == backdrop.GROUP
    return isinstance(layer, hv.Dataset) and not drawing and len(layer) > 0


def _table(layer: hv.Dataset) -> pd.DataFrame:
    table = pd.DataFrame({d.label: layer.dimension_values(d) for d in layer.dimensions()})
    table = table.dropna(how="all", subset=[d.label for d in layer.vdims] or None)
    table.insert(0, "series", series_name(layer))
    return table


def _as_text(cell: Any) -> Any:
    """Puts an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
