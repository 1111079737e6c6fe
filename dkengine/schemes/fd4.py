"""Fourth-order central differences."""

from dkengine.schemes.differences import central
from dkengine.schemes.scheme import Cell, Scheme


def cell(dimension: int) -> Cell:
    return central(first={1: 2 / 3, 2: -1 / 12}, second={1: 4 / 3, 2: -1 / 12}, dimension=dimension)


FD4 = Scheme(
    "fd4",
    "Finite differences, order 4",
    order=4,
    cell=cell,
    fewest_cells=5,
    walls=False,
    entries=(11, 19, 27),
)
