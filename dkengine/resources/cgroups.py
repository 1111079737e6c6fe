"""The limits that Linux's control groups, v1 or v2, put on this process.

Containers, systemd and batch systems use them. Groups nest, and the limit of each one holds for
all below it.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")


def _lines(file: Path) -> list[str]:
    try:
        return file.read_text(encoding="utf-8", errors="surrogateescape").splitlines()
    except OSError:
        return []


def _unescaped(path: str) -> str:
    """mountinfo writes spaces and backslashes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _folders(controller: str) -> Iterator[Path]:
    """Those of this process's group and of its visible ancestors."""
    groups = {}  # by the type of file system
    for line in _lines(PROCESS / "cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers:
            groups["cgroup2"] = PurePosixPath(group)
        elif controller in controllers.split(","):
            groups["cgroup"] = PurePosixPath(group)
    for line in _lines(PROCESS / "mountinfo"):
        mount, _, file_system = (part.split(" ") for part in line.partition(" - "))
        kind, options = file_system[0], file_system[-1].split(",")
        if kind in groups and (kind == "cgroup2" or controller in options):
            # A container may mount its own group as the root.
            root, top = map(_unescaped, mount[3:5])
            below = groups[kind].relative_to(root) if groups[kind].is_relative_to(root) else Path()
            yield from (Path(top, part) for part in (below, *below.parents))


def _numbers(*files: Path) -> list[int]:
    """The files' numbers. There are none where a file is absent or sets no limit."""
    with suppress(ValueError):  # "max"
        numbers = [int(word) for file in files for line in _lines(file) for word in line.split()]
        if all(number > 0 for number in numbers):
            return numbers
    return []


def memory_bytes() -> float:
    """The least of the limits on memory, or infinity."""
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    files = (folder / name for folder in _folders("memory") for name in names)
    return min((limit for file in files for limit in _numbers(file)), default=math.inf)


def cpu_quota() -> float:
    """The least of the quotas of processor time, in cores, or infinity."""
    pairs = [
        _numbers(*(folder / name for name in names))
        for folder in _folders("cpu")
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
    ]
    return min((pair[0] / pair[1] for pair in pairs if len(pair) == 2), default=math.inf)
