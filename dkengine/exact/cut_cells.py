"""Extra points in the cells of a product quadrature that a jump of the integrand cuts.

One value for such a cell makes the quadrature's error of first order. The cell's average leaves
an error of second order.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from dkengine.exact.rank1_lattice import IRRATIONAL
from dkengine.grid import Array

SMALLEST_JUMP = 1e-4  # for functions of size one
POINTS, FEWEST_PER_CELL, MOST_PER_CELL = 2**19, 8, 2**12


def _beside_jumps(values: Array, axis: int, periodic: bool) -> Array:
    """Whether each point is an end of a rise that is far greater than the rises beside it."""
    margins = [(2, 2) if a == axis else (0, 0) for a in range(values.ndim)]
    padded = np.moveaxis(np.pad(values, margins, "wrap" if periodic else "edge"), axis, 0)
    rises = np.abs(np.diff(padded, axis=0))
    jumps = rises[1:-1] > 2 * (rises[:-2] + rises[2:]) + SMALLEST_JUMP
    return np.moveaxis(jumps[:-1] | jumps[1:], 0, axis)


def cut_cells(
    functions: Iterable[Array], edges: Sequence[Array], periodic: Sequence[bool]
) -> tuple[tuple[Array, ...], list[Array]] | None:
    """The indices of the cells beside a jump, and for each axis their points as [cell, point].

    `functions` have one value for each cell, and `edges` bound the cells along each axis.
    """
    cut = np.zeros([len(x) - 1 for x in edges], bool)
    for values in functions:
        for axis, closes in enumerate(periodic):
            cut |= _beside_jumps(values, axis, closes)
    if not (cells := int(cut.sum())):
        return None
    index, each = np.nonzero(cut), min(max(POINTS // cells, FEWEST_PER_CELL), MOST_PER_CELL)
    # One Kronecker sequence runs through all cells, so that their errors cancel.
    numbers = np.arange(0.5, cells * each).reshape(cells, each)
    return index, [
        x[i, None] + np.diff(x)[i, None] * (numbers * step % 1)
        for x, i, step in zip(edges, index, IRRATIONAL, strict=False)
    ]
