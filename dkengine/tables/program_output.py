"""The files of LAMMPS, GROMACS, gnuplot and Octave, whose comments say how to read them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from dkengine.errors import InputError
from dkengine.tables.delimited import Line
from dkengine.tables.sheet import Parts, Row, Sheet, columns_of, no_numbers

LAMMPS_HEADER = re.compile(r"# *Time[sS]tep Number-of-.*")
LAMMPS_BOOKKEEPING = re.compile(r"Chunk|OrigID|Bin|Row|Ncount|Count/Total")
XVG_LINE = re.compile(r"@\s*(title|[xy]axis|TYPE|type|s[0-9]+|target|view|legend)\b.*")
XVG_LABEL = re.compile(r'@\s*(?:([xy])axis\s+label|s([0-9]{1,3})\s+legend)\s+"(.*)"\s*')
GNUPLOT_CURVE = re.compile(r"# (Curve|IsoCurve) [0-9]+( of [0-9]+)?, [0-9]+ points\s*")


def _sheet(lines: Sequence[Line], names: Sequence[str]) -> Sheet:
    if not lines:
        raise no_numbers()
    return Sheet(columns_of([Row(n, line.split()) for n, line in lines], names))


def _parts(readers: dict[str, "partial[Sheet]"]) -> Parts:
    if not readers:
        raise no_numbers()
    name, reader = next(iter(readers.items()))
    if len(readers) > 1:
        return Parts("block", dict(readers), None)
    return Parts("block", dict(readers), reader, "" if name == "1" else name)


def _is_data(line: str) -> bool:
    return not line.lstrip().startswith(("#", "@"))


def _lammps_block(heading: Line, lines: Sequence[Line], names: Sequence[str]) -> Sheet:
    step, count = heading[1].split()[:2]
    if len(lines) != int(count):
        raise InputError(
            "table",
            f"line {heading[0]} of the table announces {count} rows for step {step}, but "
            f"{len(lines)} follow; choose another block, or wait until the file is complete",
        )
    sheet = _sheet(lines, names)
    usual = [c.number for c in sheet.columns if not LAMMPS_BOOKKEEPING.fullmatch(c.name)]
    if names[-1:] == ["Ncount"]:  # no other quantity was asked for
        usual.append(len(names))
    return replace(sheet, usual=tuple(usual))


def _is_lammps(lines: Sequence[Line]) -> bool:
    """By its usual comments or, as those can be changed, by its first heading and rows."""
    if any(LAMMPS_HEADER.fullmatch(line) for _, line in lines[:5]):
        return True
    data = [line for _, line in lines[:6] if _is_data(line)]
    return len(lines) > 5 > len(data) > 2 and bool(
        re.match(r"[0-9]+ [0-9]+( \S+)?\n  1 \S+ .*\n  2 ", "\n".join(data))
    )


def _lammps(lines: Sequence[Line]) -> Parts:
    """fix ave/chunk, ave/histo and ave/time: each block begins with its step and its length."""
    data = [(n, line) for n, line in lines if _is_data(line)]
    comments = [line for n, line in lines if data and n < data[0][0]]
    names = comments[-1].lstrip("# ").split() if comments else []
    readers: dict[str, partial[Sheet]] = {}
    start = 0
    while start < len(data):
        heading = re.match(r"([0-9]+) +([0-9]{1,9})(?!\S)", data[start][1].strip())
        if not heading:
            raise InputError(
                "table",
                f"line {data[start][0]} of the table should give a time step and a number of rows, "
                "as LAMMPS writes them; restore that line, or delete the comments above it",
            )
        stop = start + 1 + int(heading[2])
        name = f"step {heading[1]}"
        name += f" (block {len(readers) + 1})" if name in readers else ""
        readers[name] = partial(_lammps_block, data[start], data[start + 1 : stop], names)
        start = stop
    return _parts(readers)


def _xvg(lines: Sequence[Line]) -> Parts:
    """Grace's format, which GROMACS writes: `@` begins a setting, and `&` ends a block."""
    found = [label for _, line in lines if (label := XVG_LABEL.fullmatch(line))]
    labels = {label[1] or label[2]: label[3] for label in found}
    blocks: list[list[Line]] = [[]]
    for n, line in lines:
        if line.strip() == "&":
            blocks.append([])
        elif _is_data(line):
            blocks[-1].append((n, line))
    readers = {}
    for i, block in enumerate(filter(None, blocks)):
        width = len(block[0][1].split())
        legends = [labels.get(str(i + k), "") for k in range(width - 1)]
        if width == 2:
            legends = [legends[0] or labels.get("y", "")]
        names = [labels.get("x", ""), *legends] if width > 1 else []
        readers[str(i + 1)] = partial(_sheet, block, names)
    return _parts(readers)


def _gnuplot_curve(lines: Sequence[Line]) -> Sheet:
    """Each row ends in i (in range), o (out of range) or u (undefined)."""
    for n, line in lines:
        if line.split()[-1] == "u":
            raise InputError(
                "table", f"line {n} of the table: gnuplot marks the value as undefined; delete it"
            )
    return _sheet([(n, line.rstrip().rstrip("io")) for n, line in lines], ("x", "y"))


def _gnuplot(lines: Sequence[Line]) -> Parts:
    curves: list[list[Line]] = [[]]
    for n, line in lines:
        if GNUPLOT_CURVE.fullmatch(line):
            curves.append([])
        elif _is_data(line):
            curves[-1].append((n, line))
    numbered = enumerate(filter(None, curves), 1)
    return _parts({str(i): partial(_gnuplot_curve, curve) for i, curve in numbered})


def _check_octave(lines: Sequence[Line]) -> None:
    """Octave's `save` writes one variable below the other, and a range as just three numbers."""
    if not any(line.startswith("# name: ") for _, line in lines):
        return
    types = [line.split()[-1] for _, line in lines if line.startswith("# type: ")]
    sized = any(line.startswith("# ndims: ") for _, line in lines)
    if types and (types != ["matrix"] or sized):
        raise InputError(
            "table",
            "the file holds several Octave variables, or one that is not a plain matrix; "
            "save one matrix, as in dlmwrite(name, [x(:), values(:)])",
        )


def read_program_output(lines: Sequence[Line]) -> Parts | None:
    """The blocks of such a file, or None if the lines are of no such format."""
    lines = [(n, line) for n, line in lines if line.strip()]
    _check_octave(lines)
    if _is_lammps(lines):
        return _lammps(lines)
    if any(XVG_LINE.fullmatch(line) or line.strip() == "&" for _, line in lines):
        return _xvg(lines)
    if any(GNUPLOT_CURVE.fullmatch(line) for _, line in lines[:5]):
        return _gnuplot(lines)
    return None
