"""Continuous piecewise linear elements, with one noise point at the centre of each."""

from dkengine.schemes.scheme import Cell, Scheme


def cell(dimension: int) -> Cell:
    from dkengine.schemes.elements import lagrange

    return lagrange(degree=1, noise_degree=1, dimension=dimension)


FE1 = Scheme("fe1", "Finite elements, P1", order=2, cell=cell, entries=(10, 26, 82), elements=True)
