"""What the writer and the reader of result files agree on."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

FORMAT = "dkengine result"
FORMAT_VERSION = 1
ACCUMULATOR = "accumulator_"  # the start of these variables' names
RAW_VARIABLES = ("observations", "snapshots")


def checksum(experiment: str, seed: int, variables: Mapping[Any, Any]) -> str:
    """A digest of all that a resumed run builds on. Other variables follow from these."""
    digest = hashlib.sha256(f"{seed}\n{experiment}".encode())
    for name in sorted(variables):
        if name.startswith(ACCUMULATOR) or name in RAW_VARIABLES:
            digest.update(np.ascontiguousarray(variables[name], "<f8").data)
    return digest.hexdigest()
