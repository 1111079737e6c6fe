"""Small waves on the uniform density ρ, in the continuum: one grows at the rate −k²(D + ρŴ(k)).

A mode is a whole number n for each axis, with k = 2πn/L along a periodic axis and πn/L between
walls. Ŵ is the integral of W cos(k·x) over the box of displacements.
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from dkengine.domain import Domain, on_axes
from dkengine.experiment import Experiment
from dkengine.experiment.interaction_checks import resolving_nodes
from dkengine.grid import Array, Function
from dkengine.resources.cache import cached_by_size

Modes = NDArray[np.int64]  # [..., axis]

FEWEST_POINTS = {1: 4096, 2: 256, 3: 48}  # per axis, in the quadrature of Ŵ
MOST_POINTS = 2**21
POINTS_PER_WAVE = {1: 16, 2: 4, 3: 3}  # in the shortest wave for which Ŵ is trusted
ROUNDING = 1e-10  # of the greatest |Ŵ|
TIE = 1e-9


def lattice_transform(function: Function, box: Domain, counts: tuple[int, ...]) -> Array:
    """Ŵ by the trapezoidal rule on `counts` points of the box, indexed as by a real FFT."""
    axes = [fft.fftfreq(n) * length for n, length in zip(counts, box.lengths, strict=True)]
    values = on_axes(function, axes)
    found = fft.rfftn(values - values.mean()).real * (box.volume / values.size)
    return np.where(np.abs(found) > ROUNDING * np.abs(found).max(), found, 0.0)


def at_modes(spectrum: Array, counts: tuple[int, ...], modes: Modes, beyond: float) -> Array:
    """The entries of an even function's real FFT on `counts` points, or else `beyond`."""
    modes = np.where(modes[..., -1:] < 0, -modes, modes)
    inside = np.asarray((2 * np.abs(modes) <= counts).all(axis=-1))
    index = np.moveaxis(modes * inside[..., None], -1, 0)
    return np.where(inside, spectrum[tuple(index)], beyond)


def wall_average(spectrum: Array, periodic: tuple[bool, ...]) -> Array:
    """Between walls a mode is a cosine, which holds the waves n and −n alike."""
    for axis in np.flatnonzero(np.logical_not(periodic)).tolist():
        # The last axis holds only n ≥ 0. The spectrum is even, so the others are turned instead.
        axes = (axis,) if axis < len(periodic) - 1 else tuple(range(axis))
        if axes:
            spectrum = (spectrum + np.roll(np.flip(spectrum, axes), 1, axes)) / 2
    return spectrum


@lru_cache(maxsize=4)
def listed_modes(domain: Domain, highest: tuple[int, ...]) -> Modes:
    """The modes up to `highest` by rising |k|, with one of each pair ±n, and without n = 0."""
    pairs = zip(highest, domain.periodic, strict=True)
    ranges = [np.arange(n, -n * periodic - 1, -1) for n, periodic in pairs]
    modes = np.stack(np.meshgrid(*ranges, indexing="ij"), axis=-1).reshape(-1, len(highest))
    # Modes that differ in the sign of all periodic axes are the same wave.
    periodic = modes * domain.periodic
    leading = np.take_along_axis(periodic, (periodic != 0).argmax(axis=1)[:, None], 1)[:, 0]
    modes = modes[(leading >= 0) & modes.any(axis=1)]
    squares = np.square(modes * (domain.wavenumbers / domain.wavenumbers.min())).sum(axis=1)
    return modes[np.argsort(squares.round(6), kind="stable")]


def first_greatest(values: Array) -> int:
    """The first index of the greatest value, so that rounding does not decide a tie."""
    top = np.nanmax(values)
    return int(np.argmax(values >= top - TIE * abs(top)))


