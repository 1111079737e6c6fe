"""The whole law of Y = √N (X − E X) for one observation, by its characteristic function.

    E exp(iξY) = exp Σ_k c_k N^(1 − k/2) (iξ)^k,    with c_k the coefficients of one particle's ψ

The series holds for frequencies well below √N. It is used only if the characteristic function has
decayed by the frequency at which its last terms start to matter.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from dkengine.discretisation.start import Start
from dkengine.exact.cost import check_cost, expansion_seconds
from dkengine.exact.cumulants import Cumulants
from dkengine.exact.equation_cumulants import equation_cumulants
from dkengine.exact.flows import (
    Level,
    at_sites,
    basis_for,
    flow_seconds,
    has_heat_kernel,
    rough_level,
)
from dkengine.exact.power_series import expansion_of
from dkengine.exact.region_levels import on_coarsest_mesh
from dkengine.exact.sites import start_sites
from dkengine.exact.solution import refined_particles
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, MODELS, PARTICLES

ORDERS = (8, 24)  # of the series: the second is tried where the first is not enough
POINTS, DEVIATIONS = 2048, 12  # the grid of Y, and how far it reaches on either side
CONVERGED, USABLE = 1e-9, 1e-4  # errors of a characteristic function
LEAST_BLUR = 20  # of all the particles together: a revival is then about e^(−20) high


@dataclass(frozen=True)
class Laws:
    """Characteristic functions at the frequencies of the grid `y`. A model that fails is absent."""

    y: Array
    characteristic: dict[str, Array]
    errors: dict[str, float]  # of the characteristic functions, so also of probabilities
    problems: tuple[str, ...]

    @property
    def deviation(self) -> float:
        return float(-self.y[0] / DEVIATIONS)

    @cached_property
    def frequencies(self) -> Array:
        return 2 * np.pi * fft.rfftfreq(POINTS, self.y[1] - self.y[0])

    def _invert(self, transform: Array) -> Array:
        return fft.fftshift(fft.irfft(transform.conj())) / (self.y[1] - self.y[0])

    def density(self, model: str) -> Array:
        """On the grid `y`; NaN where the method does not hold."""
        return self._invert(self.characteristic.get(model, np.full(POINTS // 2 + 1, np.nan)))

    def distribution_gap(self, model: str) -> Array:
        """The model's distribution function minus the particles'."""
        gap = self.characteristic[model] - self.characteristic[PARTICLES]
        return self._invert(np.append(0, 1j * gap[1:] / self.frequencies[1:]))


def _coefficients(cumulants: Cumulants, counts: Array) -> Array:
    """The series of log E exp(θY/unit), from θ¹ on."""
    orders = cumulants.expansion.orders
    return cumulants.centred(counts)[0] * float(counts.sum()) ** (1 - orders / 2)


def _characteristic(coefficients: Array, frequencies: Array) -> tuple[Array, float]:
    """The function, cut off where that leaves the least error, and that error."""
    with np.errstate(over="ignore", invalid="ignore"):
        powers = np.vander(1j * frequencies, len(coefficients) + 1, increasing=True)[:, 1:]
        terms = coefficients * powers
        values, last = np.exp(terms.sum(axis=1)), abs(terms[:, -2:]).sum(axis=1)
        errors = abs(values) + np.maximum.accumulate(abs(values) * np.expm1(last))
    cut = int(np.nanargmin(errors))
    values[cut + 1 :] = 0.0
    return values, float(errors[cut]) + 1e-14


class Observable:
    """One observation on one grid, whose laws follow for any number of particles."""

    def __init__(self, experiment: Experiment, observation: int) -> None:
        self.experiment = experiment.replace(
            observe=[experiment.observe[observation]], moments=None
        )
        self._series: dict[int, tuple[Cumulants, Cumulants, Cumulants]] = {}

    def seconds(self) -> float:
        """Roughly what the laws cost on one core, unless a small N needs more terms."""
        expansion = expansion_of(((ORDERS[0],),))
        seconds = expansion_seconds(self.experiment, expansion, self.experiment.steps)
        return seconds + bool(self.experiment.geometry.region) * flow_seconds(
            self.experiment, len(expansion)
        )

    def _cumulants(self, order: int) -> tuple[Cumulants, Cumulants, Cumulants]:
        """The equation's, the particles', and the particles' from a coarser quadrature."""
        if order not in self._series:
            expansion = expansion_of(((order,),))
            check_cost(self.experiment, expansion, equations=True, limit=False)
            equation = equation_cumulants(self.experiment, expansion, limit=False)
            self._series[order] = (equation, *refined_particles(self.experiment, expansion))
        return self._series[order]

    @cached_property
    def _blur(self) -> Array:
        """About how much a particle from each node damps the frequency 2π/(max φ − min φ).

        If φ is flat between jumps, the particles' law is a comb, and its characteristic function
        revives at that frequency, far beyond the series' reach. Only slopes of φ blur the comb.
        """
        experiment, domain = self.experiment, self.experiment.geometry
        (function,), time = experiment.test_functions, experiment.steps * experiment.dt
        level = Level(False, 14) if has_heat_kernel(experiment) else rough_level(experiment, 1)
        assert level is not None  # the cumulants, which cost more, have been computed
        basis = basis_for(on_coarsest_mesh(experiment).dynamics, level, (time,), (function,))
        points = basis.points()
        values = function(*points)
        squares = 0 * values
        for a, length in enumerate(domain.lengths):
            moved = function(*(x + 1e-8 * length * (b == a) for b, x in enumerate(points)))
            squares += ((moved - values) / (1e-8 * length)) ** 2
        spread = min(experiment.dynamics.variance(time), 1 / domain.wavenumbers.min() ** 2)
        phases = squares * spread * (2 * np.pi / (np.ptp(values) or 1.0)) ** 2
        spectrum = basis.flow(basis.spectrum(np.minimum(phases / 2, 1.0)), time)
        return at_sites(basis, spectrum[None], start_sites(experiment))[0]

    def _attempt(self, order: int, start: Start) -> Laws:
        equation, fine, coarse = self._cumulants(order)
        models = {PARTICLES: fine, DEAN_KAWASAKI: equation, LINEARISED: equation.gaussian()}
        series = {
            name: (_coefficients(c, start.counts if name == PARTICLES else start.load), c.units[0])
            for name, c in models.items()
        }
        deviation = max(unit * np.sqrt(2 * abs(c[1])) for c, unit in series.values())
        y = (deviation or 1.0) * np.linspace(-DEVIATIONS, DEVIATIONS, POINTS, endpoint=False)
        if deviation == 0:
            return Laws(y, {}, {}, ("This observation does not fluctuate: its law is one point.",))
        laws = Laws(y, {}, {}, ())
        for name, (coefficients, unit) in series.items():
            found = _characteristic(coefficients, unit * laws.frequencies)
            laws.characteristic[name], laws.errors[name] = found
        rougher, _ = _characteristic(
            _coefficients(coarse, start.counts), coarse.units * laws.frequencies
        )
        laws.errors[PARTICLES] += float(abs(rougher - laws.characteristic[PARTICLES]).max())
        return laws

    def laws(self, start: Start) -> Laws:
        """The laws for a start on the same points, with any number of particles."""
        # In a region the particles' error is that of their flows, which more terms do not lessen.
        settling = EQUATIONS if self.experiment.geometry.region else MODELS
        for order in ORDERS:
            laws = self._attempt(order, start)
            if laws.problems:
                return laws
            if max(laws.errors[model] for model in settling) <= CONVERGED:
                break
        problems = {
            model: f"The law of the {model} model is left out: its characteristic function has "
            "not decayed at the frequencies where it can be computed. More particles, a later "
            "time or a smoother test function help."
            for model in MODELS
            if not laws.errors[model] <= USABLE
        }
        if np.sum(self._blur * start.counts) < LEAST_BLUR:
            problems[PARTICLES] = (
                "The particles' law is left out: with so few particles where the test function "
                "has a slope, it has atoms or spikes. Use more, or a smoother function."
            )
        kept = {m: values for m, values in laws.characteristic.items() if m not in problems}
        return Laws(laws.y, kept, laws.errors, tuple(problems.values()))
