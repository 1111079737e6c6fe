"""Dean–Kawasaki against linearised: the same second moments, but only one has a third."""

from typing import Any

import xarray as xr

from dkengine.experiment import Experiment
from dkengine.studies.comparison import error_sweep
from dkengine.studies.sampled_errors import sample_errors
from dkengine.studies.slopes import fitted_slope, signed_error
from dkengine.studies.study import Study
from dkengine.studies.sweep_axes import cells_axis, whole_numbers
from dkengine.studies.time_budget import TimeBudget

PAPER_PARTICLES = (2011, 4096)


def _second_and_third(observations: int) -> list[tuple[int, ...]]:
    rest = (0,) * (observations - 2)
    return [(2,), (3,)] if observations == 1 else [(2, 0, *rest), (2, 1, *rest)]


def exact(
    experiment: Experiment,
    budget: TimeBudget,
    particles: Any = None,
    cells: Any = None,
    moments: Any = None,
) -> xr.Dataset:
    """The paper's two N are too few beyond one dimension, where N and 2N are used."""
    if moments is None:
        moments = _second_and_third(len(experiment.observe))
    experiment = experiment.replace(moments=moments)
    own = (experiment.particles, 2 * experiment.particles)
    numbers = whole_numbers(
        particles, "particles", PAPER_PARTICLES if experiment.dimension == 1 else own
    )
    data = error_sweep(
        experiment, budget, {"particles": numbers, "cells": cells_axis(experiment, cells)}
    )
    data["order"] = fitted_slope(data.h, signed_error(data))
    return data.assign_attrs(experiment=experiment.to_toml())


against_linearised = Study(
    "against-linearised",
    "Dean–Kawasaki against linearised",
    "Both get the variance right; the linearised model misses the third moment on every grid.",
    exact,
    sample_errors,
)
