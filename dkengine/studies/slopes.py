"""Slopes on log-log axes."""

import numpy as np
import xarray as xr

from dkengine.grid import Array

POINTS = 3


def _last_slope(x: Array, errors: Array) -> float:
    usable = np.flatnonzero(np.isfinite(errors) & (errors != 0))[-POINTS:]
    if len(usable) < POINTS or abs(np.sign(errors[usable]).sum()) < POINTS:
        return np.nan
    return float(np.polyfit(np.log(x[usable]), np.log(abs(errors[usable])), 1)[0])


def fitted_slope(x: xr.DataArray, errors: xr.DataArray) -> xr.DataArray:
    """Of |errors| against x, over the last three points. NaN if they are zero or change sign."""
    core = [list(x.dims)] * 2
    return xr.apply_ufunc(_last_slope, x, errors, input_core_dims=core, vectorize=True)


def signed_error(data: xr.Dataset) -> xr.DataArray:
    return data.error * np.sign(data.value - data.reference)
