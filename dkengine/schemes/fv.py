"""Finite volumes: one noisy flux through each face, at the mean density of its two cells."""

from dkengine.schemes.differences import identity, row_per_axis, stencil_per_axis
from dkengine.schemes.scheme import Cell, Scheme


def cell(dimension: int) -> Cell:
    return Cell(
        mass=identity(dimension),
        stiffness=stencil_per_axis({-1: -1.0, 0: 2.0, 1: -1.0}, dimension),
        gradient=row_per_axis({0: -1.0, 1: 1.0}, dimension),
        density=row_per_axis({0: 0.5, 1: 0.5}, dimension),
        weights=(1.0,) * dimension,
        points=tuple(tuple(0.5 * (a == b) for b in range(dimension)) for a in range(dimension)),
    )


FV = Scheme("fv", "Finite volumes", order=2, cell=cell, entries=(8, 14, 20))
