"""Arrays as MATLAB, Octave, NumPy, pandas, R, Julia and Mathematica print them, as plain rows."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dkengine.domain import Domain
from dkengine.errors import InputError
from dkengine.grid import Array
from dkengine.tables.coverage import leaves_gap
from dkengine.tables.delimited import NUMERIC_LINE, Line
from dkengine.tables.numerals import is_number, to_number

# Lines that say what follows: `rho =`, `4-element Vector{Float64}:`, `4×2 table`, or a prompt.
ANNOUNCEMENT = re.compile(
    r"[\w.]+ =|([\w.]+ = )?([0-9]+-element|[0-9]+[×x][0-9]+)( [A-Za-z].*)?"
    r"|(>{1,3}|julia>) [A-Za-z].*"
)
# A factor for all the numbers below: `1.0e+03 *`, `10³ ×` or `x 10^3`.
POWER = r"(?:1(?:\.0*)?[eE]|10\^|10(?=[⁻⁰¹²³⁴-⁹]))([-+⁻]?[0-9⁰¹²³⁴-⁹]{1,3})"
FACTOR = re.compile(rf"{POWER} *[*×x]|[*×x] *{POWER}")
OCTAVE_FACTOR = "Common scale factor is"
SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
MORE_COLUMNS = re.compile(r"Columns? [0-9]+( (through|and) [0-9]+)?:?")
PANDAS_FOOTER = re.compile(r"((Name|Length): .*)?dtype: \w+|\[[0-9]+ rows x [0-9]+ columns\]")
R_VECTOR = re.compile(r"\s*\[([0-9]+)\]\s(.*)")
R_MATRIX_HEADER = re.compile(r"(\s*\[,[0-9]+\])+\s*")
R_MATRIX_ROW = re.compile(r"^\s*\[([0-9]+),\]")
BRACKETED = re.compile(
    r"\s*(?:[\w.]+ *(?:=|<-)\s*)?(?:(?:np\.|numpy\.)?array\(|Float[0-9]+)?"
    r"(?:\[(?P<square>.*)\]|\{(?P<curly>.*)\}|c\((?P<round>.*)\))(?:,\s*dtype=\w+)?\)?;?\s*",
    re.DOTALL,
)
NUMPY_FULL_LINE = range(50, 76)  # characters; NumPy wraps a printed array at 75
MATHEMATICA_EXPONENT = re.compile(r"(?<=[0-9.])\*\^(?=-?[0-9])")
NUMPY_SCALAR = re.compile(r"np\.(?:float|int)[0-9]+\(([^()]*)\)")


class Printout(NamedTuple):
    lines: list[Line]
    power: int = 0  # of ten: the common factor that MATLAB prints above the numbers
    row_names: bool = False  # whether the first column is pandas' index
    plain: bool = False  # whether the lines hold nothing but numbers


def _joined(pieces: Sequence[Line]) -> Line:
    return pieces[0][0], ";".join(cell for _, text in pieces for cell in text.split())


def _could_be_x(numbers: Array) -> bool:
    """Whether they rise evenly, as x may in any box, or else over the whole default torus."""
    steps = np.diff(numbers)
    if not steps.size or steps.min() <= 0:
        return False
    return np.ptp(steps) < 1e-3 * steps.min() or not leaves_gap(numbers, Domain.torus(1), 0, 3, 0.1)


def _is_wrapped(rows: list[str]) -> bool:
    """Whether the lines in one pair of brackets are a single list, and not a matrix's rows."""
    first = rows[0].split()
    if len({len(row.split()) for row in rows}) > 1 or rows[0].rstrip().endswith(","):
        return True
    if "," in rows[0] or len(first) < 3 or len(rows[0]) not in NUMPY_FULL_LINE:
        return False
    x = [to_number(cell) for cell in first if is_number(cell)]
    if len(rows) == 2 and _could_be_x(np.array(x)):
        raise InputError(
            "table",
            "the two lines in brackets could be one list, or x and values; "
            "put a list on one line, or a semicolon after the x",
        )
    return True


