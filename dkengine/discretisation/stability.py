"""Refuses a time step at which the explicit drift makes the scheme blow up.

The step is linear, so whether it grows can be seen without noise. A rough positive density keeps
∫|ρ| near one under a stable step, and holds some of every mode that an unstable one amplifies.
"""

from itertools import islice

import numpy as np

from dkengine.discretisation.drift import Drift
from dkengine.discretisation.mean_field import State, states
from dkengine.discretisation.operators import Operators
from dkengine.discretisation.time_step import TimeStep
from dkengine.errors import InputError
from dkengine.grid import Array

MOST_GROWTH = 10.0  # times the Péclet number, up to which a stable scheme may oscillate
TRIAL_STEPS = 3000  # for a shorter step to prove itself
DIVISORS = (2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000, 100_000)


def _is_stable(time_step: TimeStep, weights: Array, steps: int, most: float) -> bool:
    rough = np.random.default_rng(0).exponential(size=len(weights))
    start = State(0, rough / (rough @ weights), None)
    with np.errstate(all="ignore"):
        every = islice(states(time_step, start), steps % 4, steps + 1, 4)
        return all(np.abs(state.rho).dot(weights) <= most for state in every)


def check_stability(
    operators: Operators, drift: Drift, diffusion: float, dt: float, steps: int
) -> None:
    """Raises InputError, with a shorter step that holds, if the run would blow up."""
    # An oscillating density needs absolute weights, and those of some elements' nodes are zero.
    weights = np.full(operators.nodes, operators.grid.node_volume)
    most = MOST_GROWTH * max(1.0, 0.0 if operators.scheme.fitted else drift.peclet)

    def holds(divisor: int, steps: int) -> bool:
        time_step = TimeStep(operators, drift.matrix, diffusion, dt / divisor)
        return _is_stable(time_step, weights, steps, most)

    if holds(1, steps):
        return
    # No entry of dt M⁻¹F may be much above one, or a short trial could miss a slow growth.
    rate = (abs(drift.matrix).sum(axis=1) / weights).max()
    for divisor in DIVISORS:
        whole = divisor * steps <= TRIAL_STEPS
        if (whole or rate * dt / divisor < 1) and holds(divisor, min(divisor * steps, TRIAL_STEPS)):
            raise InputError(
                "dt",
                f"{dt:g} is too long for this drift, and the scheme would blow up; "
                f"use dt = {dt / divisor:.12g}",
            )
    raise InputError(
        "cells",
        f"the drift is too strong for this grid (cell Péclet number {drift.peclet:.3g}), and the "
        'scheme would blow up; use more cells or scheme = "sg", with a much shorter dt',
    )
