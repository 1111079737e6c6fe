"""Ranges of axes and colours that a linearised equation cannot spoil by growing without bound."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from dkengine.grid import Array
from dkengine.models import LINEARISED
from dkengine.sampling.path_scales import RUNAWAY

FAR = 1000  # times the top of the axis. A browser would take minutes to dash a longer line
MEAN_FIELD = "mean field"


def greatest(values: Array) -> float:
    """The greatest finite magnitude, or 0."""
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0))


def by_model(values: xr.DataArray) -> dict[str, Array]:
    return dict(
        zip(values.model.values.tolist(), values.transpose("model", ...).values, strict=True)
    )


def within_bounds(values: Mapping[str, Array]) -> list[Array]:
    """The values of each model, but for the linearised equation's if they dwarf the others'."""
    others = [x for model, x in values.items() if model != LINEARISED]
    bound = RUNAWAY * max(map(greatest, others), default=0.0)
    if LINEARISED in values and 0 < bound < greatest(values[LINEARISED]):
        return others
    return list(values.values())


def reach(values: Mapping[str, Array]) -> float:
    """The greatest magnitude of those values, or 1 if they are all zero."""
    return max(map(greatest, within_bounds(values))) or 1.0
