"""The negative part of the density."""

from dkengine.grid import Array
from dkengine.kernels.compiler import piece
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.lanes import Lanes, maximum, zeros_like


@piece
def negative_part(u: LaneArray, mean: Array, coupling: float) -> Lanes:
    """Σ (ρ⁻)² over the nodes, for ρ = ρ̄ + coupling·u."""
    total = zeros_like(u[0])
    for i in range(len(u)):
        below = maximum(-mean[i] - coupling * u[i], 0.0)
        total += below * below
    return total
