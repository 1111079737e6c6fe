"""Error against N: it falls with the moment itself, so the relative error depends on h alone."""

from typing import Any

import xarray as xr

from dkengine.experiment import Experiment
from dkengine.studies.comparison import error_sweep
from dkengine.studies.sampled_errors import sample_errors
from dkengine.studies.slopes import fitted_slope, signed_error
from dkengine.studies.study import Study
from dkengine.studies.sweep_axes import particles_axis
from dkengine.studies.time_budget import TimeBudget


def exact(experiment: Experiment, budget: TimeBudget, particles: Any = None) -> xr.Dataset:
    data = error_sweep(experiment, budget, {"particles": particles_axis(experiment, particles)})
    data["slope"] = fitted_slope(data.particles, signed_error(data))
    data["bound_slope"] = -data.total_power / 2
    # A cumulant of order n scales as N^(1−n). An even moment's leading term is a product of second
    # cumulants, and an odd moment's also has one third cumulant.
    data["expected_slope"] = -((data.total_power + 1) // 2)
    if ((data.total_power % 2 == 1) & ~data.vanishes).any():
        budget.note(
            "An odd moment and its error fall as N^(−(|j|+1)/2), faster than the paper's bound "
            "N^(−|j|/2): the leading, Gaussian part of an odd moment is zero."
        )
    return data


error_against_n = Study(
    "error-against-n",
    "Error against N",
    "The error falls with N as fast as the moment does, so the relative error stays level.",
    exact,
    sample_errors,
)
