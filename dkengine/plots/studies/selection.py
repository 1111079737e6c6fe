"""Reads a study's dataset, which the user may have saved, loaded or cut down with `.sel`."""

import re
import tomllib
from collections.abc import Collection
from functools import lru_cache
from typing import Any

import xarray as xr

from dkengine.errors import InputError
from dkengine.models import DEAN_KAWASAKI
from dkengine.validation.values import shown, suggestion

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
    if moment is None:
        return data.isel(moment=default)
    powers = re.sub(r"\s", "", str(moment)).strip("()[],")
    if isinstance(moment, Collection) and not isinstance(moment, str):
        powers = ",".join(map(str, moment))
    labels = data.moment.values.tolist()
    if f"({powers})" not in labels:
        problem = f"{shown(moment)} is not in this study; the choices are {' '.join(labels)}"
        raise InputError("moment", problem)
    return data.sel(moment=f"({powers})")


def check_part(part: object, choices: Collection[str]) -> str:
    if not isinstance(part, str) or part not in choices:
        raise InputError("part", f"{shown(part)} is unknown; {suggestion(part, choices)}")
    return part


def setting(data: xr.Dataset, name: str) -> Any:
    """A field of the study's experiment, read without the cost of checking the experiment.

    It is None for a key of the box or the forces that has its default.
    """
    if "experiment" not in data.attrs:
        raise InputError("plot", "the dataset has lost attrs['experiment']; give it as it came")
    return _parse_toml(data.attrs["experiment"]).get(name)
