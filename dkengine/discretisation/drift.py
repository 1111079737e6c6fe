"""The drift term F(ρ) = Gᵀ(w · u · Qρ), with u = f − G(V + W∗ρ) at the noise points.

Scharfetter and Gummel's flux, with the cell Péclet number p = u h/2D and c = p coth p, has
u Qρ − D (c − 1) Gρ in place of u Qρ, and c Qρ − p h Gρ/2 in place of Qρ under the noise's root.

Without W the term is one matrix. With it, see `pair_drift`.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from dkengine.discretisation.operators import Operators
from dkengine.dynamics import Dynamics
from dkengine.grid import Array


class Drift(NamedTuple):
    matrix: csr_array  # F(ρ) = matrix @ ρ. It is empty for free particles
    noise_density: csr_array  # gives the density under the noise's root
    peclet: float  # the greatest |p|


def external_velocity(operators: Operators, dynamics: Dynamics) -> Array:
    """f − G V, for each row of G."""
    gradient = operators.gradient
    u = np.zeros(gradient.shape[0])
    if dynamics.force is not None:
        u += operators.at_gradient_rows(dynamics.force)
    if dynamics.potential is not None:
        potential = operators.node_set.sample(dynamics.potential)
        u -= gradient @ (potential - potential.min())
    u[np.diff(gradient.indptr) == 0] = 0.0  # on a wall
    return u


def fitting_factor(p: Array) -> Array:
    """c = p coth p."""
    return np.divide(p, np.tanh(p), out=np.ones_like(p), where=p != 0)


def drift_term(operators: Operators, dynamics: Dynamics) -> Drift:
    """That of V and f alone."""
    density = operators.density
    if not dynamics.has_external_drift:
        return Drift(csr_array((operators.nodes, operators.nodes)), density, 0.0)
    gradient, diffusion = operators.gradient, dynamics.diffusion
    u = external_velocity(operators, dynamics)
    h = operators.gradient_spacings
    p = u * h / (2 * diffusion)
    point = np.arange(len(u)) // operators.directions
    flux = diags_array(u) @ density[point]
    if operators.scheme.fitted:
        c = fitting_factor(p)
        flux = flux - diags_array(diffusion * (c - 1)) @ gradient
        density = csr_array(diags_array(c) @ density - diags_array(p * h / 2) @ gradient)
    matrix = gradient.T @ diags_array(operators.weights[point]) @ flux
    return Drift(csr_array(matrix), density, float(np.abs(p).max()))
