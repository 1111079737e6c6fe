"""The Fourier modes of W, and the lengths and rates that follow from them. No grid enters."""

import math
from functools import reduce

import numpy as np
from scipy import fft

from dkengine.domain import on_axes
from dkengine.dynamics import Dynamics
from dkengine.grid import Array
from dkengine.resources.cache import cached_by_size

SAMPLES = {1: 2**16, 2: 2**20, 3: 2**21}  # of W in all, by dimension
SHELLS = 32  # of wavenumbers, in each factor of e
ROUNDING = 1e-13  # of the largest value of W: smaller coefficients are none
# The step times each rate. Heun's bias is about a quarter of its square. The last is scaled by
# N^(−1/4) above the reference, since the sampling error of a mean falls as 1/√N.
FASTEST_MODE, STRONGEST_MODE, CLUSTERING, REFERENCE_PARTICLES = 0.25, 0.05, 0.05, 1000
# Diffusion adds to the error in a mode, unless W's rate is below this share of its own.
FELT = 0.04


def smooth_count(least: float) -> int:
    """The first of 8, 12, 16, 24, 32, … that is at least this. FFTs of these lengths are fast."""
    power = 2 ** max(3, math.ceil(math.log2(least) - 1e-9))
    return power * 3 // 4 if power > 8 and power * 3 // 4 >= least * (1 - 1e-9) else power


def mode_numbers(count: int) -> Array:
    return np.rint(fft.fftfreq(count, 1 / count)).astype(np.int64)


class PairSpectrum:
    """W(x) = Σ coefficients[m] exp(ik·x), continued with the periods of the unfolded box.

    Wavenumbers k are in units of `unit`, that of the longest wave.
    """

    @np.errstate(under="ignore")
    def __init__(self, dynamics: Dynamics) -> None:
        assert dynamics.interaction is not None
        self.domain, self.diffusion = dynamics.domain, dynamics.diffusion
        periods, d = np.array(self.domain.periods), self.domain.dimension
        counts, left = [0] * d, float(SAMPLES[d])
        for n, a in enumerate(order := np.argsort(periods)):  # the short axes have a least count
            rest = periods[order[n:]] / periods[a]
            counts[a] = smooth_count(max(16, 0.85 * (left / rest.prod()) ** (1 / len(rest))))
            left /= counts[a]
        values = on_axes(dynamics.interaction, self.domain.displacements.axes(counts))
        self.coefficients = fft.fftn(fft.ifftshift(values), norm="forward").real.copy()
        self.coefficients[np.abs(self.coefficients) <= ROUNDING * np.abs(values).max()] = 0.0
        self.coefficients.flat[0] = 0.0
        self.unit = float(self.domain.wavenumbers.min())
        self._sum_over_shells()

    def wavenumbers(self, counts: tuple[int, ...]) -> list[Array]:
        """The components of k on a mesh with these counts, in shapes that broadcast."""
        units = self.domain.wavenumbers / self.unit
        each = [mode_numbers(count) * unit for count, unit in zip(counts, units, strict=True)]
        return list(np.meshgrid(*each, indexing="ij", sparse=True))

    def _sum_over_shells(self) -> None:
        present = self.coefficients != 0
        squares = reduce(np.add, [k**2 for k in self.wavenumbers(present.shape)])[present]
        c = self.coefficients[present]
        shell = (np.log(squares) * (SHELLS / 2) + 0.5).astype(np.int64)
        members = np.bincount(shell)
        used = members > 0
        self._squares = np.bincount(shell, squares)[used] / members[used]
        self._signed, self._absolute, self._energy = (
            np.bincount(shell, x)[used] for x in (c, np.abs(c), c**2)
        )
        highest, lowest = np.zeros((2, len(used)))
        np.maximum.at(highest, shell, c)
        np.minimum.at(lowest, shell, c)
        self._attraction, self._largest = -lowest[used], np.maximum(highest, -lowest)[used]

    def _damping(self, width: float | Array) -> Array:
        """exp(−k²σ²) in each shell: the effect on W of two Gaussian clusters of width σ."""
        return np.exp(-np.multiply.outer(np.square(width * self.unit), self._squares))

    def _held_width(self, coefficients: Array) -> float:
        """The least σ at which the curvature of these modes balances diffusion, if any."""
        widths = np.geomspace(0.3 / math.sqrt(self._squares.max()), 1, 400) / self.unit
        curvatures = self._damping(widths) @ (self._squares * coefficients) / self.domain.dimension
        held = (widths * self.unit) ** 2 * curvatures >= self.diffusion
        return float(widths[held.argmax()]) if held.any() else math.inf

    def narrowest_width(self, well: float) -> float:
        """The least of a cluster's width, the `well` of V, and a quarter of the range of W."""
        if not len(self._squares):
            return 1 / self.unit
        reach = math.sqrt(self._energy.sum() / (self._energy @ self._squares)) / self.unit
        return min(self._held_width(-self._signed), well, reach / 4)

    def longest_step(self, particles: int, start_density: float, well: float) -> float:
        """For the pair forces, at the highest density that the start, V or W brings about."""
        if not len(self._squares):
            return math.inf
        domain, diffusion = self.domain, self.diffusion
        cluster = self._held_width(-self._signed)
        spread = 2 * math.sqrt(math.pi) * min(cluster, well)
        density = max(start_density, 1 / math.prod(min(spread, x) for x in domain.lengths))
        squares = self._squares * self.unit**2
        curvature = float(squares @ self._absolute)  # no arrangement of the particles has more
        crowding = density * math.prod(domain.periods)  # ρŴ(k) over the coefficient
        rates, decay = (
            np.minimum(crowding * squares * self._largest, curvature),
            diffusion * squares,
        )
        growth = np.minimum(crowding * squares * self._attraction, curvature) - decay
        joint = np.sqrt(rates * (rates + decay))
        fastest = np.where(rates > FELT * decay, joint, rates).max()
        one_pair = (
            (squares * self._damping(self.narrowest_width(well))) @ self._absolute / particles
        )
        share = CLUSTERING * min(1.0, REFERENCE_PARTICLES / particles) ** 0.25
        rate = max(
            max(fastest, one_pair) / FASTEST_MODE,
            joint[self._largest.argmax()] / STRONGEST_MODE,
            max(growth.max(), diffusion / cluster**2) / share,
        )
        return 1 / float(rate)


@cached_by_size(lambda spectrum: spectrum.coefficients.nbytes)
def pair_spectrum(dynamics: Dynamics) -> PairSpectrum:
    return PairSpectrum(dynamics)
