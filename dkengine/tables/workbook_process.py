"""A script that reads a workbook from standard input, and prints its sheets as JSON.

A small file can describe a sheet of many gigabytes, and the reader then aborts its process. So
`workbooks.py` runs this in a process of its own, with a limit on its memory.
"""

import io
import json
import sys
from contextlib import suppress
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

MEMORY_BYTES = 2**29
LONGEST_TEXT = 200  # characters kept of a cell


def _cell(value: Any) -> str | float:
    """Whole numbers are given as text, as a spreadsheet shows them."""
    if isinstance(value, float) and not (value.is_integer() and abs(value) < 1e15):
        return value
    return str(int(value) if isinstance(value, float) else value)[:LONGEST_TEXT].strip()


def _sheets(data: bytes, most_cells: int) -> list[dict[str, Any]]:
    """Each worksheet's name, first cell and rows. Past `most_cells` in all, the rows are None."""
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = []
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet, rows = workbook.get_sheet_by_name(about.name), None
        if sheet.height * sheet.width <= most_cells:
            most_cells -= sheet.height * sheet.width
            rows = [[_cell(value) for value in row] for row in sheet.to_python()]
        visible = about.visible == SheetVisibleEnum.Visible
        sheets.append({"name": about.name, "visible": visible, "start": sheet.start, "rows": rows})
    return sheets


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    print(json.dumps(_sheets(sys.stdin.buffer.read(), int(sys.argv[1]))))
