"""Error against h: the moments converge at the scheme's order (the paper's Theorem 2)."""

import math
from typing import Any

import xarray as xr

from dkengine.exact.corners import order_at_corners, widest_corner
from dkengine.experiment import Experiment
from dkengine.models import DEAN_KAWASAKI
from dkengine.schemes import SCHEMES
from dkengine.studies.comparison import Axes, error_sweep
from dkengine.studies.mesh_sweep import first_mesh
from dkengine.studies.sampled_errors import sample_errors
from dkengine.studies.slopes import fitted_slope, signed_error
from dkengine.studies.study import Study
from dkengine.studies.sweep_axes import cells_axis, schemes_axis
from dkengine.studies.time_budget import TimeBudget

ABOVE_FLOOR = 8  # an order is fitted to errors this many times the time step's
STEPPED_SHARE, FLOOR_SHARE = 0.25, 0.2  # of the work on a mesh
ORDERS_OF_ELEMENTS = (
    "For elements of order p the paper proves the order p + 1, which the dashed lines show. "
    "Smooth problems reach 2p, the declared order."
)


def _time_step_floor(
    experiment: Experiment, budget: TimeBudget, data: xr.Dataset, limit: xr.Dataset | None
) -> xr.DataArray:
    """The error due to dt. It hardly depends on h, so it is computed on one medium grid."""
    done = data.cells[data.reference.notnull().any(["scheme", "moment"])].values.tolist()
    if experiment.mesh:  # where every order is affordable, if possible
        everywhere = data.value.notnull().all(["model", "scheme", "moment"])
        done = data.cells[everywhere].values.tolist()[:2]
    middle = (done or data.cells.values.tolist())[len(done) // 2]
    axes = {"scheme": data.scheme.values.tolist(), "cells": [middle]}
    if limit is None:
        limit = error_sweep(experiment, budget, axes, limit=True)
    return abs(data.value - limit.value).sel(model=DEAN_KAWASAKI, cells=middle, drop=True)


def exact(
    experiment: Experiment,
    budget: TimeBudget,
    schemes: Any = None,
    cells: Any = None,
    limit: bool = False,
) -> xr.Dataset:
    """`limit` adds the curves as dt → 0, which have no floor from the time step."""
    names = schemes_axis(schemes, [experiment.scheme])
    axes: Axes = {"scheme": names, "cells": cells_axis(experiment, cells)}
    continuous = None
    if limit and experiment.mesh:  # high orders show only in the limit, so that comes first
        with budget.keeping(STEPPED_SHARE):
            continuous = error_sweep(experiment, budget, axes, limit=True)
    with budget.keeping(FLOOR_SHARE * bool(experiment.mesh and continuous is None)):
        data = error_sweep(experiment, budget, axes)
    if continuous is not None:
        data["reference"] = data.reference.fillna(continuous.reference)
    data["declared_order"] = ("scheme", [SCHEMES[name].order for name in names])
    if experiment.mesh:
        data["proved_order"] = ("scheme", [SCHEMES[name].refinement + 1 for name in names])
    floor = _time_step_floor(experiment, budget, data, continuous)
    data["time_step_floor"] = floor.where(~data.vanishes, 0.0)
    floored = data.error < ABOVE_FLOOR * data.time_step_floor
    data["order"] = best = fitted_slope(data.h, signed_error(data).where(~floored))
    if limit:
        if continuous is None:
            continuous = error_sweep(experiment, budget, axes, limit=True)
        data["limit_error"] = continuous.error
        data["limit_order"] = best = fitted_slope(data.h, signed_error(continuous))
    elif floored.sel(model=DEAN_KAWASAKI).any():
        budget.note(
            "On fine grids the time step sets a floor, and orders are fitted well above it. "
            "The curves for dt → 0 have no floor."
        )
    expected = data.declared_order
    if experiment.mesh:
        budget.note(ORDERS_OF_ELEMENTS)
        geometry = experiment.replace(mesh=first_mesh(experiment)).geometry
        expected = data.proved_order.clip(max=(allowed := order_at_corners(geometry)))
        if allowed < data.declared_order.max():
            budget.note(
                f"The wall has a corner of {math.degrees(widest_corner(geometry)):.0f}°, where the "
                f"flow is not smooth. On fine meshes it limits every order to {allowed:.2g}, and "
                "the paper's theorem does not apply."
            )
    found = best.sel(model=DEAN_KAWASAKI)
    if ((found < expected - 0.5) | (found > data.declared_order + 0.5)).any():
        budget.note(
            "A fitted order is not the declared one: the grids it is fitted on are too coarse, a "
            "test function is not smooth, or the leading error happens to vanish."
        )
    return data


error_against_h = Study(
    "error-against-h",
    "Error against h",
    "The error of every moment falls as a power of h: the order of the scheme.",
    exact,
    sample_errors,
)
