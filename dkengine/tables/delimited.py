"""Splits the text of a table into rows and cells, and into blocks if it has several."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from dkengine.errors import InputError
from dkengine.tables.headers import find_sheet
from dkengine.tables.numerals import is_number
from dkengine.tables.sheet import (
    MOST_CELLS,
    Parts,
    Row,
    Sheet,
    is_known_name,
    no_numbers,
    too_large,
)
from dkengine.tables.table import MOST_ROWS
from dkengine.tables.titles import LETTER
from dkengine.validation.values import shown

Line = tuple[int, str]  # with its number, counted from 1

NUMERIC_LINE = re.compile(
    r"""(?=.*[0-9])[-+0-9.,;|\s"'’=]*+(?:(?<=[0-9.,])[eEdDqQf][-+0-9.,;|\s"'’=]++)*+"""
)
# A spreadsheet's errors, such as #N/A and #DIV/0!, begin as comments do.
COMMENT = re.compile(r"\s*(?:#(?![¡¿]?[^\Wa-z\d_]+[/!?]|NV\b)#*|%+|//|!|@)(.*)")
END_COMMENT = re.compile(r"(?<=[0-9.])\s+(?:[#!]|//)\s.*")
EMPTY = re.compile(r"""[,;|\s"]*|"?sep=.*|```\w*""")
RULE = re.compile(r"[-=+:|_─━═┼\s]{3,}")
GROUPED = re.compile(r"(?<=[0-9])[\xa0\u2009\u202f](?=[0-9]{3})")  # by a space that no column has
ONE_COLUMN = "\0"  # a separator that no text holds


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    elif separator == "|" and line.rstrip().endswith("|"):  # Markdown
        line = line.strip().removeprefix("|")
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(separator)
    return [(cell.strip().removeprefix("=") or cell).strip().strip("\"' ") for cell in cells]


def _one_number_or_two(rows: list[str], header: str, mark: str, has_columns: bool) -> str:
    """The separator of rows such as `1,5` or `1 200`, in which `mark` may be part of a number."""
    names = _split(header, mark) if header else []
    if len(names) > 1 and (is_known_name(names[0]) or names[0] == "" or names[1].lower() == "x"):
        return mark
    before = [row.strip().partition(mark)[0] for row in rows]
    if not all(mark in row.strip() for row in rows) or len(set(before)) < len(before):
        return ONE_COLUMN
    steps = {float(b) - float(a) for a, b in pairwise(before)}
    if mark == " " and len(rows) > 1 and min(steps) < 0 < max(steps):
        return ONE_COLUMN
    if mark == "," and len(names) == 1 and len(rows) > 7 and steps != {1}:
        return ONE_COLUMN
    if has_columns:
        return mark
    raise InputError(
        "table",
        f"{shown(rows[0])} is ambiguous, as it could be one number or two; write one number with "
        "a decimal point and no thousands separator. For two columns, put a semicolon between "
        "them or set values = 2",
    )


def _separator(rows: list[str], header: str, has_columns: bool, grouped: bool) -> str:
    """What separates the cells of these rows of numbers."""
    bare = [re.sub(r'"[^"]*"', "0.0", row).strip(" ") for row in rows]
    for separator in ";|":
        if any(separator in row for row in bare):
            return separator
    if any("\t" in row.strip() and not re.search(r",\s*\t|\t\s*,", row) for row in bare):
        return "\t"
    if all(re.fullmatch(r"\s*[-+]?[0-9]+(,[0-9]+([eE][-+]?[0-9]+)?)?\s*", row) for row in bare):
        if "," not in "".join(bare):
            return ONE_COLUMN
        return _one_number_or_two(rows, header, ",", has_columns)
    if not any(re.search(r"[0-9.]\s+[-+.0-9]", row) for row in bare):
        return ","
    if not all(is_number(row.strip()) for row in bare):
        return " "
    if grouped and not is_known_name((header.split() or [""])[0]):
        return ONE_COLUMN
    return _one_number_or_two(rows, header, " ", has_columns)


def _find_separator(lines: list[Line], comment: str, has_columns: bool, grouped: bool) -> str:
    numeric = [i for i, (_, line) in enumerate(lines) if NUMERIC_LINE.fullmatch(line)]
    if len(numeric) > 1 and re.fullmatch(r"[,;\t]0([,;\t][0-9]+)*", lines[numeric[0]][1]):
        del numeric[0]  # the header of pandas' unnamed columns
    if not numeric or (len(numeric) == 1 and numeric[0] < len(lines) - 2):  # a column holds text
        last = lines[-1][1].strip()
        return next((mark for mark in "\t;|, " if mark in last), ",")
    header = lines[numeric[0] - 1][1] if numeric[0] else comment
    return _separator([lines[i][1] for i in numeric], header, has_columns, grouped)


