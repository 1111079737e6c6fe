"""An experiment on its grid: the particles' start, the observations and the mean field."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from dkengine import grid
from dkengine.discretisation.operators import operators_for
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.resources.cache import cached_by_size
from dkengine.schemes import SCHEMES

# Below this many particles in a cell, paths of the presets start to go negative.
FEW_PARTICLES = 10
CHUNK_VALUES = 2**19


def apportion(shares: Array, particles: int) -> Array:
    """Whole numbers in proportion to `shares` that add up to `particles`, rounded cumulatively."""
    running = np.cumsum(shares / shares.max())
    rounded = np.floor(running / running[-1] * particles + 0.5).astype(np.int64)
    return np.diff(rounded, prepend=0)


def amplification(rate: Array, start: int, stop: int) -> Array:
    """The factors a_m by which m steps multiply a mode, for start ≤ m < stop and rate = dt·λ.

        a_0 = 1,   a_1 = (1 − rate/4)/(1 + rate/4),   a_(m+1) = (4 a_m − a_(m−1))/(3 + rate)

    The recurrence is linear, so a_(m+L) = p a_m + q (a_(m+1) − a_m) with p and q depending on L
    alone. Doubling L reaches any step, and fills the table, in a logarithmic number of passes.
    """
    # (a, d) ↦ (a + d, keep·d − pull·(a + d)) is one step, with d the next difference.
    keep, pull = 1 / (3 + rate), rate / (3 + rate)
    one_step = np.array([[np.ones_like(rate), np.ones_like(rate)], [-pull, keep - pull]])

    def square(leap: Array) -> Array:
        return np.einsum("ijk,jlk->ilk", leap, leap)

    def apply(leap: Array, states: Array) -> Array:
        return leap[:, 0, None] * states[0] + leap[:, 1, None] * states[1]

    table = np.empty((2, stop - start, rate.size))
    table[0, :1], table[1, :1] = 1.0, -rate / (2 + rate / 2)
    leap = one_step
    for bit in range(start.bit_length()):
        if start >> bit & 1:
            table[:, :1] = apply(leap, table[:, :1])
        leap = square(leap)
    leap, filled = one_step, 1
    while filled < stop - start:
        more = min(filled, stop - start - filled)
        table[:, filled : filled + more] = apply(leap, table[:, :more])
        leap, filled = square(leap), filled + more
    return table[0]


class Discretisation:
    """What all three models share. Every part is computed when first asked for."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.operators = operators_for(
            SCHEMES[experiment.scheme], experiment.cells, experiment.dimension
        )

    @cached_property
    def counts(self) -> Array:
        """The particles that start on each node."""
        operators, experiment = self.operators, self.experiment
        shape = grid.on_grid(experiment.initial_function, operators.shape[0], operators.dimension)
        # The experiment has refused every negative value that is more than rounding.
        shares = np.maximum(shape.ravel(), 0.0) * operators.node_weights
        return apportion(shares, experiment.particles)

    @cached_property
    def _initial_modes(self) -> Array:
        return self.operators.analyse(self.counts / self.experiment.particles)

    @cached_property
    def initial(self) -> Array:
        """ρ_0, from M ρ_0 = n/N."""
        return self.operators.synthesise(self._initial_modes)

    @cached_property
    def observation_weights(self) -> Array:
        """[observation, node], such that X_m = weights[m]·ρ(T_m)."""
        functions = self.experiment.test_functions
        return np.array([self.operators.observation_weights(phi) for phi in functions])

    def mean_field(self, start: int, stop: int) -> Array:
        """ρ̄, the scheme without noise, at the steps start ≤ m < stop, as [step, node]."""
        rate = self.experiment.dt * self.operators.eigenvalues
        factors = amplification(rate, int(start), int(stop))
        return self.operators.synthesise(factors * self._initial_modes)

    def mean_field_chunks(self, start: int, stop: int) -> Iterator[Array]:
        """The same rows, a bounded number at a time."""
        length = max(4, CHUNK_VALUES // self.operators.nodes)
        for first in range(start, stop, length):
            yield self.mean_field(first, min(first + length, stop))

    @cached_property
    def means(self) -> Array:
        """E X_m, the same for both equations."""
        pairs = zip(self.observation_weights, self.experiment.observation_steps, strict=True)
        return np.array([weights @ self.mean_field(m, m + 1)[0] for weights, m in pairs])

    @cached_property
    def particles_per_cell(self) -> int:
        """The particles that start in the emptiest cell."""
        return int(self.counts[self.operators.numbering].sum(axis=-1).min())

    @cached_property
    def lowest_mean_field(self) -> float:
        """The least value of Qρ̄, the mean field where the noise reads it, over the whole run.

        ρ̄ smooths out, so after the first steps it is enough to look ever more rarely.
        """
        last = self.experiment.steps
        early = min(last + 1, max(16, CHUNK_VALUES // 8 // self.operators.nodes))
        later = np.unique(np.geomspace(early, max(last, early), 24).astype(int))
        rows = [(0, early), *((m, m + 1) for m in later.tolist() if m <= last)]
        return min(
            float((self.operators.density @ chunk.T).min())
            for start, stop in rows
            for chunk in self.mean_field_chunks(start, stop)
        )

    @property
    def mean_field_is_negative(self) -> bool:
        return bool(self.lowest_mean_field < -1e-9 * self.initial.max())

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        found = []
        if self.particles_per_cell < FEW_PARTICLES:
            found.append(
                f"Particles in the emptiest cell: {self.particles_per_cell}. The paper needs many "
                "(h ≫ N^(−1/d)). Expect ρ to go negative, which the equations' exact moments "
                "leave out. Use more particles or fewer cells."
            )
        if self.mean_field_is_negative:
            found.append(
                f"The mean field dips below zero, to {self.lowest_mean_field:.2g}: "
                f"{self.experiment.scheme} with this dt has no maximum principle, and the datum is "
                "steep for this grid. The equations' exact moments use ρ where the noise uses "
                "ρ⁺, so the sampled moments of both will differ from them. Smooth or lift the "
                "datum, or use fd2 or fv with a small dt."
            )
        return tuple(found)


@cached_by_size(lambda shared: shared.operators.bytes_held)
def discretise(experiment: Experiment) -> Discretisation:
    return Discretisation(experiment)
