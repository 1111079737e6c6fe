"""The flow exp(t(DΔ + u·∇)) of any function in a box, by a spectral Galerkin method.

Along a periodic axis the basis is Fourier's. Between walls it is the polynomials that diagonalise
Δ in weak form, which leaves no slope at the walls. If each component of u depends on its own
coordinate alone, the flow is a product of matrix exponentials. Otherwise it is stepped by Cox and
Matthews' exponential Runge–Kutta method of order four, which treats the diffusion exactly.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache, partial, reduce

import numpy as np
from numpy.polynomial import legendre
from scipy import fft

from dkengine.domain import on_axes
from dkengine.dynamics import Dynamics
from dkengine.exact.sites import above_rounding, product_series
from dkengine.grid import Array

MODES = {  # per axis, by dimension
    1: (24, 32, 48, 64, 96, 128, 192, 256, 384, 512),
    2: (12, 16, 24, 32, 48, 64, 96, 128),
    3: (8, 12, 16, 24, 32, 48),
}
# Quadrature points for each mode. Test functions get many, since they may jump.
POINTS_PER_MODE, DRIFT_POINTS_PER_MODE = {1: 48, 2: 8, 3: 3}, 2
MOST_POINTS = 12_288  # along an axis
# Padé's (2, 3) approximation of exp, with the highest powers first.
PADE_NUMERATOR, PADE_DENOMINATOR = (1 / 20, 2 / 5, 1), (-1 / 60, 3 / 20, -3 / 5, 1)
FEWEST_SQUARINGS = 8
SECONDS_PER_OPERATION, SECONDS_PER_STAGE = 3e-10, 1.5e-4


class LineBasis:
    """Orthonormal functions on [0, 1] with −f″ = eigenvalue·f. The first is the constant."""

    def __init__(self, modes: int, periodic: bool) -> None:
        self.periodic, self.size = periodic, modes + periodic
        j = np.arange(self.size)
        if periodic:
            self._waves = 2 * np.pi * ((j + 1) // 2)
            self._phases = np.where(j % 2, -np.pi / 2, 0.0)
            self.eigenvalues = self._waves**2
            return
        # The derivative in Legendre's basis. Its square, the stiffness, would lose the slow modes.
        norms = np.sqrt(2 * j + 1)
        derivative = 2 * np.triu(np.outer(norms, norms) * (np.add.outer(j, j) % 2))
        _, singular, vectors = np.linalg.svd(derivative[:-1, 1:])
        self.eigenvalues, rotation = np.append(0.0, singular[::-1] ** 2), vectors[::-1].T
        self._legendre = np.eye(self.size)
        self._legendre[1:, 1:] = norms[1:, None] * rotation

    def values(self, s: Array, derivative: int = 0, which: slice | Array = slice(None)) -> Array:
        """[point, function]."""
        if self.periodic:
            waves = self._waves[which]
            angles = np.outer(s, waves) + self._phases[which] + derivative * np.pi / 2
            return np.cos(angles) * waves**derivative * np.where(waves, math.sqrt(2), 1)
        series = legendre.legder(self._legendre[:, which], derivative, scl=2)
        return legendre.legvander(2 * s - 1, len(series) - 1) @ series

    def quadrature(self, points: int) -> tuple[Array, Array]:
        """The midpoint rule, or between walls Fejér's first rule."""
        middles = (np.arange(points) + 0.5) / points
        if self.periodic:
            # Off the round fractions of the box, where a jump would make the error systematic.
            return middles - 0.29 / points, np.full(points, 1 / points)
        moments = np.zeros(points)
        moments[::2] = 1 / (1 - np.arange(0, points, 2.0) ** 2)
        return (1 - np.cos(np.pi * middles)) / 2, fft.dct(moments, 3) / points


class Transform:
    """Between coefficients and values at the points of a quadrature, along one axis."""

    def __init__(self, basis: LineBasis, points: int) -> None:
        self._basis = basis
        self.points, self.weights = basis.quadrature(points)
        self.values = basis.values(self.points)

    @property
    def edges(self) -> Array:
        """Of cells that each hold one point, and are as wide as its weight."""
        first = self.points[0] - self.weights[0] / 2 if self._basis.periodic else 0.0
        return first + np.append(0.0, np.cumsum(self.weights))

    @property
    def projection(self) -> Array:
        return self.values.T * self.weights

    @property
    def slopes(self) -> Array:
        return self._basis.values(self.points, 1)


line_basis = lru_cache(maxsize=32)(LineBasis)


def _along_axes(matrices: Sequence[Array], tensors: Array) -> Array:
    """Apply one matrix along each of the last axes."""
    for matrix in matrices:  # each product moves the first of those axes to the end
        tensors = np.moveaxis(tensors, -len(matrices), -1) @ matrix.T
    return tensors


