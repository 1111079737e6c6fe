"""Fourier series summed at any points: an FFT, then a short window (a non-uniform FFT)."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from dkengine.grid import Array

TURN = 2 * np.pi
WIDTH = 14  # grid points under the window; each gains about a digit
SHAPE = 2.3 * WIDTH
BLOCK = 2**19  # numbers gathered at once
LONGEST_AXIS = 2**13  # of an open mesh that is summed by dense matrices


def _window(z: Array) -> Array:
    """The "exponential of a semicircle" of Barnett, Magland and af Klinteberg, on [−1, 1]."""
    return np.exp(SHAPE * (np.sqrt(np.maximum(1 - z * z, 0)) - 1))


def _window_transform(k: Array, points: int) -> Array:
    offsets = np.arange(-WIDTH, WIDTH + 1) / 2  # in grid spacings
    return np.cos(np.outer(k, offsets) * TURN / points) @ _window(2 * offsets / WIDTH) / 2


def _stencil(x: Array, points: int) -> tuple[Array, Array]:
    """The grid indices near each x, and their weights: both [len(x), WIDTH]."""
    position = x[:, None] * (points / TURN)
    near = np.ceil(position - WIDTH / 2) + np.arange(WIDTH)
    return near.astype(np.int64) % points, _window((near - position) * (2 / WIDTH))


def along(vector: Array, axis: int, dimension: int) -> Array:
    """The vector, shaped to broadcast along one axis."""
    return vector.reshape([-1 if other == axis else 1 for other in range(dimension)])


class Series:
    """The real function Σ c_k exp(i k·x). `coefficients` run over k = −K … K on each axis."""

    def __init__(self, coefficients: Array) -> None:
        shape = [max(32, 1 << (2 * size - 1).bit_length()) for size in coefficients.shape]
        places = []
        for axis, (size, points) in enumerate(zip(coefficients.shape, shape, strict=True)):
            k = np.arange(size) - size // 2
            coefficients = coefficients / along(_window_transform(k, points), axis, len(shape))
            places.append(k % points)
        padded = np.zeros(shape, complex)
        padded[np.ix_(*places)] = coefficients
        half = padded[..., : shape[-1] // 2 + 1]
        self._grid = np.fft.irfftn(half, shape, range(len(shape)), norm="forward")

    def __call__(self, coordinates: Sequence[Array]) -> Array:
        shape = np.broadcast_shapes(*(x.shape for x in coordinates))
        sizes = [x.size for x in coordinates]
        if len(sizes) > 1 and np.prod(sizes) == np.prod(shape) > 0 and max(sizes) <= LONGEST_AXIS:
            values = self._on_product([x.ravel() for x in coordinates])
            return values[tuple(np.arange(x.size).reshape(x.shape) for x in coordinates)]
        return self._scattered([np.broadcast_to(x, shape).ravel() for x in coordinates]).reshape(
            shape
        )

    def _on_product(self, axes: list[Array]) -> Array:
        """Values on an open mesh, one axis at a time, the shortest first."""
        values = self._grid
        for axis in np.argsort([x.size for x in axes]):
            near, weights = _stencil(axes[axis], values.shape[axis])
            matrix = np.zeros((len(near), values.shape[axis]))
            np.put_along_axis(matrix, near, weights, axis=1)
            values = np.moveaxis(np.tensordot(matrix, values, (1, axis)), 0, axis)
        return values

    def _scattered(self, axes: list[Array]) -> Array:
        values = np.empty(axes[0].size)
        block = BLOCK // WIDTH ** len(axes)
        for start in range(0, values.size, block):
            part = slice(start, start + block)
            stencils = [_stencil(x[part], n) for x, n in zip(axes, self._grid.shape, strict=True)]
            index = tuple(
                np.expand_dims(near, tuple(1 + k for k in range(len(axes)) if k != axis))
                for axis, (near, _) in enumerate(stencils)
            )
            values[part] = reduce(
                lambda total, stencil: np.einsum("pi...,pi->p...", total, stencil[1]),
                stencils,
                self._grid[index],
            )
        return values
