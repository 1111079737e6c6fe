"""Finds where a table's data begin.

A line is skipped as a title only if it cannot be data. One that could be, such as `********` or
`1.o`, stays among the rows, where it is reported as not a number.
"""

import re
from collections import Counter
from collections.abc import Sequence

from dkengine.tables.numerals import Cell, is_number, to_number
from dkengine.tables.sheet import (
    ELLIPSIS,
    MISSING,
    X_NAME,
    Row,
    no_numbers,
    non_empty,
)

MONTHS = "jan|feb|mar|mrz|mär|apr|ma[iy]|ju[nl]|aug|sep|o[ck]t|nov|de[cz]"
DAMAGED_NUMBER = re.compile(
    r"[^\w\s]{0,3} ?[0-9]\S*"  # 1.o, ~2, (3)
    r"|[^\s=]{0,20} ?[-+]?[0-9]+[.,][0-9]+ ?\S{0,20}"  # about 1.5, 1.5 kg
    r"|(about|approx\.?|ca\.?|circa) ?[-+]?[0-9]+|[oli][.,]?[0-9]{2,}|[oli][.,][0-9]"
    rf"|({MONTHS})[-. ][0-9]{{1,2}}|[0-9]{{1,2}}\. ({MONTHS})"  # turned into a date
    r"|[-+]?(pi|π)(/[0-9]+)?|(sqrt|√) ?\(?[0-9.]+\)?|(np\.)?(float|int)[0-9]*\(.*\)",
    re.IGNORECASE,
)
NUMBER_AND_WORDS = re.compile(r"[-+]?[.,]?[0-9][-+0-9.,eE]*\s.*")
NUMBERED_TITLE = re.compile(r"([0-9]{1,9}) [^\W\d_]{3}.*")
INDEX_LABEL = re.compile(r"(?![oOlI]$)[^\W\d]\w*")  # a lone O or l may be a misread digit
LETTER = re.compile(r"[^\W\d_]|\ufffd")  # U+FFFD stands for a letter of an unknown code page


def resembles_number(cell: Cell) -> bool:
    if is_number(cell):
        return True
    return any(pattern.fullmatch(str(cell)) for pattern in (MISSING, DAMAGED_NUMBER, ELLIPSIS))


def could_be_data(cells: Sequence[Cell], numeric: set[int]) -> bool:
    """`numeric` has the positions of the columns that hold numbers."""
    filled = [str(cell) for cell in non_empty(cells)]
    aligned = [str(cell) for i, cell in enumerate(cells) if i in numeric and cell != ""]
    if not any(map(LETTER.search, filled)):  # but dashes above x and values say "no unit"
        return len(numeric) == 1 or set(filled) != {"-"}
    if len(filled) > 1 and _is_x_or_index(filled[0]):
        return False  # a header with numbers as names, such as x,0
    if filled[1:] == ["0"] and INDEX_LABEL.fullmatch(filled[0]) and not resembles_number(filled[0]):
        return False  # pandas' header for a Series with no name, whose index has one
    if len(filled) == 1 < len(numeric):  # too short for a row, unless its cells have run together
        return resembles_number(filled[0]) and not re.match(r"\w+ ", filled[0])
    if aligned and all(resembles_number(c) or NUMBER_AND_WORDS.fullmatch(c) for c in aligned):
        return True
    units = [cell for cell in filled if len(filled) > 1 and re.match(r"1/[^0-9]", cell)]
    return len(filled) <= len(numeric) and any(
        resembles_number(cell) for cell in filled if cell not in units
    )


def _is_numbered_title(row: Row, data: Sequence[Row]) -> bool:
    """Whether a line such as `2024 results` begins with a number far from any in the data."""
    found = NUMBERED_TITLE.fullmatch(str(row.cells[0]))
    if not found:
        return False
    cells = [cell for _, cells in data for cell in cells if is_number(cell)]
    sizes = [abs(to_number(cell)) for cell in cells]
    return not min(sizes) / 10 <= int(found[1]) <= 10 * max(sizes)


def _is_x_or_index(name: str) -> bool:
    return bool(X_NAME.fullmatch(name)) or name.lower() == "index"


def first_data_row(rows: Sequence[Row]) -> tuple[int, set[int]]:
    """Where the data begin, and the positions of the columns that hold numbers."""
    kinds = [{i: is_number(c) for i, c in enumerate(cells) if c != ""} for _, cells in rows]
    with_numbers = [kind for kind in kinds if any(kind.values())]
    counts = Counter(item for kind in with_numbers for item in kind.items())
    if len(with_numbers) > 1:  # most rows have text in these columns
        notes = {i for (i, number), n in counts.items() if not number and 2 * n > len(with_numbers)}
    else:
        notes = {i for i, number in counts if not number and kinds[-1] in with_numbers}
    for start, kind in enumerate(kinds):
        if any(kind.values()) and all(number or i in notes for i, number in kind.items()):
            numeric = {i for below in kinds[start:] for i, number in below.items() if number}
            return _earliest_data_row(rows, start, numeric), numeric
    if not with_numbers or kinds[-1] not in with_numbers:
        raise no_numbers()
    return kinds.index(with_numbers[0]), {i for i, number in counts if number}


def _earliest_data_row(rows: Sequence[Row], start: int, numeric: set[int]) -> int:
    """Moves the start up, over the lines that could be data."""
    if start > 2 and rows[start - 1].cells in [row.cells for row in rows[: start - 2]]:
        rule, title = rows[start - 1].cells, rows[start - 2].cells
        if set(str(rule[0])) == {"*"} and not could_be_data(title, numeric):
            return start  # a title between two lines of asterisks
    if not (start and _is_numbered_title(rows[start - 1], rows[start:])):
        while start and could_be_data(rows[start - 1].cells, numeric):
            start -= 1
    for i, (_, cells) in enumerate(rows[:start]):  # a row above a stray word is data too
        if is_number(cells[0]) and len(non_empty(cells)) <= len(numeric):
            return i
    return start