@lru_cache(maxsize=32)
def survey(dynamics: Dynamics) -> tuple[bool, float]:
    """Whether the drift separates, and its greatest sum over the axes of |u|/length."""
    domain, separable, rate = dynamics.domain, True, 0.0
    axes = domain.axes({1: 1024, 2: 251, 3: 47}[domain.dimension], 0.5)
    for a, length in enumerate(domain.lengths):
        u = on_axes(partial(dynamics.drift, a), axes)
        across = np.ptp(u, axis=tuple(b for b in range(len(axes)) if b != a))
        natural = max(np.abs(u).max(), dynamics.diffusion / length)
        separable &= bool(across.max() <= 1e-8 * natural)
        rate += np.abs(u).max() / length
    return separable, rate


def _steps(dynamics: Dynamics, modes: int, time: float) -> int:
    """Enough for the explicit drift to be stable, and more with every refinement."""
    rate = survey(dynamics)[1]
    peclet = rate * max(dynamics.domain.lengths) ** 2 / dynamics.diffusion
    fastest = rate * min(np.pi * modes, peclet * modes / 16 + modes)
    return modes // 2 + math.ceil(time * fastest)


def seconds(dynamics: Dynamics, modes: int, rows: int, times: Sequence[float]) -> float:
    """Roughly what the nested flows of `rows` functions cost on one core."""
    d = dynamics.domain.dimension
    products = rows * (POINTS_PER_MODE[d] * modes) ** d * (4 * modes + 60)
    if survey(dynamics)[0]:
        return SECONDS_PER_OPERATION * (products + d * (25 * len(times) + 100) * modes**3)
    stage = (
        (d + 1) * (DRIFT_POINTS_PER_MODE * modes) ** d * (4 * modes + 30) * SECONDS_PER_OPERATION
    )
    stages = 6 * _steps(dynamics, modes, max(times))
    return SECONDS_PER_OPERATION * products + stages * (
        rows * stage + len(times) * SECONDS_PER_STAGE
    )


def _exponential(generator: Array, squarings: int) -> Array:
    """exp of a stiff matrix, by squaring an L-stable approximation.

    SciPy's `expm` squares as often as the fastest decay demands, and so loses the slow modes.
    """
    identity, poles = np.eye(len(generator)), np.roots(PADE_DENOMINATOR)
    residues = np.polyval(PADE_NUMERATOR, poles) / np.polyval(np.polyder(PADE_DENOMINATOR), poles)
    scaled = generator / 2.0**squarings
    # This is the approximation minus the identity, which keeps the digits of the slow modes.
    change = sum(
        (2 if pole.imag else 1)
        * (residue / pole * np.linalg.solve(scaled - pole * identity, scaled)).real
        for pole, residue in zip(poles, residues, strict=True)
        if pole.imag >= 0
    )
    for _ in range(squarings):
        change = 2 * change + np.dot(change, change)
    return identity + change


def _phi_functions(z: Array) -> list[Array]:
    """φ₁, φ₂ and φ₃, where φ_k(z) = Σ z^j/(j + k)!, for z ≤ 0."""
    small, found = z > -0.5, [np.exp(z)]
    near, far = np.where(small, z, 0.0), np.where(small, -1.0, z)
    for k in (1, 2, 3):
        series = np.polynomial.polynomial.polyval(
            near, [1 / math.factorial(j + k) for j in range(14)]
        )
        found.append(np.where(small, series, (found[-1] - 1 / math.factorial(k - 1)) / far))
    return found[1:]


