"""heat(f, t): the solution at time t of ∂u = ½Δu on the torus, started from f.

Mode k decays by exp(−|k|² t/2), and a derivative multiplies it by ik.
"""

from collections.abc import Callable

import numpy as np

from dkengine.formulas.fourier import Series, along
from dkengine.formulas.tree import FormulaError
from dkengine.grid import Array, axis

# Points per axis on which f is sampled, by the number of coordinates it depends on.
# The first grid that resolves f is used, or else the last.
GRIDS = {1: (2**11, 2**16), 2: (128, 512), 3: (48, 96)}
MOST_MODES = {1: 2**14 - 1, 2: 255, 3: 31}
ROUNDING = 2e-16
NEGLIGIBLE = 1e-9  # the largest share of the spectrum that may be cut off


def _highest_mode(sizes: Array, floor: float) -> list[int]:
    """For each axis, the largest |k| whose coefficient is above `floor`."""
    found = np.nonzero(sizes > floor)
    return [int(np.abs(k - n // 2).max(initial=0)) for k, n in zip(found, sizes.shape, strict=True)]


def _spectrum(function: Callable[..., Array], dimension: int) -> Array:
    """Fourier coefficients by the midpoint rule, with k = 0 in the middle."""
    for points in GRIDS[dimension]:
        x = axis(points, 0.5)
        values = function(*(along(x, a, dimension) for a in range(dimension)))
        if not np.isfinite(values).all():
            raise FormulaError("the function inside heat is not finite and real on all of [−π, π)")
        spectrum = np.fft.fftshift(np.fft.fftn(values, norm="forward"))
        sizes = np.abs(spectrum)
        if max(_highest_mode(sizes, 1e-13 * sizes.max())) < 0.45 * points:
            break
    spectrum[sizes < ROUNDING * np.abs(values).max()] = 0
    phase = np.exp(-1j * (np.arange(points) - points // 2) * x[0])
    for a in range(dimension):
        spectrum *= along(phase, a, dimension)
    return spectrum


@np.errstate(under="ignore")
def heat_flow(
    function: Callable[..., Array], dimension: int, time: float, derivatives: list[int]
) -> Series:
    """heat(function, time), differentiated once along each axis listed in `derivatives`."""
    spectrum = _spectrum(function, dimension)
    middle = len(spectrum) // 2
    k = np.arange(len(spectrum)) - middle
    for a in range(dimension):
        factor = np.exp(-0.5 * time * k**2) * (1j * k) ** derivatives.count(a)
        spectrum *= along(factor, a, dimension)
    sizes, most = np.abs(spectrum), MOST_MODES[dimension]
    if max(_highest_mode(sizes, NEGLIGIBLE * sizes.max())) > most:
        enough = 2 * (21 + 3 * len(derivatives)) / most**2
        raise FormulaError(
            f"heat with time {time:g} leaves detail too fine to compute; "
            f"smooth the function or give a time of {1.5 * enough:.1g} or more"
        )
    highest = [min(mode, most) for mode in _highest_mode(sizes, ROUNDING * sizes.max())]
    return Series(spectrum[tuple(slice(middle - mode, middle + mode + 1) for mode in highest)])
