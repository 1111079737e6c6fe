"""Sixth-order central differences."""

from dkengine.schemes.differences import central
from dkengine.schemes.scheme import Cell, Scheme


def cell(dimension: int) -> Cell:
    return central(
        first={1: 3 / 4, 2: -3 / 20, 3: 1 / 60},
        second={1: 3 / 2, 2: -3 / 20, 3: 1 / 90},
        dimension=dimension,
    )


FD6 = Scheme(
    "fd6",
    "Finite differences, order 6",
    order=6,
    cell=cell,
    fewest_cells=7,
    walls=False,
    entries=(15, 27, 39),
)
