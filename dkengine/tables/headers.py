"""Finds the names of a table's columns, in a header of words or of numbers."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dkengine.errors import InputError
from dkengine.tables.numerals import Cell, is_integer, is_number, to_number
from dkengine.tables.orientation import arrange
from dkengine.tables.sheet import (
    Row,
    Sheet,
    columns_of,
    is_known_name,
    non_empty,
)
from dkengine.tables.titles import NUMBERED_TITLE, could_be_data, first_data_row
from dkengine.validation.values import shown


def _words_as_names(words: Sequence[str], width: int) -> list[str]:
    """The names in a header that was split at spaces. Units in brackets join the name before."""
    names: list[str] = []
    depth = 0  # of open brackets
    for word in words[: 4 * width + 4]:
        if names and (depth > 0 or word.startswith(("(", "["))):
            names[-1] += f" {word}"
        else:
            names.append(word.rstrip(","))
        depth += sum(map(word.count, "([")) - sum(map(word.count, ")]"))
    if 2 <= width <= 3 and len(names) > width and is_known_name(names[0]):
        return [*names[: width - 1], " ".join(names[width - 1 :])]
    return names


def _names(row: Row, width: int, separator: str) -> list[str]:
    names = [str(cell) for cell in row.cells]
    return _words_as_names(names, width) if separator == " " else names


def _header_index(above: Sequence[Row], width: int, separator: str) -> int:
    """The last line above the data, or the one before if the last gives units or types."""
    known = [any(map(is_known_name, _names(row, width, separator))) for row in above[-2:]]
    if known == [True, False] and len(non_empty(_names(above[-2], width, separator))) == width > 1:
        return len(above) - 2
    return len(above) - 1


def _is_even(x: Sequence[float]) -> bool:
    return len(x) > 2 and bool(np.allclose(np.diff(x), x[1] - x[0], rtol=0.02, atol=0))


def _doubt(row: Row, meaning: str) -> str:
    text = shown(",".join(map(str, row.cells)))
    return (
        f"the first row, {text}, could be data or {meaning}. Set skip = {row.line - 1} if it is "
        f"data and skip = {row.line} if it is not, or put a header of words in the file"
    )


def _completes_curve(first: Cell, below: list[Cell]) -> bool:
    """Whether the values make a far smoother periodic curve with the first cell than without."""

    def roughness(values: list[float]) -> float:
        return float(np.abs(np.diff(values + values[:4], 4)).max())

    values = [to_number(cell) for cell in below]
    return len(values) > 6 and 4 * roughness([to_number(first), *values]) < roughness(values)


def _judge_lone_number(first: Row, below: list[Cell]) -> tuple[str, bool]:
    """For one column: what else its first cell could be, and whether that is likely."""
    (cell,) = non_empty(first.cells)
    integers = [is_integer(item) for item in below]
    if any(integers) and not all(integers):
        return "", False  # whole numbers are written like this throughout
    pointed = not any(integers) and not any("," in str(item) for item in below)
    padded = any(re.fullmatch(r".*\.[0-9]*0", str(item)) for item in below)
    if pointed and not padded and _completes_curve(cell, below):
        return "", False
    if cell == "0":
        return "the name that pandas gives a column", pointed
    if cell == str(len(below)) and pointed:
        return "the number of rows", padded or len(below) > 7
    return "the column's name" if pointed and padded else "", False


def _numeric_header(rows: Sequence[Row], width: int) -> tuple[bool, list[str]]:
    """Whether a first row of numbers is a header, and a warning if that is in doubt.

    pandas names unnamed columns 0, 1, …, and Fortran programs often write the number of rows.
    """
    first, labels = rows[0], non_empty(rows[0].cells)
    if len(rows) < 3 or not all(map(is_integer, labels)):
        return False, []
    below = [cell for _, cells in rows[1:] for cell in non_empty(cells)]
    if not all(map(is_number, below)):
        return False, []
    numbered = labels == [str(i) for i in range(len(labels))]
    leading = [non_empty(cells)[0] for _, cells in rows[1:]]
    meaning, likely = "", False
    if len(labels) < width:
        indexed = first.cells[0] == "" or leading == [str(i) for i in range(len(leading))]
        return (numbered and indexed) or labels == [str(len(leading))], []
    if width == len(labels) == 1:
        meaning, likely = _judge_lone_number(first, below)
    elif numbered and width > 1:
        x = [0.0, *map(to_number, leading)]
        ordered = abs(np.sign(np.diff(x)).sum()) == len(leading)
        if not ordered and leading[0] != "0":
            return True, []
        if not ordered or not (_is_even(x) or any(map(is_integer, leading))):
            meaning, likely = "the names that pandas gives columns", not ordered or _is_even(x[1:])
    if likely:
        raise InputError("table", _doubt(first, meaning))
    return False, [f"{_doubt(first, meaning)}. It was read as data."] if meaning else []


def _aligned(names: list[str], data: Sequence[Row], separator: str, row_names: bool) -> list[str]:
    """The names, one for each cell of a row. There are none if the header is just a title."""
    width = len(data[-1].cells)
    if len(names) == width - 1 > 0:  # R and pandas give the row numbers no name
        certain = row_names or len(data) > 7 or (len(non_empty(data[-1].cells)) > 2 and data[1:])
        if certain and columns_of(data, ())[0].counts_rows:
            return ["", *names]
    if separator == " ":
        return names if len(names) == width else []
    return names if len(non_empty(names)) <= max(len(row.cells) for row in data) else []


def find_sheet(
    rows: Sequence[Row],
    skip: int | None,
    separator: str = "",
    comment: Sequence[str] = (),
    row_names: bool = False,
) -> Sheet:
    """The sheet in the rows of a file, none of them empty.

    skip       how many lines at the top are not data, or None to find that out
    comment    the cells of the last comment above the data, which may name the columns
    row_names  whether a header with one name too few is known to leave out the row numbers
    """
    start, numeric = first_data_row([row for row in rows if row.line > (skip or 0)])
    if skip is not None:
        start = sum(row.line <= skip for row in rows)
    width = len(non_empty(rows[-1].cells))
    header = _header_index(rows[:start], width, separator)
    names = _names(rows[header] if start else Row(0, comment), width, separator)
    if not start and len(names) != len(rows[-1].cells):
        names = []
    warnings = []
    if skip is None and start and could_be_data(rows[header].cells, numeric):
        names = []
        if NUMBERED_TITLE.fullmatch(str(rows[header].cells[0])):
            warnings.append(
                f"line {rows[header].line} of the table begins with a number, but was skipped as a "
                "title. If it is data, delete its words; if not, begin it with #."
            )
    if skip is None and (not start or len(non_empty(names)) < len(numeric) - 1):
        is_header, doubts = _numeric_header(rows[start:], len(numeric))
        warnings += doubts
        if is_header:
            header, start, row_names = start, start + 1, True
            names = [*map(str, rows[header].cells)] if "0" in rows[header].cells else []
    names = _aligned(names, rows[start:], separator, row_names)
    titles = [
        shown(" ".join(map(str, non_empty(row.cells))))
        for i, row in enumerate(rows[:start])
        if i != header or len(non_empty(names)) < max(1, len(numeric) - 1)
    ]
    return replace(
        arrange(rows[start:], names, separator),
        titles=tuple(titles),
        warnings=tuple(warnings),
        tentative_names=not start,
    )
