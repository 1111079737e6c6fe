"""What the writer and the reader of result files agree on."""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

FORMAT = "dkengine result"
FORMAT_VERSION = 1
SWEEP_FORMAT = "dkengine sweep"
ACCUMULATOR = "accumulator_"  # the start of these variables' names
RAW_VARIABLES = ("observations", "snapshots")
EXACT_VARIABLES = (
    "exact",
    "exact_accuracy",
    "exact_variance",
    "exact_spread",
    "exact_non_gaussianity",
    "exact_mean",
)
FINGERPRINT = "fingerprint"
DIAGNOSTICS = (
    "mass_error",
    "particles_per_cell",
    "negative_fraction",
    "negative_fraction_standard_error",
    "negative_norm",
    "negative_norm_standard_error",
)


def digest(text: str, variables: Mapping[str, Any], names: Iterable[str]) -> str:
    found = hashlib.sha256(text.encode())
    for name in names:
        found.update(np.ascontiguousarray(variables.get(name, ()), "<f8").data)
    return found.hexdigest()


def checksum(experiment: str, seed: int, variables: Mapping[str, Any]) -> str:
    """A digest of all that was sampled. Every release checks it, so it cannot cover more."""
    names = (name for name in variables if name.startswith(ACCUMULATOR) or name in RAW_VARIABLES)
    return digest(f"{seed}\n{experiment}", variables, sorted(names))


def exact_checksum(experiment: str, warnings: str, variables: Mapping[str, Any]) -> str:
    return digest(f"{warnings}\n{experiment}", variables, EXACT_VARIABLES)


def fingerprint_checksum(experiment: str, variables: Mapping[str, Any]) -> str:
    return digest(experiment, variables, [FINGERPRINT])
