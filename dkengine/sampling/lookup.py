"""Tables of the test functions, from which the particles' kernel interpolates."""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import fft

from dkengine import grid
from dkengine.grid import Array, Function

SIDES = {1: (2**12, 2**15), 2: (2**8, 2**10), 3: (2**6, 2**7)}  # to try, by dimension
VARIANCE_ERROR = 1e-5  # the most that interpolation may add to an observation's variance


class Tables(NamedTuple):
    side: int
    values: Array  # [function, entry]
    means: Array  # [function, 1]: taken out of the values


def table(function: Function, time: float, side: int, dimension: int) -> Array | None:
    """Values whose multilinear interpolant has the Fourier modes of φ − mean φ, with the mean last.

    Matching the modes leaves no bias that the sum over N particles could amplify. Returns None if φ
    is too rough for this side, or the particles have not spread over an entry by `time`.
    """
    h = grid.PERIOD / side
    spectrum = fft.rfftn(grid.on_grid(function, side, dimension), norm="forward")
    mean, spectrum.flat[0] = spectrum.flat[0].real, 0.0
    full, half = np.abs(fft.fftfreq(side, 1 / side)), np.arange(side // 2 + 1.0)
    k = np.meshgrid(*[full] * (dimension - 1), half, indexing="ij", sparse=True)
    energy = np.abs(spectrum) ** 2
    variance = np.sum(energy * -np.expm1(-time * sum(along**2 for along in k)))
    added = np.sum(energy * sum((along * h) ** 4 for along in k)) / 720
    unresolved = energy[reduce(np.maximum, k) > side / 4].sum()
    if added > VARIANCE_ERROR * variance or unresolved > 1e-14 * variance or h * h > time:
        return None
    sharpened = spectrum / math.prod(np.sinc(along / side) ** 2 for along in k)
    values = fft.irfftn(sharpened, (side,) * dimension, norm="forward")
    return np.append(np.pad(values, (0, 1), mode="wrap"), mean)


def tables(functions: list[Function], times: list[float], dimension: int) -> Tables | None:
    """The tables on the smallest side that serves all functions, if one does."""
    for side in SIDES[dimension]:
        made = []
        for function, time in zip(functions, times, strict=True):
            if (values := table(function, time, side, dimension)) is None:
                break
            made.append(values)
        else:
            stacked = np.array(made, ndmin=2)
            return Tables(side, stacked[:, :-1].astype(np.float32), stacked[:, -1:])
    return None
