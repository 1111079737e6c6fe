"""What the writer and the reader of result files agree on."""

import hashlib
from collections.abc import Mapping

import numpy as np

from dkengine.grid import Array

FORMAT = "dkengine result"
FORMAT_VERSION = 1
ACCUMULATOR = "accumulator_"  # the start of these variables' names


def checksum(experiment: str, seed: int, accumulators: Mapping[str, Array]) -> str:
    """A digest of all that a resumed run builds on."""
    digest = hashlib.sha256(f"{seed}\n{experiment}".encode())
    for name in sorted(accumulators):
        digest.update(np.asarray(accumulators[name], "<f8").tobytes())
    return digest.hexdigest()
