"""One run, from its first batch to its last checkpoint."""

import dataclasses
import time
from collections.abc import Generator, Iterable
from contextlib import closing
from typing import Any

import numpy as np

from dkengine.discretisation import discretise
from dkengine.errors import InputError
from dkengine.experiment import Source, as_experiment
from dkengine.kernels.compiler import require_jit
from dkengine.models import PARTICLES
from dkengine.runs import tolerance as accuracy
from dkengine.runs.background import in_background
from dkengine.runs.checkpoints import Checkpoints
from dkengine.runs.dispatch import Delivery, deliveries
from dkengine.runs.exact_values import NOT_YET, exact_or_unknown, unknown_moments
from dkengine.runs.fingerprint import fingerprint
from dkengine.runs.pool_interface import Pool
from dkengine.runs.pools import most_threads_for
from dkengine.runs.raw_data import MOST_PATHS, check_memory, observed_steps
from dkengine.runs.reader import open_result
from dkengine.runs.result import Goal, Result
from dkengine.runs.saving_job import SavingJob, Tick
from dkengine.runs.stored_values import RefusedExperiment
from dkengine.sampling import (
    Tally,
    batch_size,
    check_models,
    check_seed,
    sample_batch,
    sample_fields,
    warm_up,
)
from dkengine.validation.values import whole_number

DEFAULT_CAP = 10**7  # on the paths of a run to a tolerance
SAMPLING = "Sampling"

Ticks = Generator[None, None, None]


def _goal(paths: Any, tolerance: Any) -> Goal:
    if paths is None and tolerance is None:
        raise InputError(
            "paths", "is missing; ask for a number, as in --paths 20000, or a tolerance"
        )
    return Goal(
        DEFAULT_CAP if paths is None else whole_number(paths, "paths", 1, MOST_PATHS),
        None if tolerance is None else accuracy.check_tolerance(tolerance),
    )


def _likely_paths(goal: Goal) -> float:
    """A variance from M paths has the relative standard error √(2/M)."""
    return min(goal.paths, 2 / goal.tolerance / goal.tolerance) if goal.tolerance else goal.paths


