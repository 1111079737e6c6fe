"""Error against N: it falls with the moment itself, so the relative error depends on h alone."""

from typing import Any

import xarray as xr

from dkengine.experiment import Experiment
from dkengine.studies.comparison import error_sweep
from dkengine.studies.sampled_errors import sample_errors
from dkengine.studies.slopes import fitted_slope, signed_error
from dkengine.studies.study import Study
from dkengine.studies.time_budget import Work, particles_axis


def exact(experiment: Experiment, work: Work, particles: Any = None) -> xr.Dataset:
    data = error_sweep(experiment, work, {"particles": particles_axis(experiment, particles)})
    data["slope"] = fitted_slope(data.particles, signed_error(data))
    data["bound_slope"] = -data.total_power / 2
    # A cumulant of order n is N^(1−n): an even moment is led by pairs, an odd one has a triple.
    data["expected_slope"] = -((data.total_power + 1) // 2)
    if ((data.total_power % 2 == 1) & ~data.vanishes).any():
        work.note(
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