class Spectrum:
    """ρŴ on the modes of a box, which does not depend on D."""

    def __init__(self, function: Function | None, domain: Domain, counts: tuple[int, ...]) -> None:
        self.domain, self.counts = domain, counts
        found = lattice_transform(
            function or (lambda *_: np.zeros(())), domain.displacements, counts
        )
        self.waves = found / domain.volume  # as a real FFT, with walls ignored
        self._averaged = wall_average(self.waves, domain.periodic)
        self.highest = tuple(max(1, n // POINTS_PER_WAVE[domain.dimension]) for n in counts)
        self.modes = listed_modes(domain, self.highest)
        self.wavenumbers = np.linalg.norm(self.modes * domain.wavenumbers, axis=1)
        self.coupling = self.at(self.modes)

    def at(self, modes: Modes) -> Array:
        """ρŴ. It is taken as 0 for waves far shorter than any feature of W."""
        return at_modes(self._averaged, self.counts, modes, 0.0)


_spectrum = cached_by_size(lambda found: 6 * found.waves.nbytes)(Spectrum)


def _quadrature_points(experiment: Experiment) -> tuple[int, ...]:
    """Enough for W's own features and for the modes of the grid, within a limit."""
    domain, dimension = experiment.geometry, experiment.dimension
    nodes = np.multiply(experiment.grid.cells, experiment.grid.refinement)
    if experiment.dynamics.interacts:
        nodes = np.maximum(nodes, resolving_nodes(experiment.interaction_function, domain))
    unfolded = nodes * np.where(domain.periodic, 1, 2)
    counts = np.maximum(unfolded * POINTS_PER_WAVE[dimension] / 2, FEWEST_POINTS[dimension])
    counts *= min(1.0, MOST_POINTS / counts.prod()) ** (1 / dimension)
    return tuple(2 * fft.next_fast_len(max(2, math.ceil(n / 2)), real=True) for n in counts)


class Pattern(NamedTuple):
    """The lattice of clusters whose longest waves have a given wavenumber."""

    axes: tuple[int, ...]  # along which the density varies
    sides: tuple[float, ...]  # of a cell with a cluster at its corner and, if d > 1, its centre
    spacing: float  # between nearest neighbours
    clusters: float  # in the box

    @classmethod
    def of(cls, wavenumber: float, axes: tuple[int, ...], domain: Domain) -> "Pattern":
        """Evenly spaced along one axis, hexagonal along two, and body-centred cubic along three."""
        sides, spacing = {
            1: ([1.0], 1.0),
            2: ([2 / 3**0.5, 2.0], 2 / 3**0.5),
            3: ([2**0.5] * 3, 1.5**0.5),
        }[len(axes)]
        wavelength = 2 * math.pi / wavenumber
        cells = math.prod(domain.lengths[a] / wavelength for a in axes) / math.prod(sides)
        scaled = tuple(side * wavelength for side in sides)
        return cls(axes, scaled, spacing * wavelength, cells * min(len(axes), 2))


class UniformState:
    """The growth of each mode of an experiment's box. Arrays follow `spectrum.modes`."""

    def __init__(self, experiment: Experiment) -> None:
        dynamics = experiment.dynamics
        self.domain, self.diffusion = dynamics.domain, dynamics.diffusion
        self.spectrum = _spectrum(dynamics.interaction, self.domain, _quadrature_points(experiment))
        self.is_steady = dynamics.keeps_uniform
        self.critical_diffusion = max(0.0, -float(self.spectrum.coupling.min()))
        self.is_marginal = math.isclose(self.diffusion, self.critical_diffusion, rel_tol=TIE)
        self.is_unstable = self.diffusion < self.critical_diffusion and not self.is_marginal

    @cached_property
    def growth_rates(self) -> Array:
        return -np.square(self.spectrum.wavenumbers) * (self.diffusion + self.spectrum.coupling)

    @cached_property
    def critical(self) -> int:
        """The mode that is the first to grow as D falls, or the longest if none ever does."""
        return first_greatest(-self.spectrum.coupling) if self.critical_diffusion else 0

    @cached_property
    def fastest(self) -> int:
        """The mode that grows fastest, or the critical one if none grows."""
        return first_greatest(self.growth_rates) if self.is_unstable else self.critical

    def pattern(self, index: int) -> Pattern:
        """The lattice of this mode, along the axes on which growing modes vary."""
        coupling = self.spectrum.coupling
        level = -min(self.diffusion, 0.9 * self.critical_diffusion)
        varies = self.spectrum.modes[coupling <= max(level, coupling[index])].any(axis=0)
        axes = tuple(np.flatnonzero(varies).tolist())
        return Pattern.of(float(self.spectrum.wavenumbers[index]), axes, self.domain)

    def structure_factor(self, modes: Modes) -> Array:
        if self.is_unstable or self.is_marginal or not self.is_steady:
            return np.full(modes.shape[:-1], np.nan)
        return 1 / (1 + self.spectrum.at(modes) / self.diffusion)


def fastest_mode(experiment: Experiment) -> tuple[int, ...]:
    """The mode that grows fastest. If none grows, the first that would as D falls."""
    state = UniformState(experiment)
    return tuple(state.spectrum.modes[state.fastest].tolist())


def structure_factor(experiment: Experiment, modes: ArrayLike) -> Array:
    """1/(1 + ρŴ/D) for modes [..., axis]. NaN unless the uniform state is steady and stable."""
    return UniformState(experiment).structure_factor(np.asarray(modes, np.int64))