def _placeholders(lines: Sequence[Line], kept: list[Line]) -> list[Line]:
    """The lines that look empty or decorative, but stand for a value in a single column.

    pandas writes `""` for a missing value, and a spreadsheet `####` for one that is too wide.
    """
    numeric = [n for n, line in kept if NUMERIC_LINE.fullmatch(line)]
    if not numeric or not is_number(dict(kept)[numeric[-1]].strip().strip('"')):
        return []
    header = max((n for n, line in kept if n < numeric[0] and LETTER.search(line)), default=0)
    comments = any((c := COMMENT.fullmatch(line)) and c[1].strip() for _, line in lines)
    found = []
    for n, line in lines:
        text, among = line.strip(), numeric[0] < n < numeric[-1]
        if n > header and (
            text == '""'
            or (re.fullmatch("#{2,}", text) and (among or not comments))
            or (text == "---" and (among or not header))
        ):
            found.append((n, text))
    return found


def _blocks(rows: list[Row]) -> list[list[Row]]:
    """The rows, split where lines were left out between two rows of numbers."""
    blocks = [[rows[0]]]
    for before, row in pairwise(rows):
        if row.line > before.line + 1 and is_number(before.cells[0]) and is_number(row.cells[0]):
            blocks.append([])
        blocks[-1].append(row)
    return blocks


def _repeat_x(blocks: list[list[Row]]) -> bool:
    """Whether a column of each block begins with the same two numbers, as that of x would."""
    starts = [[row.cells for row in block if is_number(row.cells[0])][:2] for block in blocks]
    if any(len(start) < 2 or len(start[0]) < 2 for start in starts):
        return False
    leading = [row.cells[0] for block in blocks for row in block]
    if len(set(leading)) == len(leading):
        return False
    pairs = [set(enumerate(zip(*start, strict=False))) for start in starts]
    return any(first != second for _, (first, second) in set.intersection(*pairs))


def read_delimited(
    lines: Sequence[Line],
    skip: int | None,
    has_columns: bool = False,
    grouped: bool = False,
    row_names: bool = False,
) -> Parts:
    """The blocks of a text table.

    skip         how many lines at the top are not data, or None to find that out
    has_columns  whether the user has chosen columns, so that there must be several
    grouped      whether no-break spaces were found between thousands
    row_names    as for `find_sheet`
    """
    if sum(len(line.split(maxsplit=MOST_CELLS)) for _, line in lines) > MOST_CELLS:
        raise too_large()
    kept = [
        (n, END_COMMENT.sub("", line))
        for n, line in lines
        if not (EMPTY.fullmatch(line) or RULE.fullmatch(line) or COMMENT.fullmatch(line))
    ]
    body = [(n, line) for n, line in kept if n > (skip or 0)]
    if not body:
        raise no_numbers()
    comments = [COMMENT.fullmatch(line) for n, line in lines if n < body[0][0]]
    comment = next((c[1].strip() for c in comments[::-1] if c and LETTER.search(c[1])), "")
    above = kept[: len(kept) - len(body)]
    separator = _find_separator(body, above[-1][1] if above else comment, has_columns, grouped)
    rows = [Row(n, _split(line, separator)) for n, line in kept]
    rows = [row for row in rows if any(row.cells)]
    rows = sorted(rows + [Row(n, [text]) for n, text in _placeholders(lines, kept)])
    if not rows:
        raise no_numbers()
    if max(len(row.cells) for row in rows) > MOST_ROWS + 2:
        raise too_large()
    # R quotes row numbers and no other numbers. Printed tables indent their header.
    quoted = re.fullmatch(r'"[0-9]+"[^"]+', body[-1][1])
    indented = body[0][1].startswith(" ") and not body[-1][1].startswith(" ")
    if skip is None and not indented and re.fullmatch(r"\s+0", body[0][1]):
        skip = rows[0].line - 1  # a zero as MATLAB prints it, since pandas pads no CSV
    read = partial(
        find_sheet,
        separator=separator,
        comment=_split(comment, separator) if comment else (),
        row_names=row_names or bool(quoted) or indented,
    )
    blocks = _blocks(rows)
    if len(blocks) == 1 or min(map(len, blocks)) < 2:
        return Parts("block", {}, partial(read, rows, skip))

    def block(index: int) -> Sheet:
        first = read(blocks[0], skip)
        if not index:
            return first
        sheet = read(blocks[index], blocks[index][0].line - 1)
        names = {column.number: column.name for column in first.columns}
        return replace(
            sheet, columns=[replace(c, name=names.get(c.number, "")) for c in sheet.columns]
        )

    readers = {str(i + 1): partial(block, i) for i in range(len(blocks))}
    return Parts("block", dict(readers), None if _repeat_x(blocks) else partial(read, rows, skip))
