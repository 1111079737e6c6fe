"""How the particles move:  dX_i = (f − ∇V)(X_i) dt − Σ_j ∇W(X_i − X_j) dt/N + √(2D) dB_i."""

from dataclasses import dataclass

import numpy as np

from dkengine.domain import Domain
from dkengine.grid import Array, Function

DEFAULT_DIFFUSION = 0.5
DIFFERENCE = 2e-6  # of the box's length: the half-width of the difference quotient for ∇V


@dataclass(frozen=True)
class Dynamics:
    """The diffusion coefficient D, the potential V, the force f and the pair potential W.

    f has one function an axis. W is an even function on `domain.displacements`.
    """

    domain: Domain
    diffusion: float = DEFAULT_DIFFUSION
    potential: Function | None = None
    force: tuple[Function, ...] | None = None
    interaction: Function | None = None

    @property
    def interacts(self) -> bool:
        return self.interaction is not None

    @property
    def has_external_drift(self) -> bool:
        return self.potential is not None or self.force is not None

    @property
    def is_free(self) -> bool:
        return not (self.has_external_drift or self.interacts)

    @property
    def keeps_uniform(self) -> bool:
        """Whether the uniform density is sure to be a steady state of the mean field."""
        return not (self.has_external_drift or (self.interacts and self.domain.has_walls))

    @property
    def is_free_on_torus(self) -> bool:
        """Whether Fourier modes evolve independently, which gives many closed forms."""
        return self.is_free and not self.domain.has_walls

    def variance(self, time: float) -> float:
        """2Dt, the variance along one axis of a free particle's displacement."""
        return 2 * self.diffusion * time

    def relaxation(self, time: float) -> float:
        """2Dt k² for the longest wave of the box: the time as a number without units."""
        return self.variance(time) * float(self.domain.wavenumbers.min()) ** 2

    def drift(self, axis: int, *points: Array) -> Array:
        """One component of f − ∇V, at points of the box whose coordinates broadcast."""
        drift = np.zeros(np.broadcast_shapes(*map(np.shape, points)))
        if self.force is not None:
            drift += self.force[axis](*points)
        if self.potential is not None:
            domain, x = self.domain, points[axis]
            step = DIFFERENCE * domain.lengths[axis]
            if not domain.periodic[axis]:
                x = np.clip(x, domain.lower[axis] + step, domain.upper[axis] - step)
            ends = x - step, x + step
            below, above = (self.potential(*points[:axis], x, *points[axis + 1 :]) for x in ends)
            drift -= (above - below) / (ends[1] - ends[0])  # far from 0, that is not 2·step
        return drift
