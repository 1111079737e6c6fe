"""How much of a drift the modes of `galerkin` miss.

Levels that all miss a ripple or a narrow barrier agree with each other, so their difference cannot
show this error. A part ψ of V/D that is too fine for them slows diffusion by the factor
⟨exp ψ⟩⟨exp −ψ⟩, which exceeds one by about ⟨ψ²⟩ exp max |ψ| at most. A wave k in the drift u has
|ψ| = |u|/Dk.
"""

from functools import lru_cache, partial, reduce

import numpy as np
from scipy import fft

from dkengine.domain import on_axes
from dkengine.dynamics import Dynamics
from dkengine.exact.galerkin import MODES

POINTS = {1: 3**9, 2: 405, 3: 75}  # per axis
LARGEST_EXPONENT = 100


@lru_cache(maxsize=32)
@np.errstate(under="ignore")
def missed_shares(dynamics: Dynamics) -> dict[int, float]:
    """For each number of modes, about the relative error that leaving out finer waves causes."""
    domain = dynamics.domain
    count, d = POINTS[domain.dimension], domain.dimension
    middles, numbers = (np.arange(count) + 0.5) / count, np.arange(count)
    # Fourier modes along a periodic axis, and Chebyshev's between walls. Each is in the basis from
    # `needs` modes on, and has a wavenumber in the middle of the box.
    axes, needs, squares = [], [], []
    for a, (periodic, length) in enumerate(zip(domain.periodic, domain.lengths, strict=True)):
        axes.append(domain.at(a, middles if periodic else (1 - np.cos(np.pi * middles)) / 2))
        needs.append(2 * np.minimum(numbers, count - numbers) if periodic else numbers + 1)
        squares.append(((np.pi * needs[a] if periodic else 2 * numbers) / length) ** 2)
    power = np.zeros((count,) * d)
    for component in range(d):
        spectrum = on_axes(partial(dynamics.drift, component), axes) / dynamics.diffusion
        for a, periodic in enumerate(domain.periodic):
            spectrum = (fft.fft if periodic else fft.dct)(spectrum, axis=a, norm="forward")
        power += np.abs(spectrum) ** 2
    need = reduce(np.maximum.outer, needs).ravel()[1:]  # without the constant
    power = power.ravel()[1:] / reduce(np.add.outer, squares).ravel()[1:]
    mirrored = 2 ** domain.periodic.count(False)  # a cosine stands for two waves
    mean_square, greatest = (mirrored * np.bincount(need, x) for x in (power, np.sqrt(power)))
    return {
        n: float(
            mean_square[n + 1 :].sum() * np.exp(min(greatest[n + 1 :].sum(), LARGEST_EXPONENT))
        )
        for n in MODES[d]
    }


@lru_cache(maxsize=32)
def _barriers(dynamics: Dynamics) -> dict[int, list[tuple[float, float]]]:
    """For each number of modes and each axis: the highest wavenumber k, and the greatest slope of
    the drift, over the distance 1/k, where it points away on both sides.
    """
    domain, count = dynamics.domain, POINTS[dynamics.domain.dimension]
    found: dict[int, list[tuple[float, float]]] = {n: [] for n in MODES[domain.dimension]}
    for a, (periodic, length) in enumerate(zip(domain.periodic, domain.lengths, strict=True)):
        u = np.moveaxis(on_axes(partial(dynamics.drift, a), domain.axes(count, 0.5)), a, 0)
        for modes, axes in found.items():
            k = (np.pi if periodic else 2) * modes / length
            shift = max(2, round(count / (k * length)))
            below, above = (u, np.roll(u, -shift, 0)) if periodic else (u[:-shift], u[shift:])
            rise = (above - below)[(below < 0) & (above > 0)].max(initial=0.0)
            axes.append((k, float(rise) * count / (shift * length)))
    return found


def holds_barriers(dynamics: Dynamics, modes: int, time: float) -> bool:
    """Whether the modes keep particles from leaking through a barrier within this time.

    Across a barrier the flow of a function has a step of width √(D/slope). Modes that miss it let
    particles through at about the rate slope·exp(−Dk²/slope). All such levels reach equilibrium
    too soon, and so agree with each other.
    """
    return all(
        dynamics.diffusion * k**2 >= slope * np.log(max(slope * time, 1.0))
        for k, slope in _barriers(dynamics)[modes]
    )
