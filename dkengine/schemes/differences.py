"""Finite differences: the same one-dimensional stencils along every axis."""

from collections.abc import Iterator, Mapping

from dkengine.schemes.scheme import Cell
from dkengine.schemes.stencil import Stencil, Tap

Line = Mapping[int, float]  # coefficients by offset


def _taps(line: Line, dimension: int, axis: int, row: int) -> Iterator[Tap]:
    for step, value in line.items():
        yield Tap(row, 0, tuple(step if other == axis else 0 for other in range(dimension)), value)


def row_per_axis(line: Line, dimension: int) -> Stencil:
    """`line` along each axis, with one output for each."""
    return Stencil.of(
        tap for axis in range(dimension) for tap in _taps(line, dimension, axis, axis)
    )


def stencil_per_axis(line: Line, dimension: int) -> tuple[Stencil, ...]:
    return tuple(Stencil.of(_taps(line, dimension, axis, 0)) for axis in range(dimension))


def identity(dimension: int) -> Stencil:
    return Stencil.of([Tap(0, 0, (0,) * dimension, 1.0)])


def central(first: Line, second: Line, dimension: int) -> Cell:
    """Noise at the nodes. The two derivatives are given by their coefficients at offsets > 0."""
    slope = {**first, **{-step: -value for step, value in first.items()}}
    minus_curvature = {side * step: -value for step, value in second.items() for side in (-1, 1)}
    minus_curvature[0] = 2 * sum(second.values())
    return Cell(
        mass=identity(dimension),
        stiffness=stencil_per_axis(minus_curvature, dimension),
        gradient=row_per_axis(slope, dimension),
        density=identity(dimension),
        weights=(1.0,),
        points=((0.0,) * dimension,),
    )
