"""The fields of one path of a large grid, and the threads that step them."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from dkengine.discretisation.mean_field import State
from dkengine.discretisation.strip_stepper import STEPS_AT_ONCE, StripStepper
from dkengine.grid import Array
from dkengine.kernels.normals import Purpose, streams
from dkengine.kernels.strip_arrays import LINEAR, MEAN, NOISY
from dkengine.kernels.strips import STAGES
from dkengine.kernels.tickets import run_together

# With less, threads would mostly wait for each other.
NODES_PER_THREAD, ROWS_PER_THREAD = 2**16, 4


class StripFields:
    """`kinds` are those of `strip_arrays`, in their order. Up to `threads` share the work."""

    def __init__(
        self,
        stepper: StripStepper,
        kinds: list[int],
        initial: Array,
        seed: int = 0,
        path: int = 0,
        threads: int = 1,
    ) -> None:
        self._stepper, self._kinds, self._fields = stepper, kinds, stepper.fields(kinds)
        self.step, self.worst = 0, 0.0  # the greatest Σ (ρ⁻)² of the noisy field so far
        layout = stepper.layout
        for rho in self._fields.rho.values[: len(kinds) - (LINEAR in kinds)]:
            layout.split(initial, rho)
        most = min(threads, len(initial) // NODES_PER_THREAD, layout.rows // ROWS_PER_THREAD)
        noisy = NOISY in kinds or LINEAR in kinds
        state = streams(seed, Purpose.EQUATIONS, path, 1, 1).values.ravel() if noisy else None
        self._workspaces = stepper.workspaces(state, len(kinds), max(1, most))
        self._kernel = stepper.kernel

    def __getitem__(self, kind: int) -> Array:
        """A copy of that field, as [node]."""
        return self._stepper.layout.joined(self._fields.rho.values[self._kinds.index(kind)])

    def advance_to(self, step: int) -> None:
        while self.step < step:
            stop = min(step, self.step + STEPS_AT_ONCE) if self.step else 1
            self._run(range(self.step * STAGES, stop * STAGES))
            self.step = stop
            # It still holds earlier steps, which change nothing.
            sums = self._fields.negative.values[:, self._stepper.layout.inside].sum(axis=1)
            self.worst = float(sums.max(initial=self.worst))

    def _run(self, stages: range) -> None:
        problem, filters = self._stepper.problem, self._stepper.filters[self.step > 0]
        counters = np.full(2, stages.start * (len(self._workspaces[0].bounds) - 1), np.int64)
        common = stages.stop, counters, self._fields, problem
        run_together([partial(self._kernel, *common, own, *filters) for own in self._workspaces])

    @classmethod
    def mean_states(
        cls, stepper: StripStepper, state: State, steps: Iterable[int]
    ) -> Iterator[State]:
        """As `mean_field.states_at`. A state carries the kernel's arrays, to go on to the bit."""
        own = cls(stepper, [MEAN], state.rho)
        rho = own._fields.rho.values[0, :, : stepper.layout.row_nodes]
        earlier = own._fields.earlier.values[0]
        if state.carried is not None:
            own.step, (rho[:], earlier[:]) = state.step, np.split(state.carried, [len(rho)])
        for step in steps:
            own.advance_to(step)
            yield State(step, own[MEAN], np.concatenate([rho, earlier]))