class Job(SavingJob[Result]):
    """A run whose input has been checked."""

    def __init__(
        self,
        start: Result,
        models: tuple[str, ...],
        goal: Goal,
        checkpoints: Checkpoints | None,
        keep_observations: bool,
    ) -> None:
        require_jit()
        experiment = start.experiment
        super().__init__(start, checkpoints)
        self.models, self.goal, self.stage = models, goal, "Starting"
        self._needs_exact = True
        if not start.snapshots:
            size = len(models) * len(observed_steps(experiment)) * experiment.nodes
            check_memory(goal.snapshots, size, "snapshots")
        self._observations = {}
        if keep_observations:
            count = len(experiment.observe)
            check_memory(goal.paths, len(models) * count, "observations")
            self._observations = {model: np.empty((goal.paths, count)) for model in models}
            for model, earlier in start.observations.items():
                self._observations[model][: len(earlier)] = earlier

    @classmethod
    def new(
        cls,
        experiment: Source,
        paths: Any,
        tolerance: Any,
        seed: Any,
        models: str | Iterable[str] | None,
        checkpoints: Checkpoints | None = None,
        observations: bool = False,
        snapshots: Any = 0,
    ) -> "Job":
        experiment, goal = as_experiment(experiment), _goal(paths, tolerance)
        chosen, notes = check_models(experiment, models, paths=_likely_paths(goal))
        snapshots = min(whole_number(snapshots, "snapshots", 0, MOST_PATHS), goal.paths)
        goal = dataclasses.replace(goal, snapshots=snapshots)
        start = Result(experiment, check_seed(seed), Tally(experiment), notes=notes)
        return cls(start, chosen, goal, checkpoints, observations)

    @classmethod
    def resumed(cls, checkpoints: Checkpoints, paths: Any, tolerance: Any) -> "Job":
        """Continues the file of `checkpoints`, which has locked it before it is read here."""
        start = open_result(checkpoints.output.name)
        earlier = start.goal or Goal(0)
        asked = paths is not None or tolerance is not None
        goal = start.goal if start.goal and not asked else _goal(paths, tolerance)
        most = max(goal.paths, earlier.paths) if paths is None else goal.paths
        goal = Goal(most, goal.tolerance, earlier.snapshots)
        if goal.paths < start.paths:
            raise InputError(
                "paths",
                f"the file holds {start.paths:,} paths already, and {goal.paths:,} is the number "
                f"in all; ask for {start.paths:,} or more",
            )
        models = start.models
        if not isinstance(start.experiment, RefusedExperiment):  # refused later, as outdated
            likely = _likely_paths(goal)
            models, notes = check_models(start.experiment, models or None, paths=likely)
            start = dataclasses.replace(start, notes=(*start.notes, *notes))
        return cls(start, models, goal, checkpoints, bool(start.observations))

    @property
    def done(self) -> int:
        """The paths that every model has."""
        return min(map(self.result.tally.paths, self.models))

    def report(self, tick: Tick) -> None:
        if self.stage == SAMPLING:
            tick(SAMPLING, self.done, self.goal.paths)
        else:
            tick(self.stage)

    def _work(self, executor: Any, workers: Any, tick: Tick) -> None:
        with closing(self.ticks(executor, workers)) as ticks:
            for _ in ticks:
                self.report(tick)

    def ticks(self, executor: Any, workers: Any) -> Ticks:
        """Does the work, yielding after each batch and at least every tenth of a second.

        However it ends, even by being closed or interrupted, what is done is saved.
        """
        yield from self._take_over_stored_values()
        most_threads = most_threads_for(self.result.experiment, self.models)
        with self._pool(executor, workers, most_threads) as pool:
            yield from self._stages(pool)

    def _take_over_stored_values(self) -> Ticks:
        """Refuses a file whose functions read differently, and reuses its exact values."""
        start, self.stage = self.result, "Checking the file"
        if start.stored and (outdated := (yield from in_background(lambda: start.outdated))):
            raise InputError(
                "file",
                f"{outdated} Continue it with the release that wrote it, or start a new run. "
                "The file is unchanged, and dk.open_result opens it",
            )
        exact = unknown_moments(start.experiment, NOT_YET)
        if start.stored and start.stored.exact_is_verified:
            exact, self._needs_exact = start.stored.exact, False
        notes = (*start.notes, *(self.checkpoints.output.warnings if self.checkpoints else ()))
        self._update(goal=self.goal, notes=notes, stored=None, known_exact=exact)

    def _stages(self, pool: Pool) -> Ticks:
        if self.done < self.goal.paths:
            self.stage = "Preparing"
            yield from in_background(self._prepare, not pool.remote)
        if self.checkpoints and not self.result.paths:
            # Exact moments and snapshots may take many minutes, so some paths are saved first. A
            # tolerance is tested after each batch and needs the exact moments, so it allows one.
            batches = 1 if self.goal.tolerance else pool.width()
            paths = batches * batch_size(self.result.experiment, self.models)
            yield from self._sample(pool, min(paths, self.goal.paths))
        yield from self._complete()
        if not self._precise():
            yield from self._sample(pool, self.goal.paths)
        if self.goal.tolerance and not self._precise():
            with np.errstate(all="ignore"):
                shortfall = accuracy.shortfall(self.result, self.goal.tolerance)
            self._update(notes=(*self.result.notes, shortfall))

    def _prepare(self, sample_here: bool) -> None:
        experiment = self.result.experiment
        if self.models != (PARTICLES,):
            _ = discretise(experiment).drift  # refuses a step that is too long for it
        if self.checkpoints:  # cached, so that a save computes nothing
            fingerprint(experiment)
            self.result.tally.diagnostics()
        if sample_here:
            warm_up(experiment, self.models, shown=False)
            sample_batch(experiment, self.result.seed, self.models, 0, 0)  # fills shared caches

    def _complete(self) -> Ticks:
        """Computes the exact moments and snapshots that are missing."""
        experiment, seed = self.result.experiment, self.result.seed
        if self._needs_exact:
            exact = yield from self._compute("Exact moments", exact_or_unknown, experiment)
            self._update(known_exact=exact)
            self._needs_exact, self.started = False, True
        if self.goal.snapshots and not self.result.snapshots:
            request = (seed, self.models, 0, self.goal.snapshots, observed_steps(experiment))
            fields = yield from self._compute("Snapshots", sample_fields, experiment, *request)
            self._update(snapshots=fields)
            self.started = True

    def _compute(self, stage: str, function: Any, *arguments: Any) -> Generator[None, None, Any]:
        """The function's value. If it takes more than a tick, the run is saved before and after."""
        self.stage, ticks = stage, in_background(function, *arguments)
        while True:
            try:
                next(ticks)
            except StopIteration as finished:
                return finished.value
            self._save()
            if self.checkpoints:
                self.checkpoints.make_due()
            yield

    def _sample(self, pool: Pool, paths: int) -> Ticks:
        start, began = self.result, time.perf_counter()
        self.stage, self.started = SAMPLING, True
        done = {model: start.tally.paths(model) for model in self.models}
        keep = bool(self._observations)
        source = deliveries(
            pool, start.experiment, start.seed, done, paths, keep, on_stall=self._stalled
        )
        with closing(source):
            for delivery in source:
                if delivery:
                    self._merge(delivery, start.seconds + time.perf_counter() - began)
                self._save_if_due()
                yield
                if delivery and self._precise():
                    return

    @np.errstate(all="ignore")
    def _merge(self, delivery: Delivery, seconds: float) -> None:
        tally = self.result.tally + delivery.tally
        for model, values in delivery.observations.items():
            self._observations[model][delivery.first : delivery.first + len(values)] = values
        kept = {model: x[: tally.paths(model)] for model, x in self._observations.items()}
        self._update(tally=tally, seconds=seconds, observations=kept)

    @np.errstate(all="ignore")
    def _precise(self) -> bool:
        tolerance = self.goal.tolerance
        if tolerance is None or self._needs_exact:
            return False
        return accuracy.reached(self.result, tolerance)
