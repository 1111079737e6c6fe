"""Uniform grids on the torus [−π, π)^d."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# A function on the torus. It takes one array per coordinate and broadcasts them.
Function = Callable[..., Array]

PERIOD = 2 * np.pi
AXES = "xyz"


def axis(points: int, shift: float = 0.0) -> Array:
    """The coordinates −π + (i + shift)·2π/points of one axis."""
    return np.pi * (2 * (np.arange(points) + shift) / points - 1)


def wrap(x: Array) -> Array:
    """The same points of the torus, in [−π, π). Points already there keep every bit."""
    return x - PERIOD * np.floor(x / PERIOD + 0.5)


def on_grid(
    function: Function, points: int, dimension: int, shift: Sequence[float] | None = None
) -> Array:
    """The values of `function` on points^dimension nodes, moved by `shift` grid spacings."""
    axes = [wrap(axis(points, s)) for s in ([0.0] * dimension if shift is None else shift)]
    values = function(*np.meshgrid(*axes, indexing="ij", sparse=True))
    return np.broadcast_to(values, (points,) * dimension).astype(np.float64)
