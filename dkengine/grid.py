"""The types of arrays and of functions on a grid, and the names of its axes."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
# A function in the box. It takes one array per coordinate and broadcasts them.
Function = Callable[..., Array]

AXES = "xyz"
