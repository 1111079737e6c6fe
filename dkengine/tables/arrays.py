"""Tables in .npy files, NumPy arrays, and objects of pandas and xarray."""

import io
import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib import format as npy

from dkengine.errors import InputError
from dkengine.grid import Array
from dkengine.tables.numerals import Cell
from dkengine.tables.orientation import arrange, is_notes
from dkengine.tables.sheet import MOST_CELLS, Column, Row, Sheet, no_numbers, too_large
from dkengine.validation.values import described

NPY_SIGNATURE = npy.MAGIC_PREFIX


def read_npy(data: bytes) -> Array:
    """The array in a .npy file. Its header is checked before any memory is set aside."""
    file = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):  # of files from Python 2
            first = npy.read_magic(file) == (1, 0)
            shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
                file
            )
            if dtype.hasobject:
                raise InputError(
                    "table",
                    "the file holds Python objects, which are never read; "
                    "save an array of numbers, as from .astype(float)",
                )
            if math.prod(shape) * dtype.itemsize > len(data):
                raise ValueError
            return npy.read_array(io.BytesIO(data), allow_pickle=False)
    except InputError:
        raise
    except Exception:  # the header's parser raises errors of many kinds
        raise InputError("table", "the .npy file is damaged or cut short; save it again") from None


def _cells(array: Array) -> list[Cell]:
    """The entries of one dimension. What is not a real number becomes text, to be reported."""

    def cell(item: Any) -> Cell:
        if item is None:  # as `tolist` gives a masked entry
            return "masked" if np.ma.isMaskedArray(array) else "None"
        if isinstance(item, bool) or not isinstance(item, int | float | np.number):
            return str(item)
        if item != item:  # NaN
            return ""
        real = not np.iscomplexobj(item) and np.abs(item) < 1e308
        return float(item) if real else str(item)

    return [cell(item) for item in array.tolist()]


def _named_columns(columns: Sequence[tuple[str, Array]]) -> Sheet:
    if not columns or not len(columns[0][1]):
        raise no_numbers()
    if any(array.ndim != 1 for _, array in columns):
        raise InputError("table", "each field of the array must hold one number for each row")
    if len(columns) * len(columns[0][1]) > MOST_CELLS:
        raise too_large()
    lines = range(1, len(columns[0][1]) + 1)
    found = [Column(i, name, _cells(array), lines) for i, (name, array) in enumerate(columns, 1)]
    kept = [column for column in found if not (is_notes(column) and any(column.cells))]
    return Sheet(kept or found, unit="entry")


def _labelled(table: Any) -> Sheet:
    """A Series or a DataFrame. An index that does not just number the rows is the last column."""
    frame = table.to_frame(table.name or "values") if table.ndim == 1 else table
    columns = [(str(name), column.to_numpy()) for name, column in frame.items()]
    index = frame.index.to_numpy()
    if index.dtype.kind == "f" or (frame.index.name and index.dtype.kind in "iu"):
        columns.append((str(frame.index.name or "x"), index))
        sheet = _named_columns(columns)
        return replace(sheet, columns=[sheet.columns[-1], *sheet.columns[:-1]])
    if index.dtype.kind in "iu" and len(set(np.diff(index))) > 1 and len(columns) == 1:
        raise InputError(
            "table",
            "the index skips rows, so values are missing; fill them in, or give x as a column",
        )
    return _named_columns(columns)


def _array(data: Any) -> Array:
    """The data as an array that keeps any mask, even those of the arrays in a list."""
    parts = data if isinstance(data, list | tuple) else [data]
    try:
        return np.ma.array(data) if any(map(np.ma.isMaskedArray, parts)) else np.asarray(data)
    except (TypeError, ValueError):
        raise InputError("table", "the rows differ in length; fill in the short ones") from None


def array_sheet(data: Any) -> Sheet:
    """The columns of an array, a list, a dictionary of columns, or a labelled array."""
    if hasattr(data, "to_pandas") and getattr(data, "ndim", 1) <= 2:  # xarray
        data = data.to_pandas()
    if hasattr(data, "iloc"):
        return _labelled(data)
    if isinstance(data, dict):
        columns = [(str(name), np.ma.atleast_1d(_array(column))) for name, column in data.items()]
        if len({len(column) for _, column in columns}) > 1:
            raise InputError("table", "the columns differ in length; give one entry for each row")
        return _named_columns(columns)
    array = _array(data)
    if array.ndim == 0:
        raise InputError(
            "table",
            f"expected a file's Path or contents, an array or a DataFrame, not {described(data)}",
        )
    return _unlabelled(array)


def _unlabelled(array: Array) -> Sheet:
    if array.size > MOST_CELLS:
        raise too_large()
    if array.dtype.names:
        return _named_columns([(name, array[name]) for name in array.dtype.names])
    if array.squeeze().ndim <= 1:
        return _named_columns([("", array.reshape(-1))])
    if array.squeeze().ndim > 2 or not array.size:
        raise InputError(
            "table", f"the array has shape {array.shape}; give values, or columns of x and values"
        )
    rows = [Row(n, _cells(row)) for n, row in enumerate(array.squeeze(), 1)]
    return replace(arrange(rows, ()), unit="row")
