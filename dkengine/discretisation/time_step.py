"""One step of the scheme, and of its adjoint: BDF2 after one Crank–Nicolson step.

Diffusion is implicit. The drift F and the noise η are explicit:

    (M + dt D K/2)  ρ_1     = (M − dt D K/2) ρ_0 + dt F_0 + η_0
    (M + 2dt D K/3) ρ_(m+1) = M (4ρ_m − ρ_(m−1))/3 + 2dt (2F_m − F_(m−1))/3 + η_m − η_(m−1)/3
"""

from functools import cached_property

from scipy.sparse import csr_array

from dkengine.discretisation.linear_maps import LinearMap, product_with, quickest
from dkengine.discretisation.operators import Operators
from dkengine.grid import Array


def stiffness_factors(diffusion: float, dt: float) -> tuple[float, float]:
    """The c of M + cK in the first step, and in the later ones."""
    return diffusion * dt / 2, 2 * diffusion * dt / 3


class TimeStep:
    """The step as  (M + cK) ρ_(m+1) = present @ ρ_m + past @ ρ_(m−1) + η_m − η_(m−1)/3.

    `solve` and `present` are pairs: for the first step, and for the later ones. They hold the
    part of F that is the matrix `drift`. Any other part is passed to each step.
    """

    def __init__(self, operators: Operators, drift: csr_array, diffusion: float, dt: float) -> None:
        mass, factors = operators.mass, stiffness_factors(diffusion, dt)
        self.dt = dt
        self.solve = [quickest(operators.solver(c), operators.nodes) for c in factors]
        self._matrices = [
            mass - factors[0] * operators.stiffness + dt * drift,
            (mass + dt * drift) * (4 / 3),
            (mass + 2 * dt * drift) * (-1 / 3),
        ]
        *self.present, self.past = map(product_with, self._matrices)

    def forward(
        self, rho: Array, carried: Array | None, noise: Array | float = 0, drift: Array | float = 0
    ) -> tuple[Array, Array]:
        """ρ_(m+1) as [..., node], and the terms that step m carries over to the next.

        `carried` is None in the first step. `noise` is η_m, and `drift` the other part of F_m.
        """
        onwards = self.past(rho) - (noise + 2 * self.dt * drift) / 3
        if carried is None:
            return self.solve[0](self.present[0](rho) + (noise + self.dt * drift)), onwards
        explicit = noise + 4 / 3 * self.dt * drift
        return self.solve[1](self.present[1](rho) + carried + explicit), onwards

    @cached_property
    def _transposes(self) -> list[LinearMap]:
        return [product_with(matrix.T) for matrix in self._matrices]

    def backward(self, weight: Array, later: Array, first: bool) -> tuple[Array, Array]:
        """From the weight on ρ_(m+1), the weights on this step's right side and on ρ_m.

        `later` is the weight on the next step's right side.
        """
        solved, (*present, past) = self.solve[not first](weight), self._transposes
        return solved, present[not first](solved) + past(later)

    def drift_weight(self, solved: Array, later: Array, first: bool) -> Array:
        """The weight on F_m, from those on this step's right side and on the next one's."""
        return self.dt * ((1 if first else 4 / 3) * solved - 2 / 3 * later)
