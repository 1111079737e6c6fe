"""Tells a table's titles and header from its data.

A line is skipped as a title only if it cannot be data. One that could be, such as `********` or
`1.o`, stays among the rows, where it is reported as not a number.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dkengine.errors import InputError
from dkengine.tables.numerals import Cell, is_integer, is_number, to_number
from dkengine.tables.sheet import (
    ELLIPSIS,
    MISSING,
    X_NAME,
    Column,
    Row,
    Sheet,
    columns_of,
    is_known_name,
    no_numbers,
)
from dkengine.validation.values import shown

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
LETTER = re.compile(r"[^\W\d_]|\ufffd")  # U+FFFD stands for a letter of an unknown code page


def _filled(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def _resembles_number(cell: Cell) -> bool:
    if is_number(cell):
        return True
    return any(pattern.fullmatch(str(cell)) for pattern in (MISSING, DAMAGED_NUMBER, ELLIPSIS))


def _could_be_data(cells: Sequence[Cell], numeric: set[int]) -> bool:
    """`numeric` has the positions of the columns that hold numbers."""
    filled = [str(cell) for cell in _filled(cells)]
    aligned = [str(cell) for i, cell in enumerate(cells) if i in numeric and cell != ""]
    if not any(map(LETTER.search, filled)):  # but dashes above x and values say "no unit"
        return len(numeric) == 1 or set(filled) != {"-"}
    if len(filled) > 1 and _is_x_or_index(filled[0]):
        return False  # a header with numbers as names, such as x,0
    if len(filled) == 1 < len(numeric):  # too short for a row, unless its cells have run together
        return _resembles_number(filled[0]) and not re.match(r"\w+ ", filled[0])
    if aligned and all(_resembles_number(c) or NUMBER_AND_WORDS.fullmatch(c) for c in aligned):
        return True
    units = [cell for cell in filled if len(filled) > 1 and re.match(r"1/[^0-9]", cell)]
    return len(filled) <= len(numeric) and any(
        _resembles_number(cell) for cell in filled if cell not in units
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


def _first_data_row(rows: Sequence[Row]) -> tuple[int, set[int]]:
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
        if set(str(rule[0])) == {"*"} and not _could_be_data(title, numeric):
            return start  # a title between two lines of asterisks
    if not (start and _is_numbered_title(rows[start - 1], rows[start:])):
        while start and _could_be_data(rows[start - 1].cells, numeric):
            start -= 1
    for i, (_, cells) in enumerate(rows[:start]):  # a row above a stray word is data too
        if is_number(cells[0]) and len(_filled(cells)) <= len(numeric):
            return i
    return start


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
    if known == [True, False] and len(_filled(_names(above[-2], width, separator))) == width > 1:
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


def _judge_lone_number(first: Row, below: list[Cell]) -> tuple[str, bool]:
    """For one column: what else its first cell could be, and whether that is likely."""
    (cell,) = _filled(first.cells)
    integers = [is_integer(item) for item in below]
    if any(integers) and not all(integers):
        return "", False  # whole numbers are written like this throughout
    pointed = not any(integers) and not any("," in str(item) for item in below)
    if cell == "0":
        return "the name that pandas gives a column", pointed
    if cell == str(len(below)) and pointed:
        padded = any(re.fullmatch(r".*\.[0-9]*0", str(item)) for item in below)
        return "the number of rows", padded or len(below) > 7
    return "", False


def _numeric_header(rows: Sequence[Row], width: int) -> tuple[bool, list[str]]:
    """Whether a first row of numbers is a header, and a warning if that is in doubt.

    pandas names unnamed columns 0, 1, …, and Fortran programs often write the number of rows.
    """
    first, labels = rows[0], _filled(rows[0].cells)
    if len(rows) < 3 or not all(map(is_integer, labels)):
        return False, []
    below = [cell for _, cells in rows[1:] for cell in _filled(cells)]
    if not all(map(is_number, below)):
        return False, []
    numbered = labels == [str(i) for i in range(len(labels))]
    leading = [_filled(cells)[0] for _, cells in rows[1:]]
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


def _is_notes(column: Column) -> bool:
    cells = [str(cell) for cell in _filled(column.cells)]
    return all(LETTER.match(cell) and not _resembles_number(cell) for cell in cells)


def _without_notes(columns: list[Column], separator: str) -> list[Column]:
    """The columns without the empty ones and those of words. A word by a number may be its unit."""
    filled = [column for column in columns if _filled(column.cells)]
    kept = [column for column in filled if not _is_notes(column)]
    for column in filled:
        complete = "" not in column.cells
        certain = complete or column.name or len(kept) > 1
        if separator == " ":
            certain = complete and len(kept) > 1
        if not certain and _is_notes(column):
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
    kept_names = [column.name for column in kept]
    named = all(kept_names[1:]) and any(kept_names) and not all(map(_is_plain_name, kept_names))
    if (len(rows) == 1 or (len(rows) == 2 and len(kept) > 3)) and not (named and kept[1:]):
        return Sheet(_transposed(columns, kept), separator=separator)
    empty = any(c.name and not _filled(c.cells) for c in columns)
    return Sheet(kept, separator=separator, has_empty_column=empty and separator != " ")


def _is_plain_name(name: str) -> bool:
    return bool(name) and not is_known_name(name)


def _aligned(names: list[str], data: Sequence[Row], separator: str, row_names: bool) -> list[str]:
    """The names, one for each cell of a row. There are none if the header is just a title."""
    width = len(data[-1].cells)
    if len(names) == width - 1 > 0:  # R and pandas give the row numbers no name
        certain = row_names or len(data) > 7 or (len(_filled(data[-1].cells)) > 2 and data[1:])
        if certain and columns_of(data, ())[0].counts_rows:
            return ["", *names]
    if separator == " ":
        return names if len(names) == width else []
    return names if len(_filled(names)) <= max(len(row.cells) for row in data) else []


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
    start, numeric = _first_data_row([row for row in rows if row.line > (skip or 0)])
    if skip is not None:
        start = sum(row.line <= skip for row in rows)
    width = len(_filled(rows[-1].cells))
    header = _header_index(rows[:start], width, separator)
    names = _names(rows[header] if start else Row(0, comment), width, separator)
    if not start and len(names) != len(rows[-1].cells):
        names = []
    warnings = []
    if skip is None and start and _could_be_data(rows[header].cells, numeric):
        names = []
        if NUMBERED_TITLE.fullmatch(str(rows[header].cells[0])):
            warnings.append(
                f"line {rows[header].line} of the table begins with a number, but was skipped as a "
                "title. If it is data, delete its words; if not, begin it with #."
            )
    if skip is None and (not start or len(_filled(names)) < len(numeric) - 1):
        is_header, doubts = _numeric_header(rows[start:], len(numeric))
        warnings += doubts
        if is_header:
            header, start, row_names = start, start + 1, True
            names = [*map(str, rows[header].cells)] if "0" in rows[header].cells else []
    names = _aligned(names, rows[start:], separator, row_names)
    titles = [
        shown(" ".join(map(str, _filled(row.cells))))
        for i, row in enumerate(rows[:start])
        if i != header or len(_filled(names)) < max(1, len(numeric) - 1)
    ]
    return replace(
        arrange(rows[start:], names, separator),
        titles=tuple(titles),
        warnings=tuple(warnings),
        tentative_names=not start,
    )
