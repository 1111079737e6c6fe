"""Chooses x and the values among the columns of a sheet, and makes the table of them."""

import numbers
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dkengine.errors import InputError
from dkengine.grid import AXES, Array
from dkengine.tables.coverage import TURN, only_x, spans
from dkengine.tables.numerals import is_integer
from dkengine.tables.sheet import INDEX_NAME, X_NAME, Column, Sheet
from dkengine.tables.table import Origin, Table
from dkengine.validation.values import described, shown

# A column, a sheet or a block: its name, or its number counted from 1.
Choice = str | int | None
MOST_LISTED = 8
DISTANCE_NAME = re.compile(r"(r|dist(ance)?|radius|separation)\b.*", re.IGNORECASE)


def listed(items: Sequence[object]) -> str:
    texts = [str(item) for item in items[:MOST_LISTED]]
    if len(items) > MOST_LISTED:
        texts[-2:] = ["…", str(items[-1])]
    return ", ".join(texts)


def find_choice(choice: Any, names: dict[int, str], key: str) -> int | None:
    """The number that `choice` stands for, among the names by number. −1 is the last."""
    if isinstance(choice, bool) or not isinstance(choice, str | numbers.Integral):
        raise InputError(
            "table", f"{key} must be a name or a number counted from 1, not {described(choice)}"
        )
    if isinstance(choice, str):
        for plain in (str.strip, lambda name: name.strip().casefold()):
            found = [n for n, name in names.items() if name and plain(name) == plain(choice)]
            if len(found) > 1:
                raise InputError(
                    "table", f"{key} = {shown(choice)} fits {listed(found)}; give one such number"
                )
            if found:
                return found[0]
        return None
    if -len(names) <= int(choice) < 0:
        return sorted(names)[int(choice)]
    return int(choice) if int(choice) in names else None


def _chosen(sheet: Sheet, choice: Any, key: str) -> Column:
    by_number = {column.number: column for column in sheet.columns}
    number = find_choice(choice, {n: column.name for n, column in by_number.items()}, key)
    if number is None:
        raise InputError(
            "table",
            f"{key} = {shown(choice)} is no column of numbers; "
            f"give a name, or a number counted from 1: there is {listed(sheet.columns)}",
        )
    return by_number[number]


def _without_index(columns: list[Column]) -> list[Column]:
    """The columns without those at the left that only number the rows."""
    has_names = any(column.name for column in columns)
    while len(columns) > 1:
        first = columns[0]
        named = has_names and INDEX_NAME.fullmatch(first.name)
        unnamed = len(columns) > 2 and len(first.cells) > 7
        if first.counts_rows and (named or unnamed):
            columns = columns[1:]
        elif named and all(map(is_integer, first.cells)) and columns[2:] and _is_x(columns[1]):
            columns = columns[1:]  # some rows were filtered out, which does no harm beside x
        else:
            break
    return columns


def _is_x(column: Column) -> bool:
    return bool(X_NAME.fullmatch(column.name))


def _is_monotone(sheet: Sheet, column: Column) -> bool:
    sheet.check([column])
    steps = np.diff(sheet.numbers(column))
    return bool((steps > 0).all() or (steps < 0).all())


def _too_many(sheet: Sheet, key: str, advice: str) -> InputError:
    commas = ". With decimal commas, separate the columns by semicolons"
    return InputError(
        "table",
        f"the table has {len(sheet.columns)} columns: {listed(sheet.columns)}. Choose one for "
        f"{key} by its name or number, {advice}"
        + (commas if sheet.separator == "," and not sheet.columns[-1].name else ""),
    )


def _find_values(sheet: Sheet, columns: list[Column], x_is_known: bool, radial: bool) -> Column:
    if x_is_known and len(columns) > 1:
        columns = [column for column in columns if not _is_x(column)] or columns
    if len(columns) > (1 if x_is_known else 2):
        last = columns[-1]
        sheet.check(columns[:2] if len(sheet.columns[0].cells) > 1 and not last.name else [])
        # A simulator's table of a pair potential has r, W and then the force.
        likely = columns[0 if x_is_known else 1] if radial else last
        example = shown(likely.name).replace("'", '"') if likely.name else likely.number
        raise _too_many(sheet, "the values", f"as in values = {example}")
    if not columns:
        raise only_x()
    first, last = columns[0], columns[-1]
    swapped = len(columns) == 2 and _is_x(last) and not _is_x(first)
    if swapped and (not sheet.tentative_names or _is_monotone(sheet, last)):
        return first
    return last


def _find_x(sheet: Sheet, columns: list[Column]) -> Column | None:
    named = [column for column in columns if _is_x(column)]
    if len(columns) <= 1 or len(named) == 1:
        return next(iter(named or columns), None)
    if (
        not named
        and columns[0].number == sheet.columns[0].number
        and _is_monotone(sheet, columns[0])
    ):
        return columns[0]
    raise _too_many(sheet, "x", "or set x = false to space the values evenly")


