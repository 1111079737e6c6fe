"""The term of `drift` with a pair potential, where u = f − G(V + W∗ρ) depends on ρ.

With q = Qρ and g = Gρ, the flux at each row of G is J = u q − D (c − 1) g, and F = Gᵀ(w J).
c is one except in Scharfetter and Gummel's scheme. To first order about a given ρ,

    δJ = u δq − D (c − 1) δg + (q − c′(p) h g/2) δu,        δu = −G(W∗δρ).
"""

from functools import cached_property

import numpy as np
from scipy.sparse import diags_array

from dkengine.discretisation.drift import external_velocity, fitting_factor
from dkengine.discretisation.grid_operators import GridOperators
from dkengine.discretisation.linear_maps import LinearMap, product_with, quickest
from dkengine.discretisation.operators import apply
from dkengine.discretisation.pair_potential import PairPotential
from dkengine.dynamics import Dynamics
from dkengine.grid import Array

SMALL_PECLET = 1e-2  # below it, c′ comes from its series


class PairDrift:
    """What does not depend on ρ. `at(rho)` gives the rest."""

    def __init__(self, operators: GridOperators, dynamics: Dynamics) -> None:
        assert dynamics.interaction is not None
        self.operators, self.diffusion = operators, dynamics.diffusion
        self.sums = PairPotential(operators.grid, dynamics.interaction)
        self.velocity = external_velocity(operators, dynamics)
        self.spacings = operators.gradient_spacings
        point, mass = np.arange(len(self.velocity)) // operators.directions, operators.mass
        self.weights, self._density = operators.weights[point], operators.density[point]
        self.density, self.gradient = product_with(self._density), product_with(operators.gradient)
        self.divergence = product_with(operators.gradient.T @ diags_array(self.weights))
        self.potential = quickest(lambda rho: self.sums(apply(mass, rho)), operators.nodes)  # W∗ρ

    def at(self, rho: Array) -> "Flux":
        return Flux(self, rho)

    @cached_property
    def transposes(self) -> tuple[LinearMap, LinearMap, LinearMap]:
        """Those of `density`, `gradient` and `potential`."""
        operators = self.operators
        potential = quickest(lambda x: apply(operators.mass, self.sums(x)), operators.nodes)
        return product_with(self._density.T), product_with(operators.gradient.T), potential


class Flux:
    """The flux of the densities ρ [..., node]. Its own arrays are [..., row of G]."""

    def __init__(self, pair: PairDrift, rho: Array) -> None:
        self._pair, self._gradient = pair, pair.gradient
        self._fitted = pair.operators.scheme.fitted
        self._u = pair.velocity - self._gradient(pair.potential(rho))
        self._q = pair.density(rho)
        if self._fitted:
            self._g, self._c = self._gradient(rho), fitting_factor(self.peclet)

    @cached_property
    def peclet(self) -> Array:
        return self._u * (self._pair.spacings / (2 * self._pair.diffusion))

    @property
    def term(self) -> Array:
        """F(ρ)."""
        flux = self._u * self._q
        if self._fitted:
            flux -= self._pair.diffusion * (self._c - 1) * self._g
        return self._pair.divergence(flux)

    @property
    def noise_density(self) -> Array:
        """What stands under the noise's root."""
        if not self._fitted:
            return self._q
        return self._c * self._q - self.peclet * self._pair.spacings * self._g / 2

    @property
    def _response(self) -> Array:
        """∂J/∂u."""
        if not self._fitted:
            return self._q
        p, c = self.peclet, self._c
        slope = p * (2 / 3 - 4 / 45 * p**2)
        np.divide(c - (c - p) * (c + p), p, out=slope, where=abs(p) > SMALL_PECLET)
        return self._q - slope * self._pair.spacings * self._g / 2

    def derivative(self, change: Array) -> Array:
        """F′(ρ) times each field of `change`."""
        pair, gradient = self._pair, self._gradient
        flux = self._u * pair.density(change)
        flux -= self._response * gradient(pair.potential(change))
        if self._fitted:
            flux -= pair.diffusion * (self._c - 1) * gradient(change)
        return pair.divergence(flux)

    def adjoint(self, weight: Array) -> Array:
        """F′(ρ)ᵀ times each field of `weight`."""
        pair, (density, gradient, potential) = self._pair, self._pair.transposes
        slopes = pair.weights * self._gradient(weight)
        found = density(self._u * slopes)
        found -= potential(gradient(self._response * slopes))
        if self._fitted:
            found -= gradient(pair.diffusion * (self._c - 1) * slopes)
        return found
