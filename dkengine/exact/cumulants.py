"""From the cumulants of one particle to the moments of N.

In all three models, log E exp(Σ θ_m X_m) = Σ_i n_i ψ(θ/N, x_i), with n_i the particles that start
on node i. Once ψ is known, every N and every initial datum costs one sum, and nothing cancels.
"""

from dataclasses import dataclass, replace

import numpy as np

from dkengine.errors import InputError
from dkengine.exact.power_series import Expansion, Powers
from dkengine.grid import Array

ROUNDING = 1e-13  # a cumulant this small beside its standard deviations is zero by symmetry
FLAT = 1e-12  # a test function that varies this little beside its mean is constant


@dataclass(frozen=True)
class Cumulants:
    """The series of ψ at each node, for test functions divided by their `units`."""

    expansion: Expansion
    at_nodes: Array  # [power, node]
    units: Array  # [observation]

    def gaussian(self) -> "Cumulants":
        """The same up to second order, and nothing above: the linearised model."""
        return replace(self, at_nodes=self.at_nodes * (self.expansion.orders <= 2)[:, None])

    def towards(self, other: "Cumulants", share: float) -> "Cumulants":
        """These, moved by a share of the way to the other's."""
        rescale = ((other.units / self.units) ** self.expansion.exponents).prod(axis=1)
        gap = other.at_nodes * rescale[:, None] - self.at_nodes
        return replace(self, at_nodes=self.at_nodes + share * gap)

    def centred(self, counts: Array) -> tuple[Array, Array]:
        """ψ without its mean, averaged over the particles, and ∏ σ_m^(j_m) for each power j."""
        expansion = self.expansion
        series = np.einsum("jn,n->j", self.at_nodes, counts / counts.sum())
        deviations = np.ones(len(self.units))
        for m in expansion.observations:
            deviations[m] = np.sqrt(2 * abs(series[expansion.of(m, 2)]))
        sizes = (deviations**expansion.exponents).prod(axis=1)
        noise = (abs(series) * expansion.factorials <= ROUNDING * sizes) | (sizes == 0)
        return np.where(noise | (expansion.orders == 1), 0.0, series), sizes

    def moments(self, powers: tuple[Powers, ...], counts: Array) -> Array:
        """E ∏ (X_m − E X_m)^(j_m) for each j in `powers`. The counts need not be whole."""
        expansion = self.expansion
        series = self.centred(counts)[0] * float(counts.sum()) ** (1.0 - expansion.orders)
        return self._in_units(expansion.exp(series) * expansion.factorials, powers)

    def covariance(self, counts: Array) -> Array:
        """[observation, observation]. Pairs that no moment joins are left at zero."""
        pairs = self.expansion.powers[self.expansion.blocks[1]]
        found = np.zeros((len(self.units),) * 2)
        for powers, value in zip(pairs, self.moments(pairs, counts), strict=True):
            a, b = np.repeat(range(len(powers)), powers)
            found[a, b] = found[b, a] = value
        return found

    def sizes(self, powers: tuple[Powers, ...], counts: Array) -> Array:
        """The size to expect of each moment: its deviations' product, over √N if it is odd."""
        halves = (self.expansion.orders + 1) // 2
        return self._in_units(self.centred(counts)[1] * float(counts.sum()) ** -halves, powers)

    def _in_units(self, series: Array, powers: tuple[Powers, ...]) -> Array:
        rows = [self.expansion.row[j] for j in powers]
        with np.errstate(over="ignore", invalid="ignore"):
            values = series[rows] * (self.units ** np.array(powers)).prod(axis=1) + 0.0
        if not np.isfinite(values).all():
            raise InputError(
                "observe", "the moments are past the largest number; scale the functions down"
            )
        return values
