"""ρ̄, the scheme without noise: in closed form on a free torus, and otherwise step by step."""

import threading
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from dkengine.discretisation.fourier_modes import FourierModes
from dkengine.discretisation.pair_drift import PairDrift
from dkengine.discretisation.time_step import TimeStep
from dkengine.grid import Array

CHECKPOINT_VALUES = 2**21


def amplification(rate: Array, start: int, stop: int) -> Array:
    """The factors a_m by which m steps multiply a mode, for start ≤ m < stop and rate = 2D dt λ.

        a_0 = 1,   a_1 = (1 − rate/4)/(1 + rate/4),   a_(m+1) = (4 a_m − a_(m−1))/(3 + rate)

    The recurrence is linear, so a_(m+L) = p a_m + q (a_(m+1) − a_m) with p and q depending on L
    alone. Doubling L reaches any step, and fills the table, in a logarithmic number of passes.
    """
    # (a, d) ↦ (a + d, keep·d − pull·(a + d)) is one step, with d the next difference.
    keep, pull = 1 / (3 + rate), rate / (3 + rate)
    one_step = np.array([[np.ones_like(rate), np.ones_like(rate)], [-pull, keep - pull]])

    def square(leap: Array) -> Array:
        return np.einsum("ijk,jlk->ilk", leap, leap)

    def apply(leap: Array, states: Array) -> Array:
        return leap[:, 0, None] * states[0] + leap[:, 1, None] * states[1]

    table = np.empty((2, stop - start, rate.size))
    table[0, :1], table[1, :1] = 1.0, -rate / (2 + rate / 2)
    leap = one_step
    for bit in range(start.bit_length()):
        if start >> bit & 1:
            table[:, :1] = apply(leap, table[:, :1])
        leap = square(leap)
    leap, filled = one_step, 1
    while filled < stop - start:
        more = min(filled, stop - start - filled)
        table[:, filled : filled + more] = apply(leap, table[:, :more])
        leap, filled = square(leap), filled + more
    return table[0]


class ModalMeanField:
    """`variance` is 2D dt."""

    def __init__(self, modes: FourierModes, masses: Array, variance: float) -> None:
        self._modes, self._initial = modes, modes.analyse(masses)
        self._rates = variance * modes.eigenvalues

    def __call__(self, start: int, stop: int) -> Array:
        """At the steps start ≤ m < stop, as [step, node]."""
        return self._modes.synthesise(amplification(self._rates, start, stop) * self._initial)


class State(NamedTuple):
    step: int
    rho: Array
    carried: Array | None  # what else the next step needs: see `TimeStep.forward`


StatesAt = Callable[[State, Iterable[int]], Iterator[State]]


def states(time_step: TimeStep, state: State, pair: PairDrift | None = None) -> Iterator[State]:
    """This state and all after it."""
    while True:
        yield state
        drift = pair.at(state.rho).term if pair else 0.0
        state = State(state.step + 1, *time_step.forward(state.rho, state.carried, drift=drift))


def states_at(
    time_step: TimeStep, pair: PairDrift | None, state: State, steps: Iterable[int]
) -> Iterator[State]:
    """Those that follow from this state, at the increasing `steps`."""
    following = states(time_step, state, pair)
    return (next(later for later in following if later.step == step) for step in steps)


class SteppedMeanField:
    """Keeps a bounded number of evenly spaced states, and each thread's latest, to go on from."""

    def __init__(self, states_at: StatesAt, initial: Array, steps: int) -> None:
        self._states_at, self._steps = states_at, steps
        self._spacing = 1 + steps // max(2, min(4096, CHECKPOINT_VALUES // len(initial)))
        self._checkpoints = {0: State(0, initial, None)}
        self._latest = threading.local()

    def __call__(self, start: int, stop: int) -> Array:
        """At the steps start ≤ m < stop, as [step, node]."""
        kept = self._checkpoints
        if self._spacing == 1 and stop <= len(kept):
            return np.array([kept[m].rho for m in range(start, stop)])
        state = self._kept_before(start)
        if state.step < (latest := getattr(self._latest, "state", state)).step <= start:
            state = latest
        rows = np.empty((stop - start, len(state.rho)))
        passed = range(self._spacing * len(kept), min(start, self._steps + 1), self._spacing)
        for latest in self._states(state, chain(passed, range(start, stop))):
            if latest.step >= start:
                rows[latest.step - start] = latest.rho
        self._latest.state = latest
        return rows

    def _kept_before(self, step: int) -> State:
        return self._checkpoints[min(step // self._spacing, len(self._checkpoints) - 1)]

    def _states(self, start: State, steps: Iterable[int]) -> Iterator[State]:
        for state in self._states_at(start, steps):
            if state.step % self._spacing == 0 and state.step <= self._steps:
                self._checkpoints.setdefault(state.step // self._spacing, state)
            yield state

    def backwards(self, stop: int) -> Iterator[State]:
        """The states before step `stop`, the last first, in bounded memory."""
        self(stop, stop + 1)  # makes the checkpoints
        while stop > 0:
            start = self._kept_before(stop - 1)
            yield from self._reversed(start, stop)
            stop = start.step

    def _reversed(self, start: State, stop: int) -> Iterator[State]:
        """Keeps evenly spaced states, and does the same between each two."""
        stride = -(-(stop - start.step) // max(8, CHECKPOINT_VALUES // len(start.rho)))
        for state in reversed(list(self._states(start, range(start.step, stop, stride)))):
            end = min(state.step + stride, stop)
            yield from self._reversed(state, end) if stride > 1 else [state]
