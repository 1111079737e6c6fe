"""Whether the kernels hold an experiment's state in single or double precision."""

import numpy as np

from dkengine.experiment import Experiment
from dkengine.schemes import SCHEMES

# The limits of single precision. The step is measured by `Dynamics.relaxation`.
SHORTEST_SINGLE_STEP, LONGEST_SINGLE_STEP, MOST_SINGLE_STEPS = 5e-5, 1.0, 20_000
MOST_SINGLE_CELLS, MOST_SINGLE_CELLS_BY_RECURSION = 256, 1024  # per axis
STIFFEST_SINGLE_FACTORS = 10  # 2D dt/h²
# Past an instability one mode can grow by √N, and its rounding would swamp the others.
MOST_SINGLE_INTERACTING = 10**6  # particles
THREE_POINT_SCHEMES = ("fd2", "fv", "sg", "fe1")


def solves_by_recursion(experiment: Experiment) -> bool:
    """Whether it takes the fast path of `kernels/line.py`."""
    three_point = experiment.dimension == 1 and experiment.scheme in THREE_POINT_SCHEMES
    return three_point and experiment.has_fourier_modes


def precision_for(experiment: Experiment) -> type:
    """float32 where its rounding stays below 1e-4 standard deviations, and float64 elsewhere.

    Against the noise in a smooth mode, rounding grows as 1/h and as 1/√dt, and piles up over steps.
    A step that outlasts the slowest mode damps the noise, but not the rounding of the mass.
    """
    dynamics, h = experiment.dynamics, experiment.node_set.least_h
    by_recursion = solves_by_recursion(experiment) and experiment.scheme == "fd2"
    most = MOST_SINGLE_CELLS_BY_RECURSION if by_recursion else MOST_SINGLE_CELLS
    stiffness = dynamics.variance(experiment.dt) / h**2
    order = SCHEMES[experiment.scheme].refinement
    factorised = dynamics.domain.has_walls or experiment.mesh is not None
    single = (
        order <= 2
        and round(max(dynamics.domain.periods) / h) <= most // order**2
        and dynamics.relaxation(experiment.dt) >= SHORTEST_SINGLE_STEP * (1 - 1e-9)
        and dynamics.relaxation(experiment.dt) <= LONGEST_SINGLE_STEP * (1 + 1e-9)
        and experiment.steps <= MOST_SINGLE_STEPS
        and not (factorised and stiffness > STIFFEST_SINGLE_FACTORS)
        and not (dynamics.interacts and experiment.particles > MOST_SINGLE_INTERACTING)
    )
    return np.float32 if single else np.float64
