"""Which columns of a sheet are x and the values."""

import numpy as np

from dkengine.errors import InputError
from dkengine.grid import PERIOD, Array
from dkengine.tables.cells import INDEX_NAME, X_NAME, Sheet, read_sheet
from dkengine.tables.table import Table
from dkengine.validation.text import decode


def _without_index(sheet: Sheet) -> Sheet:
    """Drops a first column that only counts the rows."""
    rows, columns = sheet.numbers.shape
    start = sheet.numbers[0, 0]
    counts = start in (0, 1) and np.array_equal(sheet.numbers[:, 0], start + np.arange(rows))
    named = bool(sheet.names) and INDEX_NAME.fullmatch(sheet.names[0])
    if counts and columns > 1 and (named or (columns == 3 and rows > 7)):
        return Sheet(sheet.names[1:], sheet.numbers[:, 1:])
    return sheet


def _check_coverage(x: Array) -> None:
    if PERIOD - (x[-1] - x[0]) > max(3 * np.diff(x).max(), PERIOD / 10):
        raise InputError(
            "table",
            f"the table's x runs only from {x[0]:g} to {x[-1]:g}; cover a whole period, "
            "[−π, π) or [0, 2π), or give the values alone",
        )


def _check_not_x(column: Array, name: str) -> None:
    """Refuses a lone column that is x, whose values have gone missing."""
    spacing = np.diff(column)
    spans_period = len(column) > 7 and np.allclose(spacing, PERIOD / len(column), rtol=0.15)
    if name == "x" or (not name and spans_period):
        raise InputError("table", "the table holds only x; add a column of values beside it")


def _table(sheet: Sheet) -> Table:
    rows, columns = sheet.numbers.shape
    if rows == 1 or (rows == 2 and columns > 3):  # laid out in rows
        sheet = Sheet([], sheet.numbers.T)
    sheet = _without_index(sheet)
    names, numbers = sheet.names, sheet.numbers
    if numbers.shape[1] == 1:
        _check_not_x(numbers[:, 0], names[0] if names else "")
        return Table(tuple(numbers[:, 0]))
    if numbers.shape[1] > 2:
        raise InputError(
            "table",
            f"the table has {numbers.shape[1]} columns; keep the values, and x before them if "
            "wanted. With decimal commas, separate the columns by semicolons",
        )
    if names and X_NAME.fullmatch(names[1]) and not X_NAME.fullmatch(names[0]):
        numbers = numbers[:, ::-1]
    # Without a header, rows out of order may be a sign that the first column is not x at all.
    if any(map(X_NAME.fullmatch, names)) or (np.diff(numbers[:, 0]) < 0).all():
        numbers = numbers[np.argsort(numbers[:, 0])]
    table = Table(tuple(numbers[:, 1]), tuple(numbers[:, 0]))
    _check_coverage(numbers[:, 0])
    return table


def read_table(data: bytes | str, field: str = "table") -> Table:
    """The table in the contents of a text file: values, or x and values."""
    try:
        return _table(read_sheet(decode(data, field)))
    except InputError as error:
        raise InputError(field, error.problem) from None
