"""Finite differences: the same one-dimensional stencils along every axis."""

from collections.abc import Iterator, Mapping

from dkengine.schemes.scheme import Cell
from dkengine.schemes.stencil import Stencil, Tap

Line = Mapping[int, float]  # coefficients by offset


def along_axes(line: Line, dimension: int, row_per_axis: bool) -> Stencil:
    """`line` along each axis: one output for each, or their sum."""

    def taps() -> Iterator[Tap]:
        for axis in range(dimension):
            for step, value in line.items():
                offset = tuple(step if other == axis else 0 for other in range(dimension))
                yield Tap(axis if row_per_axis else 0, 0, offset, value)

    return Stencil.of(taps())


def identity(dimension: int) -> Stencil:
    return Stencil.of([Tap(0, 0, (0,) * dimension, 1.0)])


def central(first: Line, second: Line, dimension: int) -> Cell:
    """Noise at the nodes. The two derivatives are given by their coefficients at offsets > 0."""
    slope = {**first, **{-step: -value for step, value in first.items()}}
    minus_curvature = {side * step: -value for step, value in second.items() for side in (-1, 1)}
    minus_curvature[0] = 2 * sum(second.values())
    return Cell(
        mass=identity(dimension),
        stiffness=along_axes(minus_curvature, dimension, row_per_axis=False),
        gradient=along_axes(slope, dimension, row_per_axis=True),
        density=identity(dimension),
        weights=(1.0,),
    )