class Galerkin:
    """A spectrum holds the coefficients of a function, with one axis for each coordinate."""

    def __init__(self, dynamics: Dynamics, modes: int) -> None:
        self._dynamics, self._modes, domain = dynamics, modes, dynamics.domain
        self._bases = [line_basis(modes, periodic) for periodic in domain.periodic]
        self._points = min(POINTS_PER_MODE[domain.dimension] * modes, MOST_POINTS)
        self._rates = [
            dynamics.diffusion * basis.eigenvalues / length**2
            for basis, length in zip(self._bases, domain.lengths, strict=True)
        ]
        self._exponentials = lru_cache(None)(self._new_exponentials)

    @cached_property
    def _fine(self) -> list[Transform]:
        return [Transform(basis, self._points) for basis in self._bases]

    def _axes(self, transforms: list[Transform]) -> list[Array]:
        return [self._dynamics.domain.at(a, t.points) for a, t in enumerate(transforms)]

    def points(self) -> list[Array]:
        """One array of coordinates per axis. They broadcast."""
        return list(np.meshgrid(*self._axes(self._fine), indexing="ij", sparse=True))

    def edges(self) -> list[Array]:
        """For each axis, the ends of the cells around the points."""
        return [self._dynamics.domain.at(a, t.edges) for a, t in enumerate(self._fine)]

    def spectrum(self, values: Array) -> Array:
        return _along_axes([transform.projection for transform in self._fine], values)

    def values(self, spectrum: Array) -> Array:
        return _along_axes([transform.values for transform in self._fine], spectrum)

    def missed_share(self, values: Array, time: float) -> float:
        """About the share of a function's square that the modes miss and that outlives `time`."""
        missed = np.mean((values - self.values(self.spectrum(values))) ** 2)
        wavenumber = 2 * self._modes / max(self._dynamics.domain.lengths)
        decay = math.exp(-self._dynamics.variance(time) * wavenumber**2)
        return float(missed / (np.mean(values**2) or 1.0)) * decay

    def on_nodes(self, spectra: Array, axes: Sequence[Array]) -> Array:
        """Each function of `spectra` on the nodes with these coordinates, as [function, node]."""
        domain = self._dynamics.domain
        if len(axes) == 1 and len(axes[0]) > 2**14:  # in parts, to bound the matrix
            return np.hstack([self.on_nodes(spectra, [x]) for x in np.array_split(axes[0], 8)])
        matrices = [
            basis.values((x - low) / length)
            for basis, x, low, length in zip(
                self._bases, axes, domain.lower, domain.lengths, strict=True
            )
        ]
        return _along_axes(matrices, spectra).reshape(len(spectra), -1)

    def at_points(self, spectra: Array, points: Array) -> Array:
        """Each function of `spectra` at `points` [point, axis], as [function, point]."""
        domain = self._dynamics.domain
        used = [np.union1d(0, modes) for modes in np.nonzero(above_rounding(spectra))]

        def factors(a: int, x: Array) -> Array:
            return self._bases[a].values((x - domain.lower[a]) / domain.lengths[a], which=used[a])

        return product_series(spectra[np.ix_(np.arange(len(spectra)), *used)], factors, points)

    def release(self) -> None:
        """Drop the large matrices, which `on_nodes` does not need."""
        for name in ("_fine", "_advections", "_explicit_part"):
            vars(self).pop(name, None)
        self._exponentials.cache_clear()

    def flow(self, spectra: Array, time: float) -> Array:
        """The spectra [..., *mode] after this time."""
        if survey(self._dynamics)[0]:
            return _along_axes(self._exponentials(time), spectra)
        steps = _steps(self._dynamics, self._modes, time)
        # Shorter steps come first, while a rough function smooths out.
        for share, count in ((1 / 64, steps // 4), (7 / 64, steps // 4), (7 / 8, steps)):
            spectra = self._step(spectra, time * share / count, count)
        return spectra

    @cached_property
    def _advections(self) -> list[Array]:
        """The matrix of u ∂ along each axis, where the drift separates."""
        domain, found = self._dynamics.domain, []
        for a, basis in enumerate(self._bases):
            transform = (
                self._fine[0] if len(self._bases) == 1 else Transform(basis, 24 * self._modes)
            )
            line = [
                domain.at(b, transform.points if b == a else np.array([0.37]))
                for b in range(len(self._bases))
            ]
            u = self._dynamics.drift(a, *line) / domain.lengths[a]
            found.append((transform.projection * u) @ transform.slopes)
        return found

    def _new_exponentials(self, time: float) -> list[Array]:
        # The fastest wave moves by a tenth of a radian at most, in the time before squaring.
        radians = time * survey(self._dynamics)[1] * np.pi * self._modes
        squarings = max(FEWEST_SQUARINGS, math.ceil(math.log2(1 + 10 * radians)))
        return [
            _exponential(time * (advection - np.diag(rates)), squarings)
            for advection, rates in zip(self._advections, self._rates, strict=True)
        ]

    @cached_property
    def _explicit_part(self) -> tuple[list[tuple[Array, list[Array]]], list[Array]]:
        """For each axis, u/length and the matrices that give the slope; and the projections."""
        transforms = [Transform(b, DRIFT_POINTS_PER_MODE * self._modes + 4) for b in self._bases]
        terms = []
        for a, length in enumerate(self._dynamics.domain.lengths):
            u = on_axes(partial(self._dynamics.drift, a), self._axes(transforms)) / length
            terms.append((u, [t.slopes if b == a else t.values for b, t in enumerate(transforms)]))
        return terms, [transform.projection for transform in transforms]

    def _advect(self, spectra: Array) -> Array:
        terms, projections = self._explicit_part
        values = reduce(np.add, (u * _along_axes(slope, spectra) for u, slope in terms))
        return _along_axes(projections, values)

    def _step(self, c: Array, dt: float, count: int) -> Array:
        z = -dt * reduce(np.add.outer, self._rates)
        whole, half, gain = np.exp(z), np.exp(z / 2), dt / 2 * _phi_functions(z / 2)[0]
        one, two, three = (dt * phi for phi in _phi_functions(z))
        weights = one - 3 * two + 4 * three, 2 * two - 4 * three, 4 * three - two
        for _ in range(count):
            first = self._advect(c)
            second = self._advect(a := half * c + gain * first)
            third = self._advect(half * c + gain * second)
            fourth = self._advect(half * a + gain * (2 * third - first))
            c = whole * c + weights[0] * first + weights[1] * (second + third) + weights[2] * fourth
        return c
