"""Continuous piecewise quadratic elements, with noise at the points of a quadrature rule.

ρ ∇f·∇g has degree 4, so a rule of that degree with positive weights gives the noise exactly the
cross-variation (ρ, ∇f·∇g) wherever ρ ≥ 0. The paper proves order 3; on these uniform meshes the
moments superconverge at order 4.
"""

from dkengine.schemes.scheme import Cell, Scheme


def cell(dimension: int) -> Cell:
    from dkengine.schemes.elements import lagrange

    return lagrange(degree=2, noise_degree=4, dimension=dimension)


FE2 = Scheme(
    "fe2",
    "Finite elements, P2",
    order=4,
    cell=cell,
    dimensions=(1, 2),
    refinement=2,
    elements=True,
    entries=(16, 61),
)
