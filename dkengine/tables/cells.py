"""From the text of a table to its column names and numbers."""

import csv
import re
from dataclasses import dataclass

import numpy as np

from dkengine.errors import InputError
from dkengine.grid import Array
from dkengine.tables.numerals import decimal_mark, is_number, to_number
from dkengine.tables.table import MOST_ROWS
from dkengine.validation.values import shown

NUMERIC_LINE = re.compile(
    r"""(?=.*[0-9])[-+0-9.,;|\s"'’=]*+(?:(?<=[0-9.,])[eEdD][-+0-9.,;|\s"'’=]++)*+"""
)
IGNORED_LINE = re.compile(
    r"""[,;|\s"]*|[-=+:|\s]{3,}|\s*(?:#(?![A-Z]+[/!?])|%|//).*|"?sep=.*|```\w*"""
)
DAMAGED_NUMBER = re.compile(
    r"[-+(]?[.,]?[0-9]\S*|[^\s=]{0,20} ?[-+]?[0-9]+[.,][0-9]+ ?\S{0,20}"
    r"|#.+|[-+]?(nan|inf|n/?a|null)",
    re.IGNORECASE,
)
PANDAS_HEADER = re.compile(r"[,;\t]0([,;\t]1)?")  # for unnamed columns
X_NAME = re.compile(r"(x|position|angle|theta|θ)\b.*")
INDEX_NAME = re.compile(r"|[ijkn#]|index|row|n[or]\.?|id")
PLAIN = str.maketrans("−–‐‑－＋．，；０１２３４５６７８９", "-----+.,;0123456789")
ONE_COLUMN = "\0"  # a separator that no text holds


@dataclass(frozen=True)
class Sheet:
    names: list[str]  # of the columns, in lower case; empty without a header
    numbers: Array  # [row, column]


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.strip()
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if separator == " " else separator)
    return [cell.strip().removeprefix("=").strip("\"' ") for cell in cells]


def _comma_or_one_column(rows: list[str], header: str) -> str:
    """Rows such as 1,5 hold two whole numbers, or one with a decimal comma."""
    before = [row.partition(",")[0].strip() for row in rows]
    could_be_x = all("," in row for row in rows) and len(set(before)) == len(before)
    names = _split(header.lower(), ",")
    if len(names) == 2 and (X_NAME.fullmatch(names[0]) or INDEX_NAME.fullmatch(names[0])):
        return ","
    if not could_be_x or (header and len(names) == 1 and len(rows) > 7):
        return ONE_COLUMN
    raise InputError(
        "table",
        f"{shown(rows[0])} is ambiguous, as it could be one number or two; "
        "use a decimal point, or a semicolon between the columns",
    )


def _separator(rows: list[str], header: str) -> str:
    bare = [re.sub(r'"[^"]*"', "0.0", row).strip(" ") for row in rows]
    for separator in ";|":
        if any(separator in row for row in bare):
            return separator
    if any("\t" in row.strip() and not re.search(r",\s*\t|\t\s*,", row) for row in bare):
        return "\t"
    if all(re.fullmatch(r"[-+]?[0-9]+(,[0-9]+([eE][-+]?[0-9]+)?)?\s*", row) for row in bare):
        return _comma_or_one_column(rows, header) if "," in "".join(bare) else ONE_COLUMN
    if any(re.search(r"[0-9.]\s+[-+.0-9]", row) for row in bare):
        grouped = all(is_number(row) for row in bare)  # 1 234,5
        return ONE_COLUMN if grouped else " "
    return ","


def _check_header(number: int, cells: list[str], width: int) -> None:
    """A first row of numbers with a slip in it must not pass for a header."""
    filled = [cell for cell in cells if cell]
    if (
        len(filled) <= width
        and any(map(DAMAGED_NUMBER.fullmatch, filled))
        and not PANDAS_HEADER.fullmatch(",".join(cells))
    ):
        culprit = next((cell for cell in filled if not is_number(cell)), filled[0])
        raise _not_a_number(number, culprit)


def _not_a_number(line: int, cell: str) -> InputError:
    cause = f"{shown(cell)} is not a number" if cell else "a value is missing"
    return InputError("table", f"line {line} of the table: {cause}; correct or delete that row")


def _without_notes(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """The lines without the columns that hold words all the way down."""
    separator = next((mark for mark in "\t;|" if mark in lines[-1][1]), ",")
    rows = {n: _split(line, separator) for n, line in lines}
    numeric = {i for row in rows.values() for i, cell in enumerate(row) if is_number(cell)}
    notes = {
        i
        for i, cell in enumerate(rows[lines[-1][0]])
        if i not in numeric and cell[:1].isalpha() and not DAMAGED_NUMBER.fullmatch(cell)
    }
    if not notes or not numeric:
        return lines
    return [
        (n, separator.join(f'"{cell}"' for i, cell in enumerate(row) if i not in notes))
        for n, row in rows.items()
    ]


def _filled_lines(text: str) -> list[tuple[int, str]]:
    """The lines with something to read, numbered. Too many are refused before any is read."""
    breaks = sum(map(text.count, "\n,;|\t"))
    if breaks > 12 * MOST_ROWS or len(text.split(maxsplit=4 * MOST_ROWS)) > 4 * MOST_ROWS:
        raise InputError("table", f"the table is too large; thin it to {MOST_ROWS:,} rows")
    numbered = enumerate(text.split("\n"), 1)
    return [(n, line) for n, line in numbered if line and not IGNORED_LINE.fullmatch(line)]


def read_sheet(text: str) -> Sheet:
    """The numbers below any title and header, without empty rows and columns."""
    lines = _filled_lines(text.translate(PLAIN))
    if lines and not any(NUMERIC_LINE.fullmatch(line) for _, line in lines):
        lines = _without_notes(lines)
    first = next((i for i, (_, line) in enumerate(lines) if NUMERIC_LINE.fullmatch(line)), None)
    if first is None:
        raise InputError(
            "table", "found no row of plain numbers; give a column of values, or x and values"
        )
    if PANDAS_HEADER.fullmatch(lines[first][1]) and first + 1 < len(lines):
        first += 1
    header = lines[first - 1][1] if first else ""
    numeric = [line for _, line in lines[first:] if NUMERIC_LINE.fullmatch(line)]
    separator = _separator(numeric, header)
    rows = {n: _split(line, separator) for n, line in lines[first:]}
    names = _split(header.lower(), separator) if header else []
    used = sorted({i for cells in rows.values() for i, cell in enumerate(cells) if cell})
    for n, line in lines[:first]:
        if line is header or is_number(_split(line, separator)[0]):
            _check_header(n, _split(line, separator), len(used))
    cells = _used_cells(rows, used)
    mark = decimal_mark(cells, separator)
    numbers = np.array([to_number(cell, mark) for cell in cells]).reshape(len(rows), len(used))
    return Sheet([names[i] if i < len(names) else "" for i in used] if names else [], numbers)


def _used_cells(rows: dict[int, list[str]], used: list[int]) -> list[str]:
    """The cells of the used columns, row by row. Text is reported before gaps."""
    for line, row in rows.items():
        for cell in row:
            if cell and not is_number(cell):
                raise _not_a_number(line, cell)
    for line, row in rows.items():
        if sum(map(bool, row)) < len(used):
            raise _not_a_number(line, "")
    return [cell for row in rows.values() for cell in row if cell]