def _check_not_x(sheet: Sheet, column: Column, values: Array) -> None:
    """Refuses a lone column that is x, whose values have gone missing. R names any vector x."""
    suspect = column.name.lower() == "x" or sheet.has_empty_column
    if (suspect and _is_monotone(sheet, column)) or (not column.name and spans(values, TURN)):
        raise only_x()


def _gap_warnings(sheet: Sheet, column: Column) -> list[str]:
    """Without x, a row that was left out moves all the others."""
    if sheet.empty_rows:
        raise sheet.not_a_number(sheet.empty_rows[0], "")
    steps = np.diff(column.lines)
    if not steps.size or steps.min() == steps.max():
        return []
    line = column.lines[int(np.argmax(steps > steps.min()))] + 1
    return [
        f"line {line} of the table holds no value and was passed over. If a value is missing "
        "there, the others are misplaced: fill it in, or give x."
    ]


def _with_x(sheet: Sheet, x: Column, values: Array, chosen: bool) -> tuple[Table, list[str]]:
    points = sheet.numbers(x)
    # Rows out of order may be a sign that the column is not x at all, unless it is so named.
    if chosen or _is_x(x) or (np.diff(points) < 0).all():
        order = np.argsort(points)
        points, values = points[order], values[order]
    without_x = "set x = false to space the values evenly"
    table = Table(tuple(values), tuple(points))
    numbering = x.counts_rows or (INDEX_NAME.fullmatch(x.name) and x.name)
    if numbering and not (chosen or _is_x(x)):
        return table, [f"{x} was read as x, but may number the rows. If it does, {without_x}."]
    return table, []


def table_of(
    sheet: Sheet, x: Choice, values: Choice, origin: Origin, radial: bool = False
) -> Table:
    """The table in the chosen columns. None leaves a choice to the names and the layout.

    If `radial`, it is a pair potential's, and a column that is named as a distance is x.
    """
    distances = [column for column in sheet.columns if DISTANCE_NAME.fullmatch(column.name)]
    has_x = x is not None or any(map(_is_x, sheet.columns))
    if radial and not has_x and len(distances) == 1 and len(sheet.columns) > 1:
        x = distances[0].number
    x_column = None if x is None or x is False else _chosen(sheet, x, "x")
    value_column = None if values is None else _chosen(sheet, values, "values")
    if x_column is not None and x_column is value_column:
        raise InputError("table", f"x and values are both {x_column}; choose two columns")
    usual = [c for c in sheet.columns if not sheet.usual or c.number in sheet.usual]
    others = [c for c in _without_index(usual) if c is not x_column]
    if value_column is None:
        if x is False and len(others) == 2 and not any(map(_is_x, others)):
            others = others[1:] if _is_monotone(sheet, others[0]) else others
        value_column = _find_values(sheet, others, x is not None, radial)
    if x is None:
        x_column = _find_x(sheet, [c for c in others if c is not value_column])
    sheet.check([value_column] if x_column is None else [x_column, value_column])
    found = sheet.numbers(value_column)
    if x_column is not None:
        table, warnings = _with_x(sheet, x_column, found, x is not None)
    else:
        table, warnings = Table(tuple(found)), _gap_warnings(sheet, value_column)
        if values is None and sheet.unit != "entry":
            _check_not_x(sheet, value_column, found)
            origin = replace(origin, may_be_x=not value_column.name)
    origin = replace(
        origin,
        x=str(x_column or ""),
        values=str(value_column) + (f", times 1e{sheet.power}" if sheet.power else ""),
        skipped=sheet.titles,
        warnings=(*sheet.warnings, *warnings),
    )
    return replace(table, origin=origin)


def position_columns(sheet: Sheet, dimension: int) -> list[Column]:
    """The columns named x, y and z, or else all but the rows' numbers, in their order."""
    axes, columns = AXES[:dimension], list(sheet.columns)
    by_name = [[c for c in columns if c.name.strip().lower() == axis] for axis in axes]
    if all(len(found) == 1 for found in by_name):
        return [found[0] for found in by_name]
    first = columns[0]
    if len(columns) == dimension + 1 and (
        (first.name and INDEX_NAME.fullmatch(first.name))
        or (first.counts_rows and len(first.cells) > 7)
    ):
        columns = columns[1:]
    names = [column.name.strip().lower() for column in columns]
    misplaced = any(
        name in tuple(AXES) and name != axis for name, axis in zip(names, axes, strict=False)
    )
    if len(columns) != dimension or misplaced:
        raise InputError(
            "table",
            f"the positions have {listed(sheet.columns)}, but the dimension is {dimension}; "
            f"give one row for each particle, and name the columns {', '.join(axes)}",
        )
    return columns
