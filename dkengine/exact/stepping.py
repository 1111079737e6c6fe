"""The adjoint of the time stepping, mode by mode: BDF2 itself, or its limit as dt → 0.

A segment takes an `Adjoint` back over some instants, given the source at each as
[row, instant, mode]. It returns u, the weight on the noise at those instants.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dkengine.exact.power_series import Expansion, expansion_of
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.kernels.exact_loops import scan

STAGES = 8  # of the collocation for dt → 0


class Adjoint(NamedTuple):
    """As [row, mode]: the weight on ρ_m, and the v of the step after m."""

    a: Array
    later: Array

    def rows(self, rows: slice | list[int]) -> "Adjoint":
        return Adjoint(self.a[rows], self.later[rows])


class Segment(NamedTuple):
    instants: int
    step_backward: Callable[[Adjoint, Array], Array]


def stretches(experiment: Experiment, expansion: Expansion) -> Iterator[tuple[int, int]]:
    """The steps that bound each time without an observation, the latest first."""
    steps = {experiment.observation_steps[m] for m in expansion.observations}
    return pairwise(sorted({0, *steps}, reverse=True))


def begin_stretch(
    experiment: Experiment, expansion: Expansion, step: int, series: Array, functions: Array
) -> tuple[list[int], Expansion]:
    """Puts the `functions` observed at this step into the series. Returns the rows in use.

    Powers of an observation that is not yet reached, going backwards, are still zero.
    """
    steps = np.array(experiment.observation_steps)
    for m in expansion.observations:
        if steps[m] == step:
            series[expansion.of(m, 1)] = functions[m]
    rows = np.flatnonzero(~expansion.exponents[:, steps < step].any(axis=1)).tolist()
    return rows, expansion_of(tuple(expansion.powers[r] for r in rows))


def bdf2_steps(
    eigenvalues: Array, dt: float, state: Adjoint, sources: Array
) -> tuple[Array, Array]:
    """Steps m ≥ 2:  v = (M + dt K/3)⁻¹ a,  u = v − later/3,  a ← u + v/3 + dt·source.

    Returns u, and v with the state's `later` before it.
    """
    rows, steps, modes = sources.shape
    u, v = np.empty((rows, steps, modes), complex), np.empty((rows, steps + 1, modes), complex)
    v[:, 0] = state.later
    damping = np.repeat(1 / (1 + dt * eigenvalues / 3), 2)  # for real and imaginary parts
    parts = np.ascontiguousarray(sources).view(float)
    scan(state.a.view(float), damping, parts, dt, v.view(float), u.view(float))
    state.later[:] = v[:, -1]
    return u, v


def first_step(eigenvalues: Array, dt: float, state: Adjoint, sources: Array) -> Array:
    """Step 1:  v = (M + dt K/4)⁻¹ a,  u = v − later/3,  a ← u − (dt K/4) v + dt·source."""
    quarter = dt * eigenvalues / 4
    v = state.a / (1 + quarter)
    u = v - state.later / 3
    state.a[:] = u - quarter * v + dt * sources[:, 0]
    return u[:, None]


def bdf2_segments(
    eigenvalues: Array, dt: float, high: int, low: int, longest: int
) -> Iterator[Segment]:
    """From step `high` back to step `low`, at most `longest` steps at a time."""
    stop = max(low, 1)
    for top in range(high, stop, -longest):
        yield Segment(
            min(longest, top - stop), lambda *given: bdf2_steps(eigenvalues, dt, *given)[0]
        )
    if low == 0:
        yield Segment(1, partial(first_step, eigenvalues, dt))


@cache
def radau() -> tuple[Array, Array]:
    """The eigenvalues and eigenvectors of the Radau IIA matrix, which integrates from 0 to c_i."""
    legendre = np.polynomial.legendre
    points = legendre.legroots([0] * (STAGES - 1) + [-1, 1])
    integrals = legendre.legval(points, legendre.legint(np.eye(STAGES), lbnd=-1)).T / 2
    return np.linalg.eig(integrals @ np.linalg.inv(legendre.legvander(points, STAGES - 1)))


def _collocate(eigenvalues: Array, length: float, state: Adjoint, sources: Array) -> Array:
    """One step of  a' = −½ λ a + source  by Radau collocation; u is a itself."""
    values, vectors = radau()
    slope = sources - eigenvalues / 2 * state.a[:, None]
    gain = length * values[:, None] / (1 + length * values[:, None] * eigenvalues / 2)
    # einsum, since BLAS would start threads of its own for products this long.
    change = gain * np.einsum("ij,rjm->rim", np.linalg.inv(vectors), slope)
    u = state.a[:, None] + np.einsum("ij,rjm->rim", vectors, change)
    state.a[:] = u[:, -1]
    return u


def panels(fastest: float, duration: float) -> int:
    """Steps for dt → 0: they start at the time scale of the fastest mode, and grow by half."""
    return 2 + math.ceil(math.log(max(fastest * duration / 2, 1), 1.5))


def limit_segments(eigenvalues: Array, duration: float) -> Iterator[Segment]:
    """Back over `duration` in continuous time."""
    ends = duration * 1.5 ** np.arange(1.0 - panels(eigenvalues.max(), duration), 1)
    for start, end in pairwise([0.0, *ends]):
        yield Segment(STAGES, partial(_collocate, eigenvalues, end - start))
