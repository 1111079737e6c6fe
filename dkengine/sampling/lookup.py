"""Tables of the test functions, from which the particles' kernel interpolates."""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import fft

from dkengine.domain import on_axes
from dkengine.dynamics import Dynamics
from dkengine.grid import Array, Function
from dkengine.resources.cache import cached_by_size

SIDES = {1: (2**12, 2**15), 2: (2**8, 2**10), 3: (2**6, 2**7)}  # to try, by dimension
VARIANCE_ERROR = 1e-5  # the most that interpolation may add to an observation's variance


class Tables(NamedTuple):
    side: int
    values: Array  # [function, entry]
    means: Array  # [function, 1]: taken out of the values


def table(function: Function, dynamics: Dynamics, time: float, side: int) -> Array | None:
    """Values whose multilinear interpolant has the Fourier modes of φ − mean φ, with the mean last.

    They cover the unfolded torus. Matching the modes leaves no bias that the sum over N particles
    could amplify. Returns None if φ is too rough for this side, or the particles have not spread
    over an entry by `time`.
    """
    domain, spread = dynamics.domain, dynamics.variance(time)
    axes = [
        domain.points(a, side) if periodic else domain.at(a, np.arange(side) / (side / 2))
        for a, periodic in enumerate(domain.periodic)
    ]
    spectrum = fft.rfftn(on_axes(function, axes), norm="forward")
    mean, spectrum.flat[0] = spectrum.flat[0].real, 0.0
    full, half = np.abs(fft.fftfreq(side, 1 / side)), np.arange(side // 2 + 1.0)
    k = np.meshgrid(*[full] * (domain.dimension - 1), half, indexing="ij", sparse=True)
    energy = np.abs(spectrum) ** 2
    squares = sum((along * unit) ** 2 for along, unit in zip(k, domain.wavenumbers, strict=True))
    variance = np.sum(energy * -np.expm1(-spread * squares))
    added = np.sum(energy * sum((2 * np.pi * along / side) ** 4 for along in k)) / 720
    unresolved = energy[reduce(np.maximum, k) > side / 4].sum()
    too_soon = (max(domain.periods) / side) ** 2 > spread
    if added > VARIANCE_ERROR * variance or unresolved > 1e-14 * variance or too_soon:
        return None
    sharpened = spectrum / math.prod(np.sinc(along / side) ** 2 for along in k)
    values = fft.irfftn(sharpened, (side,) * domain.dimension, norm="forward")
    return np.append(np.pad(values, (0, 1), mode="wrap"), mean)


@cached_by_size(lambda found: found.values.nbytes if found else 0)
def tables(
    functions: tuple[Function, ...], times: tuple[float, ...], dynamics: Dynamics
) -> Tables | None:
    """The tables on the smallest side that serves all functions, if one does."""
    for side in SIDES[dynamics.domain.dimension]:
        made = []
        for function, time in zip(functions, times, strict=True):
            if (values := table(function, dynamics, time, side)) is None:
                break
            made.append(values)
        else:
            stacked = np.array(made, ndmin=2)
            means = stacked[:, -1:].copy()  # a view would keep all of `stacked` in the cache
            return Tables(side, stacked[:, :-1].astype(np.float32), means)
    return None
