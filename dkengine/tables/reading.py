"""Reads a table from a file of any format that is known, or from an array."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dkengine.errors import InputError
from dkengine.grid import Array
from dkengine.tables.arrays import NPY_SIGNATURE, array_sheet, read_npy
from dkengine.tables.columns import Choice, find_choice, listed, position_columns, table_of
from dkengine.tables.delimited import GROUPED, NUMERIC_LINE, read_delimited
from dkengine.tables.numerals import PLAIN
from dkengine.tables.printouts import read_printout
from dkengine.tables.program_output import read_program_output
from dkengine.tables.sheet import MOST_CELLS, Parts, Sheet, single_part, too_large
from dkengine.tables.table import MOST_ROWS, Origin, Table
from dkengine.tables.workbooks import WORKBOOK_SIGNATURES, read_workbook
from dkengine.validation.text import (
    SPACES,
    check_size,
    decode,
    is_file_name,
    read_file,
    read_stream,
)
from dkengine.validation.values import shown, whole_number

MOST_CHOICES = 200

Choices = dict[str, dict[str, Any]]  # for keywords of `read_table`, their values by label


def _text_parts(text: str, skip: int | None, has_columns: bool, most_rows: int) -> Parts:
    if text.count("\n") > 3 * MOST_ROWS or sum(map(text.count, ",;|\t")) > 2 * MOST_CELLS:
        raise too_large()
    lines = list(enumerate(text.translate(PLAIN | SPACES).split("\n"), 1))
    if skip is None and (parts := read_program_output(lines)):
        return parts
    if sum(bool(line.strip()) for _, line in lines) > 2 * most_rows:  # titles and comments too
        raise too_large(most_rows)
    printout = read_printout(lines)
    if printout.plain and printout.lines:
        skip = printout.lines[0][0] - 1
    grouped = bool(GROUPED.search(text))
    parts = read_delimited(printout.lines, skip, has_columns, grouped, printout.row_names)

    def scaled(read: Callable[[], Sheet]) -> Callable[[], Sheet]:
        return lambda: replace(read(), power=printout.power)

    readers = {name: scaled(read) for name, read in parts.readers.items()}
    return parts._replace(readers=readers, default=parts.default and scaled(parts.default))


def _parts(data: Any, skip: int | None, has_columns: bool, most_rows: int) -> Parts:
    if isinstance(data, os.PathLike):
        data = read_file(Path(os.path.expanduser(os.fsdecode(data))), "table")
    elif hasattr(type(data), "read"):
        data = read_stream(data, "table")
    elif isinstance(data, str) and is_file_name(data) and not NUMERIC_LINE.fullmatch(data):
        raise InputError(
            "table",
            f"text is taken as a table's contents; to read the file, pass Path({shown(data)})",
        )
    if isinstance(data, bytearray | memoryview):
        data = bytes(data)
    if not isinstance(data, bytes | str):
        return single_part(array_sheet(data))
    check_size(data, "table")
    if isinstance(data, bytes) and data.startswith(NPY_SIGNATURE):
        return single_part(array_sheet(read_npy(data)))
    if isinstance(data, bytes) and data.startswith(WORKBOOK_SIGNATURES):
        return read_workbook(data, skip, most_rows)
    return _text_parts(decode(data, "table", plain_spaces=False), skip, has_columns, most_rows)


def _choose_part(parts: Parts, sheet: Choice, block: Choice) -> tuple[Sheet, str]:
    """The sheet or the block, and its name for messages."""
    kind, names = parts.kind, dict(enumerate(parts.readers, 1))
    choices = {"sheet": sheet, "block": block}
    choice = choices.pop(kind)
    for other, value in choices.items():
        if value is not None:
            raise InputError("table", f"the file has no {other}s; leave out {other}")

    def label(name: str) -> str:
        return name if kind == "block" and name.isdigit() else shown(name)

    if parts.default and (choice is None or (not names and choice in (1, -1))):
        return parts.default(), parts.default_name and f"{kind} {label(parts.default_name)}"
    number = None if choice is None else find_choice(choice, names, kind)
    if number is None:
        cause = "" if choice is None else f"there is no {kind} {shown(choice)}: "
        if not names:
            raise InputError("table", f"{cause}the file holds one table; leave out {kind}")
        raise InputError(
            "table",
            f"{cause}the file has {len(names)} {kind}{'s' * (len(names) > 1)} "
            f"({listed([*map(label, names.values())])}). Choose one by its name or number, "
            f"as in {kind} = 1, or {kind} = -1 for the last",
        )
    return parts.readers[names[number]](), f"{kind} {label(names[number])}"


class TableFile:
    """A file that has been opened, so that its sheets, blocks and columns can be offered.

    data, skip   as for `read_table`
    has_columns  whether the file is known to have several, so that `1,5` is two numbers
    most_rows    a file with far more rows than this is refused without being read
    """

    def __init__(
        self,
        data: Any,
        skip: int | None = None,
        has_columns: bool = False,
        most_rows: int = MOST_ROWS,
    ) -> None:
        if skip is not None:
            try:
                skip = whole_number(skip, "skip", 0, 4 * MOST_ROWS)
            except InputError as error:
                raise InputError("table", f"skip {error.problem}") from None
        self._parts = _parts(data, skip, has_columns, most_rows)
        self._name = os.path.basename(os.fsdecode(data)) if isinstance(data, os.PathLike) else ""

    @np.errstate(all="ignore")
    def choices(self, sheet: Choice = None, block: Choice = None) -> Choices:
        """What can be chosen. The columns are left out until their sheet or block is known."""
        found: Choices = {}
        if len(names := list(self._parts.readers)) > 1:
            found[self._parts.kind] = {name: name for name in [*names[:MOST_CHOICES], names[-1]]}
        with suppress(InputError):
            columns = _choose_part(self._parts, sheet, block)[0].columns[:MOST_CHOICES]
            found["values"] = {f"{c.number} {c.name[:40]}".strip(): c.number for c in columns}
            found["x"] = {"false (even spacing)": False} | found["values"]
        return found

    @np.errstate(all="ignore")  # huge numbers overflow in the tests of spacing
    def table(
        self,
        x: Choice = None,
        values: Choice = None,
        sheet: Choice = None,
        block: Choice = None,
        radial: bool = False,
    ) -> Table:
        found, part = _choose_part(self._parts, sheet, block)
        return table_of(found, x, values, Origin(self._name and shown(self._name), part), radial)

    def positions(
        self, dimension: int, sheet: Choice = None, block: Choice = None
    ) -> tuple[Array, Origin]:
        """The rows as points [particle, axis], and where they were found."""
        found, part = _choose_part(self._parts, sheet, block)
        columns = position_columns(found, dimension)
        found.check(columns)
        origin = Origin(
            self._name and shown(self._name),
            part,
            "",
            listed(columns),
            found.titles,
            found.warnings,
        )
        return np.column_stack([found.numbers(column) for column in columns]), origin


def read_table(
    data: Any,
    field: str = "table",
    *,
    x: Choice = None,
    values: Choice = None,
    sheet: Choice = None,
    block: Choice = None,
    skip: int | None = None,
) -> Table:
    """The table in a text file, a .npy file, a workbook, an array or a DataFrame.

    data    a `Path`, an open file, or a file's contents as bytes or text. Or an array of shape
            (n,), (n, columns) or (2, n), a Series or a DataFrame
    field   what an `InputError` names as its place. For "interaction", a column named r is x
    x       the column of x, in the domain's coordinates. False spaces the values evenly
    values  the column of values. Needed only if the file has more columns than x and values
    sheet   the sheet of a workbook, if several hold numbers
    block   the block of a file that has several, such as the time steps of LAMMPS
    skip    how many lines at the top are not data, if that is in doubt

    Columns, sheets and blocks are given by name, or by number counted from 1; −1 is the last.
    The result's `understood` says what was read, and its `warnings` what may have been misread.

    >>> read_table(Path("profile.xvg"), values="Water")
    """
    has_columns = (x is not None and x is not False) or (isinstance(values, int) and values > 1)
    radial = field == "interaction"
    try:
        return TableFile(data, skip, has_columns).table(x, values, sheet, block, radial)
    except InputError as error:
        raise InputError(field, error.problem) from None
