"""Refuses a time step at which the explicit drift makes the scheme blow up.

The step is linear, so whether it grows can be seen without noise. A rough positive density keeps
∫|ρ| near one under a stable step, and holds some of every mode that an unstable one amplifies.
On too coarse a grid ∫|ρ| grows as well, since ρ oscillates, but then half the step gives the same.
"""

import math
from contextlib import suppress
from functools import partial
from itertools import pairwise

import numpy as np

from dkengine.discretisation.drift import Drift
from dkengine.discretisation.grid_operators import GridOperators
from dkengine.discretisation.interaction_step import stable_dt
from dkengine.discretisation.mean_field import State, StatesAt, states_at
from dkengine.discretisation.operators import Operators
from dkengine.discretisation.time_step import TimeStep
from dkengine.dynamics import Dynamics
from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.schemes.mesh_nodes import MeshNodes
from dkengine.validation import limits

HARMLESS_GROWTH = 3.0
MOST_GROWTH = 10.0  # times the Péclet number, up to which a stable scheme may oscillate
SAME_GROWTH = 1.5  # times that with half the step
TRIAL_STEPS = 3000  # for a shorter step to prove itself
DIVISORS = tuple(factor * 10**n for n in range(6) for factor in (2, 5, 10))


def blow_up_error(what: str, experiment: Experiment, step: int) -> InputError:
    advised = stable_dt(experiment)
    if advised > experiment.dt / 2:  # there is no estimate, or it has just proved too hopeful
        advised = experiment.dt / 5
    return InputError(
        "dt",
        f"{what} blew up before t = {step * experiment.dt:g}, since the step is too "
        f"long for the drift; try dt = {advised:.12g}",
    )


def _stepping(
    operators: Operators, drift: Drift, dynamics: Dynamics, dt: float, in_strips: bool
) -> StatesAt:
    """The step without noise and W. A check is quicker than compiling, so it never waits for it."""
    if in_strips:
        # These load Numba.
        from dkengine.discretisation.strip_fields import StripFields
        from dkengine.discretisation.strip_stepper import StripStepper
        from dkengine.kernels.compiler import NotCompiledError, compiling, without_compiling

        assert isinstance(operators, GridOperators)
        with suppress(NotCompiledError), without_compiling():
            if not compiling():
                return partial(StripFields.mean_states, StripStepper(operators, dynamics, dt))
    return partial(states_at, TimeStep(operators, drift.matrix, dynamics.diffusion, dt), None)


def _growth(stepping: StatesAt, volumes: Array, steps: int, most: float) -> float:
    """The greatest ∫|ρ| over the steps, or infinity once it is past `most`."""
    rough = np.random.default_rng(0).exponential(size=len(volumes))
    start, greatest = State(0, rough / (rough @ volumes), None), 1.0
    with np.errstate(all="ignore"):
        for state in stepping(start, range(steps % 4, steps + 1, 4)):
            if not (size := float(np.abs(state.rho) @ volumes)) <= most:
                return math.inf
            greatest = max(greatest, size)
    return greatest


def check_stability(
    operators: Operators, drift: Drift, dynamics: Dynamics, dt: float, steps: int, in_strips: bool
) -> None:
    """Raises InputError, with a shorter step that holds, if the run would blow up.

    `in_strips` says that the kernel for one large path can take the steps.
    """
    # Not the row sums of M, since those of some elements' nodes are zero.
    volumes = operators.node_set.node_volume * operators.node_set.node_shares
    most = MOST_GROWTH * max(1.0, 0.0 if operators.scheme.fitted else drift.peclet)

    def growth(divisor: int, steps: int) -> float:
        stepping = _stepping(operators, drift, dynamics, dt / divisor, in_strips)
        return _growth(stepping, volumes, steps, most)

    def holds(divisor: int, steps: int) -> bool:
        found = growth(divisor, steps)
        return found <= HARMLESS_GROWTH or (
            found <= most and found <= SAME_GROWTH * growth(2 * divisor, 2 * steps)
        )

    if holds(1, steps):
        return
    rate = (abs(drift.matrix).sum(axis=1) / volumes).max()
    for divisor, next_divisor in pairwise(DIVISORS):
        whole = divisor * steps <= TRIAL_STEPS
        # A trial of part of the run could miss a slow growth. So no entry of dt M⁻¹F may be much
        # above one in it, and the next shorter step is advised.
        if (whole or rate * dt / divisor < 1) and holds(divisor, min(divisor * steps, TRIAL_STEPS)):
            advised = divisor if whole else next_divisor
            raise InputError(
                "dt",
                f"{dt:g} is too long for this drift, and the scheme would blow up; "
                f"use dt = {dt / advised:.12g}"
                + " and earlier times"
                * (advised * steps > limits.STEPS),
            )
    if isinstance(operators.node_set, MeshNodes):
        key, kind, fix = "mesh", "mesh", "a finer mesh"
    else:
        key, kind, fix = "cells", "grid", 'more cells or scheme = "sg"'
    raise InputError(
        key,
        f"the drift is too strong for this {kind} (cell Péclet number {drift.peclet:.3g}), and the "
        f"scheme would blow up; use {fix}, with a much shorter dt",
    )
