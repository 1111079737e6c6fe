"""Whether a stored result was computed from the functions that its formulas mean today."""

from collections.abc import Mapping

import numpy as np

from dkengine.grid import Array
from dkengine.runs.fingerprint import changed_functions
from dkengine.runs.recomputation import same_numbers
from dkengine.runs.stored_values import RefusedExperiment, StoredValues
from dkengine.sampling import Tally

CONSEQUENCE = "The numbers are the stored ones, and the run cannot be continued."


@np.errstate(all="ignore")
def why_outdated(
    stored: StoredValues,
    seed: int,
    tally: Tally,
    observations: Mapping[str, Array],
    snapshots: Mapping[str, Array],
) -> str:
    """The warning for a result that must not be continued, or "" if it reads the same."""
    experiment = tally.experiment
    if isinstance(experiment, RefusedExperiment):
        return f"This release refuses the stored experiment ({experiment.refusal}). {CONSEQUENCE}"
    if stored.fingerprint is not None:
        names = ", ".join(changed_functions(experiment, stored.fingerprint))
        return (
            names and f"This release reads {names} of the stored result differently. {CONSEQUENCE}"
        )
    same = same_numbers(stored, seed, tally, observations, snapshots)
    if same is None:
        return (
            "It cannot be told whether this release reads the stored formulas as the one that "
            "wrote them did: neither the stored exact values nor the paths "
            f"settle it. {CONSEQUENCE}"
        )
    if same:
        return ""
    return (
        "This release reads a formula or table of the stored result differently: it gives other "
        f"values than the file holds. {CONSEQUENCE}"
    )
