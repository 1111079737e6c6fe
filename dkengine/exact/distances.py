"""The weak distances of the paper's Theorem 1, between two laws on the line.

    d_(−j) = sup |E ψ(Y) − E ψ(Y′)|   over ψ with |ψ′|, …, |ψ^(j)| ≤ 1

By parts the difference is ∫ ψ′ (F − F′). So d_(−1) = ∫ |F − F′|, and the others are linear
programmes.
"""

import math

import numpy as np
from scipy import sparse

from dkengine.exact.characteristic_functions import Laws
from dkengine.grid import Array
from dkengine.models import PARTICLES

REACH, STRIDE = 6.5, 12  # of the programme's grid: in deviations, and in points of the laws' grid
DEVIATIONS = (1e-2, 1e2)  # the programmes are well scaled between these
MARGIN = 30  # a distance must exceed its numerical error this many times


def best_response(gap: Array, spacing: float, order: int) -> float:
    """The greatest ∫ ψ′·gap over splines ψ of degree `order`, with knots at the points of `gap`."""
    from scipy.optimize import linprog

    # The unknowns are ψ′ … ψ^(order) at each knot. All but the last continue by Taylor's formula.
    taylor = sum(np.eye(order - 1, order, k) * spacing**k / math.factorial(k) for k in range(order))
    here, there = (sparse.eye_array(len(gap) - 1, len(gap), k=k) for k in (0, 1))
    continuity = sparse.kron(here, taylor) - sparse.kron(there, np.eye(order - 1, order))
    size = abs(gap).max()
    objective = np.kron(gap / size, np.eye(order)[0])
    found = linprog(
        objective,
        A_eq=continuity,
        b_eq=np.zeros(continuity.shape[0]),
        bounds=(-1, 1),
        options={"presolve": False},
    )
    return -found.fun * size * spacing if found.success else math.nan


def weak_distance(laws: Laws, model: str, order: int) -> float:
    """d_(−order) from the model's law to the particles'. NaN where it cannot be trusted."""
    if not {model, PARTICLES} <= laws.characteristic.keys():
        return math.nan
    gap, spacing = laws.distribution_gap(model), float(laws.y[1] - laws.y[0])
    floor = MARGIN * laws.deviation * (laws.errors[model] + laws.errors[PARTICLES])
    distance = float(abs(gap).sum() * spacing)
    if order > 1 and distance > floor:
        if not DEVIATIONS[0] <= laws.deviation <= DEVIATIONS[1]:
            return math.nan
        inside = abs(laws.y) <= REACH * laws.deviation
        distance = best_response(gap[inside][::STRIDE], STRIDE * spacing, order)
    return distance if distance > floor else math.nan
