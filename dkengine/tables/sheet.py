"""The columns found in a file, before any is chosen as x or as the values."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dkengine.errors import InputError
from dkengine.grid import Array
from dkengine.tables.numerals import Cell, decimal_mark, is_integer, is_number, to_number
from dkengine.tables.table import MOST_ROWS
from dkengine.validation.values import shown

MOST_CELLS = 2**20
X_NAME = re.compile(r"(x|pos|position|coord(1|inate)?|angle|theta|θ)\b.*", re.IGNORECASE)
INDEX_NAME = re.compile(
    r"|[ijkn#]|index|idx|row|n[or]\.?|id|chunk|bin|node|cell|unnamed: 0(\.\d)?|level_0",
    re.IGNORECASE,
)
# What programs and people write in place of a number that they lack.
MISSING = re.compile(
    r"[-+]?(nan[qs]?(\(\w*\))?|inf(inity)?|∞|<?n[/.]?a\.?>?|nat|null|none|nil|nothing|missing"
    r"|masked|undef(ined)?|indeterminate|error|err:\d+|tbd|true|false)|#.+|\*+|\"\"",
    re.IGNORECASE,
)
ELLIPSIS = re.compile(r"\.{2,3}|[…⋮⋯⋱]")


class Row(NamedTuple):
    line: int  # counted from 1
    cells: Sequence[Cell]


def _is_whole(cell: Cell, number: int) -> bool:
    return is_number(cell) and to_number(cell) == number


@dataclass(frozen=True)
class Column:
    number: int  # counted from 1, as in the file
    name: str
    cells: Sequence[Cell]
    lines: Sequence[int]

    def __str__(self) -> str:
        return f"column {self.number}" + (f" ({shown(self.name)})" if self.name else "")

    @cached_property
    def counts_rows(self) -> bool:
        """Whether the cells are 0, 1, 2, … or 1, 2, 3, …"""
        return any(
            all(_is_whole(cell, n) for n, cell in enumerate(self.cells, start)) for start in (0, 1)
        )


@dataclass(frozen=True)
class Sheet:
    columns: Sequence[Column]  # without those that are empty or hold only notes
    titles: tuple[str, ...] = ()  # the lines skipped above the header
    warnings: tuple[str, ...] = ()
    separator: str = ""  # of a text file
    power: int = 0  # of ten, by which every number is multiplied
    tentative_names: bool = False  # the names are the words of a comment, which may be prose
    has_empty_column: bool = False  # the header names a column that holds nothing
    empty_rows: tuple[int, ...] = ()  # in a workbook, where they may be cells with errors
    usual: tuple[int, ...] = ()  # the numbers of the columns that the file's format suggests
    unit: str = "line"  # what messages call a row

    @cached_property
    def _decimal_mark(self) -> str:
        # Row numbers such as 100 say nothing about whether 1.234 means a thousand.
        columns = [c for c in self.columns if not (c.counts_rows and all(map(is_integer, c.cells)))]
        cells = [c for column in columns for c in column.cells if isinstance(c, str)]
        return decimal_mark([*filter(is_number, cells)], self.separator)

    def check(self, columns: Sequence[Column]) -> None:
        """Refuses the first cell that holds no number. Text is reported before empty cells."""
        faults = [
            (cell == "", line, str(cell), line == column.lines[0] != column.lines[-1])
            for column in columns
            for line, cell in zip(column.lines, column.cells, strict=True)
            if not is_number(cell)
        ]
        if faults:
            raise self.not_a_number(*min(faults)[1:])

    def numbers(self, column: Column) -> Array:
        mark = self._decimal_mark
        return np.array([to_number(cell, mark, self.power) for cell in column.cells])

    def not_a_number(self, line: int, cell: str, is_first: bool = False) -> InputError:
        if ELLIPSIS.fullmatch(cell):
            problem = f"{shown(cell)} stands for numbers left out of a printout; save them all"
        elif cell in ("", '""'):
            problem = "a value is missing; fill it in, or give x and delete that row"
        elif MISSING.fullmatch(cell):
            problem = f"{shown(cell)} is not a number; fill it in, or give x and delete that row"
        else:
            problem = f"{shown(cell)} is not a number; correct or delete that row"
        if is_first and self.unit != "entry":
            problem += f". If it is a title, set skip = {line}"
        return InputError("table", f"{self.unit} {line} of the table: {problem}")


class Parts(NamedTuple):
    """The sheets of a workbook, or the blocks of a text file. Each is read only if chosen."""

    kind: str  # "sheet" or "block", as the keyword that chooses one
    readers: dict[str, Callable[[], Sheet]]  # by name
    default: Callable[[], Sheet] | None  # None if one must be chosen
    default_name: str = ""


def single_part(sheet: Sheet) -> Parts:
    return Parts("block", {}, lambda: sheet)


def non_empty(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def is_known_name(name: str) -> bool:
    """Whether a word is a usual name of x or of the rows' numbers."""
    return bool(name and (X_NAME.fullmatch(name) or INDEX_NAME.fullmatch(name)))


def columns_of(rows: Sequence[Row], names: Sequence[str]) -> list[Column]:
    """The rows as columns, with short rows filled up by empty cells."""
    width = max(len(row.cells) for row in rows)
    if width * len(rows) > MOST_CELLS:
        raise too_large()
    lines = [row.line for row in rows]
    return [
        Column(
            i + 1,
            names[i] if i < len(names) else "",
            [cells[i] if i < len(cells) else "" for _, cells in rows],
            lines,
        )
        for i in range(width)
    ]


def too_large(most_rows: int = MOST_ROWS) -> InputError:
    return InputError("table", f"the table is too large; thin it to {most_rows:,} rows")


def no_numbers() -> InputError:
    return InputError(
        "table", "found no row of plain numbers; give a column of values, or x and values"
    )
