"""How many threads are worth starting."""

import math
import os

from dkengine.resources import cgroups


def cores() -> int:
    """The cores that this process may use, or its CPU quota, rounded up, if that is less."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(allowed or 1, cgroups.cpu_quota()))
