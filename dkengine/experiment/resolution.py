"""Checks of the grid, the scheme and the time step. Each names the nearest choice that works."""

import math
from typing import Any

from dkengine.errors import InputError
from dkengine.resources.memory import memory_limit
from dkengine.schemes import SCHEMES
from dkengine.validation import limits
from dkengine.validation.values import real_number, shown, suggestion


def scheme_name(value: Any, dimension: int) -> str:
    name = value.strip().lower() if isinstance(value, str) else ""
    if name not in SCHEMES:
        raise InputError("scheme", f"unknown scheme {shown(value)}; {suggestion(value, SCHEMES)}")
    if dimension not in SCHEMES[name].dimensions:
        others = [other for other in SCHEMES if dimension in SCHEMES[other].dimensions]
        nearest = max(others, key=lambda other: other[:2] == name[:2])
        raise InputError(
            "scheme",
            f"{name} does not exist in dimension {dimension}; "
            f"use {nearest}, or dimension {max(SCHEMES[name].dimensions)}",
        )
    return name


def nodes(scheme: str, cells: int, dimension: int) -> int:
    return (cells * SCHEMES[scheme].refinement) ** dimension


def _most_cells(name: str, dimension: int) -> int:
    """The finest grid within the limit on nodes and this machine's memory, by bisection."""
    low, high = 1, limits.NODES + 1
    while high - low > 1:
        cells = (low + high) // 2
        fits = (
            nodes(name, cells, dimension) <= limits.NODES
            and SCHEMES[name].bytes_needed(cells, dimension) <= memory_limit()
        )
        low, high = (cells, high) if fits else (low, cells)
    return low


def check_cells(cells: int, name: str, dimension: int) -> None:
    scheme = SCHEMES[name]
    if cells < scheme.fewest_cells:
        raise InputError(
            "cells",
            f"{cells} is too few for the stencil of {name}; use {scheme.fewest_cells} or more",
        )
    if (count := nodes(name, cells, dimension)) > limits.NODES:
        cause = f"gives {count:,} nodes, past the limit of {limits.NODES:,}"
    elif (needed := scheme.bytes_needed(cells, dimension)) > memory_limit():
        cause = f"needs {needed / 1e9:.2g} GB of memory, of {memory_limit() / 1e9:.2g} GB here"
    else:
        return
    raise InputError(
        "cells",
        f"{cells} with {name} in dimension {dimension} {cause}; "
        f"use {_most_cells(name, dimension)} or fewer",
    )


def time_step(value: Any) -> float:
    dt = real_number(value, "dt")
    if not 1e-15 <= dt <= 1e6:
        raise InputError(
            "dt", f"must be positive, from 1e-15 to 1e6, not {dt:g}; 0.001 is a good start"
        )
    return dt


def step_of(time: float, dt: float, field: str) -> int:
    """The number of the step that ends at `time`."""
    steps = time / dt
    if steps > limits.STEPS + 0.5:
        raise InputError(
            field,
            f"{time:g} takes {steps:.7g} steps of dt = {dt:g}, past the limit of "
            f"{limits.STEPS:,}; use a time up to {limits.STEPS * dt:.12g}, or a larger dt",
        )
    if abs(steps - round(steps)) > 1e-9 * max(steps, 1):
        before = math.floor(steps)
        raise InputError(
            field,
            f"{time:.12g} is not a multiple of dt = {dt:.12g}; "
            f"the nearest times that are: {before * dt:.12g} and {(before + 1) * dt:.12g}",
        )
    return round(steps)
