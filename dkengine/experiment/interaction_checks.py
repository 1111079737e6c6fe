"""Checks a pair potential."""

import numpy as np

from dkengine.domain import Domain, on_axes
from dkengine.errors import InputError
from dkengine.experiment.survey import POINTS
from dkengine.grid import Function


def check_even(function: Function, box: Domain) -> None:
    values = on_axes(function, box.axes(POINTS[box.dimension], 0.5))
    if np.abs(values - np.flip(values)).max() > 1e-6 * np.ptp(values):
        raise InputError(
            "interaction", "W must be even, with W(−x) = W(x); write it in the distance r"
        )
