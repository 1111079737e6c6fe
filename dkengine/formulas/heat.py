"""heat(f, t): the solution at time t of ∂u = DΔu in the box, started from f.

Mode k decays by exp(−D |k|² t), and a derivative multiplies it by ik. An axis with walls is joined
to its mirror image, so that its modes are cosines.
"""

from collections.abc import Callable, Sequence

import numpy as np

from dkengine.domain import Domain
from dkengine.formulas.fourier import Series, along
from dkengine.formulas.tree import FormulaError
from dkengine.grid import Array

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


def _coefficients(
    function: Callable[..., Array], domain: Domain, points: int
) -> tuple[Array, float]:
    """Fourier coefficients in the angles of `_angle`, with k = 0 in the middle, and max |f|.

    They come from the midpoint rule. A slope at a wall cuts its order to 2, which only the fine
    grid of one coordinate makes up for, so with more coordinates walls get Gauss's rule.
    """
    dimension, k = domain.dimension, np.arange(points) - points // 2
    gauss = [a for a in range(dimension) if dimension > 1 and not domain.periodic[a]]
    midpoint = [a for a in range(dimension) if a not in gauss]
    fractions = (np.arange(points) + 0.5) / points
    axes = [
        domain.at(a, fractions if periodic else np.abs(2 * fractions - 1))
        for a, periodic in enumerate(domain.periodic)
    ]
    if gauss:
        roots, weights = np.polynomial.legendre.leggauss(points)
        cosines = np.cos(np.outer(k, np.pi * (roots + 1) / 2)) * weights / 2
        for a in gauss:
            axes[a] = domain.at(a, (roots + 1) / 2)
    values = function(*(along(x, a, dimension) for a, x in enumerate(axes)))
    if not np.isfinite(values).all():
        box = " × ".join(dict.fromkeys(map(domain.interval_text, range(dimension))))
        raise FormulaError(f"the function inside heat is not finite and real on all of {box}")
    size = float(np.abs(values).max())
    for a in gauss:
        values = np.moveaxis(np.tensordot(cosines, values, (1, a)), 0, a)
    spectrum = values.astype(complex)
    if midpoint:
        spectrum = np.fft.fftshift(np.fft.fftn(values, axes=midpoint, norm="forward"), midpoint)
    for a in midpoint:
        spectrum *= along(np.exp(-1j * k * (np.pi * (2 * fractions[0] - 1))), a, dimension)
    return spectrum, size


def _spectrum(function: Callable[..., Array], domain: Domain) -> Array:
    for points in GRIDS[domain.dimension]:
        spectrum, size = _coefficients(function, domain, points)
        sizes = np.abs(spectrum)
        if max(_highest_mode(sizes, 1e-13 * sizes.max())) < 0.45 * points:
            break
    spectrum[sizes < ROUNDING * size] = 0
    return spectrum


def _angle(domain: Domain, axis: int, x: Array) -> Array:
    """A periodic axis runs from −π to π, and one between walls from 0 to π."""
    low, high = domain.lower[axis], domain.upper[axis]
    return (x - ((low + high) / 2 if domain.periodic[axis] else low)) * domain.wavenumbers[axis]


@np.errstate(under="ignore")
def heat_flow(
    function: Callable[..., Array],
    domain: Domain,
    diffusion: float,
    time: float,
    derivatives: list[int],
) -> Callable[[Sequence[Array]], Array]:
    """heat(function, time), differentiated once along each axis listed in `derivatives`."""
    spectrum, dimension = _spectrum(function, domain), domain.dimension
    middle = len(spectrum) // 2
    for a in range(dimension):
        k = (np.arange(len(spectrum)) - middle) * domain.wavenumbers[a]
        factor = np.exp(-diffusion * time * k**2) * (1j * k) ** derivatives.count(a)
        spectrum *= along(factor, a, dimension)
    sizes, most = np.abs(spectrum), MOST_MODES[dimension]
    if max(_highest_mode(sizes, NEGLIGIBLE * sizes.max())) > most:
        enough = (21 + 3 * len(derivatives)) / diffusion / (most * domain.wavenumbers.min()) ** 2
        raise FormulaError(
            f"heat with time {time:g} leaves detail too fine to compute; "
            f"smooth the function or give a time of {1.5 * enough:.1g} or more"
        )
    highest = [min(mode, most) for mode in _highest_mode(sizes, ROUNDING * sizes.max())]
    series = Series(spectrum[tuple(slice(middle - mode, middle + mode + 1) for mode in highest)])
    return lambda coordinates: series([_angle(domain, a, x) for a, x in enumerate(coordinates)])
