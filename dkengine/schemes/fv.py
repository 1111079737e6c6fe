"""Finite volumes: one noisy flux through each face, at the mean density of its two cells."""

from dkengine.schemes.differences import along_axes, identity
from dkengine.schemes.scheme import Cell, Scheme


def cell(dimension: int) -> Cell:
    return Cell(
        mass=identity(dimension),
        stiffness=along_axes({-1: -1.0, 0: 2.0, 1: -1.0}, dimension, row_per_axis=False),
        gradient=along_axes({0: -1.0, 1: 1.0}, dimension, row_per_axis=True),
        density=along_axes({0: 0.5, 1: 0.5}, dimension, row_per_axis=True),
        weights=(1.0,) * dimension,
    )


FV = Scheme("fv", "Finite volumes", order=2, cell=cell, entries=(8, 14, 20))
