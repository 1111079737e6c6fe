"""Numbers as spreadsheets write them: 1234.5, 1234,5, 1,234.5, 1.234,5 or 1 234,5."""

import re
from collections.abc import Collection

from dkengine.errors import InputError


def _pattern(point: str, other: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{3}})+)"
    return re.compile(
        rf"[-+]?(?:{whole}(?:[{point}][0-9]*)?|[{point}][0-9]+)(?:[eEdD][-+]?[0-9]+)?"
    )


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}  # by decimal mark


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in PATTERNS.values())


def to_number(cell: str, mark: str) -> float:
    digits = re.sub(rf"[^-+0-9eEdD{mark}]", "", cell)
    return float(digits.replace(",", ".").lower().replace("d", "e"))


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
