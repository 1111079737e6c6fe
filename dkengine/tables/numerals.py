"""Numbers as programs write them: 1234.5, 1234,5, 1,234.5, 1.234,5, 1 234,5 or 1.2D+03."""

import re
from collections.abc import Collection

from dkengine.errors import InputError

# A cell of a table. Workbooks and arrays hold numbers as such, and text files hold text.
Cell = str | float

EXPONENT = re.compile("[EdDqQf]")  # Fortran has D and Q, and Julia's Float32 has f
# Fortran leaves out the letter before an exponent of three digits, as in 0.3-120.
BARE_EXPONENT = re.compile(r"(?<=[0-9])(?=[-+])")
PLAIN = str.maketrans("−–‐‑－＋．，；０１２３４５６７８９", "-----+.,;0123456789")
SIMPLE = re.compile(r"[-+]?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]+)?")
INTEGER = re.compile(r"[-+]?[0-9]+")


def _pattern(point: str, other: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{3}})+)"
    return re.compile(
        rf"[-+]?(?:{whole}(?:[{point}][0-9]*)?|[{point}][0-9]+)(?:[eEdDqQf][-+]?[0-9]+)?"
        rf"|[-+]?[0-9]?[{point}][0-9]+[-+][1-3][0-9]{{2}}"
    )


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}  # by decimal mark
NUMBER = re.compile("|".join(pattern.pattern for pattern in (SIMPLE, *PATTERNS.values())))


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or (len(cell) < 1000 and bool(NUMBER.fullmatch(cell)))


def is_integer(cell: Cell) -> bool:
    """Whether the cell is written without a decimal mark or an exponent."""
    return isinstance(cell, str) and bool(INTEGER.fullmatch(cell))


def to_number(cell: Cell, mark: str = "", power: int = 0) -> float:
    """The number in a cell, times 10^power. Without a decimal mark, a point is tried first."""
    if isinstance(cell, float):
        return cell
    if mark != "," and not power and SIMPLE.fullmatch(cell):
        return float(cell)
    mark = mark or ("." if PATTERNS["."].fullmatch(cell) else ",")
    digits = re.sub(rf"[^-+0-9e{mark}]", "", EXPONENT.sub("e", cell)).replace(",", ".")
    mantissa, _, exponent = BARE_EXPONENT.sub("e", digits).partition("e")
    if power and len(exponent) < 10:
        exponent = str(int(exponent or 0) + power)
    return float(f"{mantissa}e{exponent or 0}")


def decimal_mark(cells: Collection[str], separator: str) -> str:
    """The one mark that fits every cell. A mark that could be either kind is refused."""
    misfits = {
        mark: next((cell for cell in cells if not pattern.fullmatch(cell)), None)
        for mark, pattern in PATTERNS.items()
    }
    fitting = [mark for mark, misfit in misfits.items() if misfit is None]
    if not fitting:
        raise InputError(
            "table",
            f"the table mixes decimal commas ({misfits['.']}) and points ({misfits[',']}); "
            "use one kind throughout",
        )
    marked = next((cell for cell in cells if "," in cell or "." in cell), None)
    if len(fitting) == 1 or marked is None:
        return fitting[0]
    # Every mark has three digits after it, as in 1.234.
    mixed = "," in "".join(cells) and "." in "".join(cells)
    hundreds = any(re.fullmatch(r"[-+]?[0-9]{3}", cell) for cell in cells)
    if mixed or hundreds or ("," in marked and separator != ";"):
        raise InputError(
            "table",
            f"{marked} is ambiguous, as its mark could set off decimals or thousands; "
            "save the numbers with a decimal point and no thousands separator",
        )
    return "," if "," in marked else "."
