"""Turns data rows into columns of numbers, whether the table runs down or across."""

from collections.abc import Sequence

from dkengine.tables.sheet import (
    Column,
    Row,
    Sheet,
    columns_of,
    is_known_name,
    no_numbers,
    non_empty,
)
from dkengine.tables.titles import LETTER, resembles_number


def is_notes(column: Column) -> bool:
    cells = [str(cell) for cell in non_empty(column.cells)]
    return all(LETTER.match(cell) and not resembles_number(cell) for cell in cells)


def _without_notes(columns: list[Column], separator: str) -> list[Column]:
    """The columns without the empty ones and those of words. A word by a number may be its unit."""
    filled = [column for column in columns if non_empty(column.cells)]
    kept = [column for column in filled if not is_notes(column)]
    for column in filled:
        complete = "" not in column.cells
        certain = complete or column.name or len(kept) > 1
        if separator == " ":
            between = bool(kept) and kept[0].number < column.number < kept[-1].number  # 1.5 E 3
            certain = complete and len(kept) > 1 and (column.name or not between)
        if not certain and is_notes(column):
            return filled
    return kept


def _transposed(columns: list[Column], kept: list[Column]) -> list[Column]:
    """For numbers laid out in one row or two, which may begin with their names."""
    lines = kept[0].lines
    if len(lines) == 1:  # a gap in a single row is a missing value
        kept = columns[kept[0].number - 1 : kept[-1].number]
    labels = columns[kept[0].number - 2].cells if kept[0].number > 1 else [""] * len(lines)
    return [
        Column(i + 1, str(labels[i]), [column.cells[i] for column in kept], [line] * len(kept))
        for i, line in enumerate(lines)
    ]


def arrange(rows: Sequence[Row], names: Sequence[str], separator: str = "") -> Sheet:
    """The sheet of these data rows, whether the table runs down the page or across it."""
    columns = columns_of(rows, names)
    kept = _without_notes(columns, separator)
    if not kept:
        raise no_numbers()
    wide = len(rows) == 1 or (len(rows) == 2 and len(kept) > 3)
    if wide and not _names_columns([column.name for column in kept]):
        return Sheet(_transposed(columns, kept), separator=separator)
    empty = any(c.name and not non_empty(c.cells) for c in columns)
    return Sheet(kept, separator=separator, has_empty_column=empty and separator != " ")


def _names_columns(names: list[str]) -> bool:
    """Whether a header shows that the table runs down, by naming x or the row numbers."""
    return len(names) > 1 and all(names[1:]) and (not names[0] or any(map(is_known_name, names)))
