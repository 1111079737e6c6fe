"""The values of an expanded tree on arrays of points."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from dkengine.domain import Domain
from dkengine.dynamics import Dynamics
from dkengine.formulas.heat import heat_flow
from dkengine.formulas.operations import OPERATIONS
from dkengine.formulas.tree import Node, in_order
from dkengine.grid import Array

BLOCK = 2**16  # points computed at once, which bounds the memory


@lru_cache(maxsize=16)
def _series(part: Node, dynamics: Dynamics) -> Callable[[Sequence[Array]], Array]:
    (function,), (time, derivatives), axes = part.arguments, part.value, sorted(part.axes)
    inside, box = Program(function, dynamics), dynamics.domain
    return heat_flow(
        lambda *x: inside(dict(zip(axes, x, strict=True))),
        Domain(
            tuple(box.lower[a] for a in axes),
            tuple(box.upper[a] for a in axes),
            tuple(box.periodic[a] for a in axes),
        ),
        dynamics.diffusion,
        time,
        [axes.index(axis) for axis in derivatives],
    )


def _cut(x: Array, axis: int, part: slice) -> Array:
    """A slice along `axis`, counted from the end, of an array that may broadcast along it."""
    if x.ndim < -axis or x.shape[axis] == 1:
        return x
    return x[(slice(None),) * (x.ndim + axis) + (part,)]


class Program:
    """The operations of a tree in order. Each value is dropped after its last use."""

    def __init__(self, root: Node, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        self._parts = in_order(root, leaves=("heat",))
        self._last_use = {argument: part for part in self._parts for argument in part.arguments}
        for part in self._parts:
            if part.operation == "heat":
                _series(part, dynamics)  # refuses now what it cannot compute

    @np.errstate(all="ignore")
    def __call__(self, coordinates: dict[int, Array]) -> Array:
        """The values at the broadcast coordinates, which are listed by axis."""
        result = np.empty(np.broadcast_shapes(*(x.shape for x in coordinates.values())))
        if result.size <= BLOCK:
            result[...] = self._block(coordinates)
            return result
        longest = int(np.argmax(result.shape)) - result.ndim
        length = max(1, BLOCK * result.shape[longest] // result.size)
        for start in range(0, result.shape[longest], length):
            part = slice(start, start + length)
            block = {axis: _cut(x, longest, part) for axis, x in coordinates.items()}
            _cut(result, longest, part)[...] = self._block(block)
        return result

    def _block(self, coordinates: dict[int, Array]) -> Array:
        values: dict[Node, Any] = {}
        for part in self._parts:
            values[part] = self._value(part, values, coordinates)
            for argument in part.arguments:
                if self._last_use[argument] is part:
                    values.pop(argument, None)
        return values[part]

    def _value(self, part: Node, values: dict[Node, Any], coordinates: dict[int, Array]) -> Any:
        match part.operation:
            case "number":
                return np.float64(part.value)
            case "coordinate":
                return coordinates[part.value]
            case "table":
                table, orders = part.value
                return table.derivative(orders, *(coordinates[a] for a in range(len(orders))))
            case "heat":
                return _series(part, self._dynamics)(
                    [coordinates[axis] for axis in sorted(part.axes)]
                )
        return OPERATIONS[part.operation].compute(*(values[a] for a in part.arguments))
