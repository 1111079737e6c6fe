"""Reads a dataset of paths, which the user may have saved, loaded or cut down with `.sel`."""

import tomllib
from functools import lru_cache

import numpy as np
import xarray as xr

from dkengine.domain import Domain
from dkengine.dynamics import Dynamics
from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.grid import AXES
from dkengine.models import model_name
from dkengine.runs.raw_data import density_dataset

DIMENSIONS = ("model", "path", "time", *AXES, "node")


def path_dataset(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """`density` and any `mean_field`, sorted, in the order of `DIMENSIONS` and with a model axis.

    Raises InputError for a selection that cannot be drawn.
    """
    if isinstance(data, xr.DataArray):
        data = density_dataset(data)
    data = data[[name for name in ("density", "mean_field") if name in data]]
    if "model" not in data.coords:
        raise InputError("plot", "the data name no model; select from them without drop=True")
    if "model" not in data.dims:
        data = data.assign(density=data.density.expand_dims("model"))
    for name, size in data.sizes.items():
        if name not in DIMENSIONS or name not in (*data.coords, "node"):
            advice = "give the data of sample_paths, or a selection from them"
            raise InputError("plot", f"cannot draw the dimension {name}; {advice}")
        if not size:
            raise InputError("plot", f"the selection leaves no {name}; select at least one")
    data = data.assign_coords(model=[model_name(model) for model in data.model.values])
    labelled = [name for name in data.dims if name in data.coords]
    data = data.drop_duplicates(labelled).sortby(labelled)
    data = data.isel({name: 0 for name in AXES if data.sizes.get(name) == 1})
    if "node" not in data.dims:
        _check_axes(data)
    return data.transpose(*DIMENSIONS, missing_dims="ignore")


def _check_axes(data: xr.Dataset) -> None:
    axes = [name for name in AXES if name in data.dims]
    if not axes:
        raise InputError("plot", "the selection leaves no axis to draw along; keep all of x")
    box = box_of(data)
    for a, name in enumerate(axes):
        count, found = data.sizes[name], data[name].values
        wholes = [box.points(a, count)]
        if not box.periodic[a]:
            wholes = [box.points(a, count, 0.5), box.at(a, np.linspace(0, 1, count))]
        if not any(np.allclose(found, x, rtol=0, atol=1e-6 * box.lengths[a]) for x in wholes):
            advice = "keep the whole axis, and zoom with .opts(xlim=…)"
            raise InputError("plot", f"the selection leaves only a part of {name}; {advice}")


def mesh_experiment(data: xr.Dataset) -> Experiment:
    """That of data along `node`, which must still have all the nodes in their order."""
    text = data.attrs.get("experiment")
    if text is None or (experiment := _experiment(text)).mesh is None:
        advice = "give the dataset with its attributes, not the density alone"
        raise InputError("plot", f"the data have lost their mesh; {advice}")
    points, box = experiment.mesh_nodes.points, experiment.geometry
    if data.sizes["node"] != len(points) or not all(
        np.allclose(data[name], points[:, a], rtol=0, atol=1e-6 * box.lengths[a])
        for a, name in enumerate(AXES[: box.dimension])
        if name in data.coords
    ):
        advice = "keep all the nodes in their order, and zoom with .opts(xlim=…)"
        raise InputError("plot", f"the selection leaves only a part of the mesh; {advice}")
    return experiment


_experiment = lru_cache(maxsize=2)(Experiment.from_toml)  # a stream draws one frame after another


def box_of(data: xr.Dataset) -> Domain:
    """The box along the axes that the data still have, from their coordinates' attributes."""
    axes = [data[name].attrs for name in AXES if name in data.dims]
    return Domain(
        tuple(float(axis.get("lower", -np.pi)) for axis in axes),
        tuple(float(axis.get("upper", np.pi)) for axis in axes),
        tuple(bool(axis.get("periodic", True)) for axis in axes),
    )


def dynamics_of(data: xr.Dataset) -> Dynamics:
    """The box, with V, f and W if the data have their experiment and all axes."""
    box, text = box_of(data), data.attrs.get("experiment", "")
    if tomllib.loads(text).keys() & {"potential", "force", "interaction"}:
        dynamics = Experiment.from_toml(text).dynamics
        if dynamics.domain == box:
            return dynamics
    return Dynamics(box)


def particle_count(data: xr.Dataset) -> int:
    """N, for data that can be drawn as a fluctuation."""
    if "mean_field" not in data or "experiment" not in data.attrs:
        advice = "give the dataset of sample_paths with its attributes, not the density alone"
        raise InputError("fluctuation", f"needs the mean field and N; {advice}")
    return tomllib.loads(data.attrs["experiment"])["particles"]
