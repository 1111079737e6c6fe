"""Second-order central differences: the scheme of the paper's experiments."""

from dkengine.schemes.differences import central
from dkengine.schemes.scheme import Cell, Scheme


def cell(dimension: int) -> Cell:
    return central(first={1: 1 / 2}, second={1: 1.0}, dimension=dimension)


FD2 = Scheme("fd2", "Finite differences, order 2", order=2, cell=cell, entries=(7, 11, 15))
