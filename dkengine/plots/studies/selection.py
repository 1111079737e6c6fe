"""Reads a study's dataset, which the user may have saved, loaded or cut down with `.sel`."""

import tomllib
from collections.abc import Collection
from functools import lru_cache
from typing import Any

import xarray as xr

from dkengine.errors import InputError
from dkengine.models import DEAN_KAWASAKI
from dkengine.plots.plot_options import moment_index

_parse_toml = lru_cache(maxsize=16)(tomllib.loads)


def require(data: xr.Dataset, dims: Collection[str], variables: Collection[str]) -> xr.Dataset:
    """`data` with all these dimensions. One that `.sel` made a scalar comes back with length 1."""
    for name in (*dims, *variables):
        if name not in data.variables and name not in data.dims:
            advice = "give the study's whole dataset, or select from it without drop=True"
            raise InputError("plot", f"the dataset has no {name}; {advice}")
    for name in dims:
        if not data[name].size:
            raise InputError("plot", f"the selection leaves no {name}; select at least one")
    return data.expand_dims([name for name in dims if name not in data.dims])


def split(data: xr.Dataset, dim: str) -> dict[Any, xr.Dataset]:
    """The data for each label along a dimension."""
    return {label: data.isel({dim: n}) for n, label in enumerate(data[dim].values.tolist())}


def one_model(data: xr.Dataset) -> xr.Dataset:
    """Dean–Kawasaki's data, or the first model's if the selection leaves that out."""
    return data.sel(model=DEAN_KAWASAKI if DEAN_KAWASAKI in data.model else data.model.item(0))


def one_moment(data: xr.Dataset, moment: object, default: int = 0) -> xr.Dataset:
    """The data of the moment written as (2, 1), "2,1" or "(2,1)", or of the one at `default`."""
    index = default if moment is None else moment_index(data.moment.values.tolist(), moment)
    return data.isel(moment=index)


def setting(data: xr.Dataset, name: str) -> Any:
    """A field of the study's experiment, read without the cost of checking the experiment.

    It is None for a key of the box or the forces that has its default.
    """
    if "experiment" not in data.attrs:
        raise InputError("plot", "the dataset has lost attrs['experiment']; give it as it came")
    return _parse_toml(data.attrs["experiment"]).get(name)