def _bracketed(lines: list[Line]) -> list[Line] | None:
    """The rows of [1, 2, 3], [[0, 1], [3, 2]] or [0 1; 3 2]."""
    found = BRACKETED.fullmatch(NUMPY_SCALAR.sub(r"\1", "\n".join(line for _, line in lines)))
    if not found or not found.lastgroup or re.match(r"\s*(\[[0-9]+,?\]\s+[^\s\[]|\[,)", found[0]):
        return None
    inner = found[found.lastgroup].strip()
    if inner[:1] in ("[", "{", "("):
        rows = re.split(r"[\]})]\s*+,?\s*+[\[{(]", inner.rstrip(",")[1:-1])
    elif re.search(r"[\[\]{}]", inner):
        return None
    elif ";" in inner:
        rows = inner.split(";")
    else:
        rows = [inner] if _is_wrapped(inner.split("\n")) else inner.split("\n")
    cells = [re.sub(r"\s*,\s*|\s+", ";", row.strip()) for row in rows if row.strip()]
    return list(enumerate(cells, lines[0][0]))


def _r_vector(lines: list[Line]) -> list[Line] | None:
    found = [R_VECTOR.fullmatch(line) for _, line in lines]
    pieces = [(n, match[2]) for (n, _), match in zip(lines, found, strict=True) if match]
    count = 1
    for match in found:
        if not match or match[1] != str(count):
            return None
        count += len(match[2].split())
    return [_joined(pieces)]


def _side_by_side(lines: list[Line]) -> list[Line]:
    """A wide matrix that MATLAB printed in parts, under `Columns 1 through 7` and so on."""
    parts: list[list[Line]] = []
    width = 0
    for n, line in lines:
        if MORE_COLUMNS.fullmatch(line.strip()):
            width += len(parts[-1][0][1].split()) if parts and parts[-1] else 0
            if line.split()[1].rstrip(":") != str(width + 1):
                raise InputError(
                    "table", f"line {n} of the table: column {width + 1} should come next; copy all"
                )
            parts.append([])
        elif parts:
            parts[-1].append((n, line))
    if len(set(map(len, parts))) > 1:
        raise InputError(
            "table", "the parts of the printed matrix differ in length; copy all of it"
        )
    return [_joined(pieces) for pieces in zip(*parts, strict=True)]


def _without_factor(lines: list[Line]) -> tuple[list[Line], int]:
    for i, (n, line) in enumerate(lines):
        if line.strip().startswith(OCTAVE_FACTOR):
            raise InputError(
                "table",
                f"line {n} of the table gives a common factor; write it as MATLAB does, "
                "such as 1.0e+03 *",
            )
        if found := FACTOR.fullmatch(line.strip()):
            power = (found[1] or found[2] or "").translate(SUPERSCRIPTS)
            if re.fullmatch(r"[-+]?[0-9]+", power):
                return lines[:i] + lines[i + 1 :], int(power)
        if NUMERIC_LINE.fullmatch(line):
            break
    return lines, 0


def read_printout(lines: list[Line]) -> Printout:
    """The lines without what a console adds. Those of any other table come back as they are."""
    filled = [(n, MATHEMATICA_EXPONENT.sub("e", line)) for n, line in lines if line.strip()]
    start = next(
        (i for i, (_, line) in enumerate(filled) if not ANNOUNCEMENT.fullmatch(line.strip())), 0
    )
    filled, power = _without_factor(filled[start:])
    if not filled:
        return Printout([])
    if any(MORE_COLUMNS.fullmatch(line.strip()) for _, line in filled[:1]):
        return Printout(_side_by_side(filled), power, plain=True)
    if rows := _r_vector(filled) or _bracketed(filled):
        return Printout(rows, power, plain=True)
    indexed = bool(PANDAS_FOOTER.fullmatch(filled[-1][1].strip()))
    if indexed:
        *filled, (_, footer) = filled
        if "dtype" in footer and all(
            line.split()[0] == str(i) for i, (_, line) in enumerate(filled)
        ):
            filled = [(n, line.split(maxsplit=1)[-1]) for n, line in filled]
            return Printout(filled, plain=True)
    elif indexed := bool(R_MATRIX_ROW.match(filled[-1][1])):
        filled = [(n, R_MATRIX_ROW.sub(r"\1 ", line)) for n, line in filled]
        if R_MATRIX_HEADER.fullmatch(filled[0][1]):
            filled[0] = filled[0][0], re.sub(r"\[,([0-9]+)\]", r"V\1", filled[0][1])
    return Printout([(n, line.replace("│", " ")) for n, line in filled], power, indexed)
