"""Tables in workbooks: .xlsx, .xls and .ods."""

import io
import json
import re
import subprocess
import sys
import zipfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from dkengine.errors import InputError
from dkengine.tables.headers import find_sheet
from dkengine.tables.numerals import PLAIN, is_number
from dkengine.tables.sheet import MOST_CELLS, Parts, Row, Sheet, no_numbers, too_large
from dkengine.validation.text import SPACES, ZERO_WIDTH

ZIP_SIGNATURE = b"PK\x03\x04"
WORKBOOK_SIGNATURES = (ZIP_SIGNATURE, b"\xd0\xcf\x11\xe0")
MOST_UNPACKED_BYTES = 50 * 10**6
MOST_SECONDS = 60
UNREADABLE = "the file is a damaged or locked workbook, or none at all; save the sheet as CSV"
NO_RESULT = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")
UNCALCULATED = (
    "the workbook has formulas without a result, which were read as empty cells. If the table "
    "needs them, open the workbook in a spreadsheet and save it again."
)
TOO_LARGE = "the workbook is too large when unpacked; copy the table alone into a new one"


def _check_archive(data: bytes) -> tuple[str, ...]:
    """Refuses an archive that is no workbook or too large a one, or returns warnings."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        size, names = sum(member.file_size for member in archive.infolist()), archive.namelist()
        sheets = [name for name in names if "worksheets/" in name and size <= MOST_UNPACKED_BYTES]
        uncalculated = any(
            NO_RESULT.search(archive.open(name).read(MOST_UNPACKED_BYTES)) for name in sheets
        )
    except Exception:  # zipfile passes on the errors of each way of compressing
        raise InputError("table", UNREADABLE) from None
    if any(name.endswith(".npy") for name in names):
        raise InputError("table", "the file is a .npz archive; save one array with numpy.save")
    if size > MOST_UNPACKED_BYTES:
        raise InputError("table", TOO_LARGE)
    return (UNCALCULATED,) if uncalculated else ()


def _worksheets(data: bytes, most_cells: int) -> list[dict[str, Any]]:
    script = Path(__file__).with_name("workbook_process.py")
    command = [sys.executable, "-P", str(script), str(most_cells)]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=MOST_SECONDS)
    except subprocess.TimeoutExpired:
        raise InputError("table", TOO_LARGE) from None
    if b"ModuleNotFoundError" in done.stderr:
        raise InputError("table", "workbooks need the package python-calamine; install it")
    if done.returncode:
        too_big = re.search(rb"(?i)memory|limit exceeded", done.stderr)
        raise InputError("table", TOO_LARGE if too_big else UNREADABLE)
    sheets: list[dict[str, Any]] = json.loads(done.stdout)
    return sheets


def _sheet(worksheet: dict[str, Any], skip: int | None, warnings: tuple[str, ...]) -> Sheet:
    if worksheet["rows"] is None:
        raise InputError("table", TOO_LARGE)
    top, left = worksheet["start"] or (0, 0)
    if (left + 1) * len(worksheet["rows"]) > MOST_CELLS:
        raise too_large()
    tidy = PLAIN | SPACES | ZERO_WIDTH
    rows = [
        Row(n, [""] * left + [c.translate(tidy) if isinstance(c, str) else c for c in cells])
        for n, cells in enumerate(worksheet["rows"], top + 1)
    ]
    filled = [row for row in rows if set(row.cells) != {""}]
    if not filled:
        raise no_numbers()
    sheet = find_sheet(filled, skip)
    # The reader gives a cell with an error, such as #DIV/0!, as an empty one.
    first = sheet.columns[0].lines[0]
    header = max((row.line for row in filled if row.line < first), default=0)
    empty = [n for n, cells in rows if set(cells) == {""} and n > max(header, skip or 0)]
    return replace(sheet, empty_rows=tuple(empty), unit="row", warnings=sheet.warnings + warnings)


def _has_numbers(worksheet: dict[str, Any]) -> bool:
    rows = worksheet["rows"]
    return rows is None or sum(is_number(cell) for row in rows for cell in row) > 1


def read_workbook(data: bytes, skip: int | None, most_rows: int) -> Parts:
    """The worksheets. If just one that is visible holds numbers, it is the default."""
    warnings = _check_archive(data) if data.startswith(ZIP_SIGNATURE) else ()
    worksheets = _worksheets(data, min(MOST_CELLS, 20 * most_rows))
    readers = {sheet["name"]: partial(_sheet, sheet, skip, warnings) for sheet in worksheets}
    likely = [sheet["name"] for sheet in worksheets if sheet["visible"] and _has_numbers(sheet)]
    if len(likely) == 1:
        return Parts("sheet", dict(readers), readers[likely[0]], likely[0])
    if not any(map(_has_numbers, worksheets)):
        raise no_numbers()
    return Parts("sheet", dict(readers), None)
