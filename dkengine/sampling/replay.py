"""The running estimates of a finished run, rebuilt from the observations that it kept."""

import dataclasses
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from dkengine.exact import ExactMoments
from dkengine.grid import Array
from dkengine.sampling.batches import Batch
from dkengine.sampling.history import FIRST_RECORD, Progress, Record
from dkengine.sampling.tally import NEGATIVITY, Tally

POINTS = 60


def replay(final: Tally, exact: ExactMoments, observations: Mapping[str, Array]) -> Progress:
    """Has a record at up to 60 numbers of paths, and ends with the estimates of `final`.

    `observations` holds X − E X by model, as [path, observation].
    """
    paths = min(map(len, observations.values()))
    stops = np.unique(np.geomspace(min(FIRST_RECORD // 2, paths), paths, POINTS).astype(int))
    # The negative part is not kept path by path, so every record uses that of the whole run.
    negativity = {name: mean for name, mean in final.means.items() if name == NEGATIVITY}
    tally = Tally(final.experiment)
    records: list[Record] = []
    for first, stop in pairwise([0, *stops[stops < paths].tolist()]):
        kept = {model: values[first:stop] for model, values in observations.items()}
        batch = Batch(first, stop - first, kept, np.zeros(stop - first), 0.0)
        tally += Tally.of(final.experiment, batch)
        records += Progress.of(
            dataclasses.replace(tally, means={**tally.means, **negativity}), exact
        ).records
    return dataclasses.replace(Progress.of(final, exact), records=tuple(records))
