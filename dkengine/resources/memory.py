"""How much memory a computation may plan to use."""

import math
import sys
from functools import cache

import psutil

from dkengine.resources import cgroups

# Address space that is still to be taken by LLVM, HDF5 and the threads' stacks and heaps.
# A run on four threads maps 630 MiB, of which 180 MiB count as data.
RESERVED = {"vms": 640 * 2**20, "data": 192 * 2**20}
LEAST_BYTES = 64 * 2**20  # so that a tight ulimit still lets small experiments try


def _left_by_ulimit() -> float:
    """What `ulimit -v` and `ulimit -d` leave. They count all that is mapped, used or not."""
    if sys.platform != "linux":  # other systems do not enforce them
        return math.inf
    process, left = psutil.Process(), math.inf
    for kind, name in ((psutil.RLIMIT_AS, "vms"), (psutil.RLIMIT_DATA, "data")):
        limit, _ = process.rlimit(kind)
        if limit != psutil.RLIM_INFINITY:
            left = min(left, limit - getattr(process.memory_info(), name) - RESERVED[name])
    return max(left, LEAST_BYTES)


@cache
def memory_limit() -> int:
    """Bytes: four fifths of the machine's memory, or of what its cgroups or ulimit allow."""
    total = min(psutil.virtual_memory().total, cgroups.memory_bytes(), _left_by_ulimit())
    return int(total) * 4 // 5
