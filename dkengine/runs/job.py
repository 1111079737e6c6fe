"""One run, from its first batch to its last checkpoint."""

import dataclasses
import time
from collections.abc import Generator, Iterable
from contextlib import closing
from os import PathLike
from typing import Any

import numpy as np

from dkengine.errors import InputError
from dkengine.resources.memory import memory_limit
from dkengine.runs import tolerance as accuracy
from dkengine.runs.checkpoints import Checkpoints
from dkengine.runs.densities import MOST_PATHS, Source, as_experiment, check_room, observed_steps
from dkengine.runs.dispatch import Delivery, deliveries, waiting
from dkengine.runs.pools import Pool, open_pool
from dkengine.runs.reader import open_result
from dkengine.runs.result import Goal, Result, exact_if_affordable
from dkengine.sampling import Tally, check_models, check_seed, sample_batch, sample_fields, warm_up
from dkengine.schemes import SCHEMES
from dkengine.validation.values import whole_number

DEFAULT_CAP = 10**7  # on the paths of a run to a tolerance


def _goal(paths: Any, tolerance: Any) -> Goal:
    if paths is None and tolerance is None:
        raise InputError(
            "paths", "is missing; ask for a number, as in --paths 20000, or a tolerance"
        )
    return Goal(
        DEFAULT_CAP if paths is None else whole_number(paths, "paths", 1, MOST_PATHS),
        None if tolerance is None else accuracy.check_tolerance(tolerance),
    )


class Job:
    """A run whose input has been checked. `result` always holds whole batches, in path order."""

    def __init__(
        self,
        start: Result,
        models: tuple[str, ...],
        goal: Goal,
        checkpoints: Checkpoints | None,
        keep_observations: bool,
        snapshots: int = 0,
    ) -> None:
        self.result = dataclasses.replace(start, goal=goal)
        self.models, self.goal, self.checkpoints = models, goal, checkpoints
        self.sampling = False  # until the kernels are ready
        self._snapshots = snapshots
        self._observations = {}
        if keep_observations:
            count = len(start.experiment.observe)
            check_room(goal.paths, len(models) * count, "observations")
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
        chosen, notes = check_models(experiment, models)
        snapshots = min(whole_number(snapshots, "snapshots", 0, MOST_PATHS), goal.paths)
        size = len(chosen) * len(observed_steps(experiment)) * experiment.nodes
        check_room(snapshots, size, "snapshots")
        start = Result(experiment, check_seed(seed), Tally(experiment), notes=notes)
        return cls(start, chosen, goal, checkpoints, observations, snapshots)

    @classmethod
    def resumed(cls, file: str | PathLike[str], paths: Any, tolerance: Any, interval: Any) -> "Job":
        start = open_result(file)
        asked = paths is not None or tolerance is not None
        goal = start.goal if start.goal and not asked else _goal(paths, tolerance)
        if paths is None:
            goal = Goal(max(goal.paths, start.goal.paths if start.goal else 0), goal.tolerance)
        if goal.paths < start.paths:
            raise InputError(
                "paths",
                f"the file holds {start.paths:,} paths already, and {goal.paths:,} is the number "
                f"in all; ask for {start.paths:,} or more",
            )
        models, _ = check_models(start.experiment, start.models or None)
        checkpoints = Checkpoints(file, True, interval, "file")
        return cls(start, models, goal, checkpoints, bool(start.observations))

    @property
    def done(self) -> int:
        """The paths that every model has."""
        return min(map(self.result.tally.paths, self.models))

    def _precise(self) -> bool:
        tolerance = self.goal.tolerance
        return tolerance is not None and accuracy.reached(self.result, tolerance)

    def _prepare(self, compile_kernels: bool) -> None:
        experiment, seed = self.result.experiment, self.result.seed
        exact_if_affordable(experiment)
        if compile_kernels:
            warm_up(experiment)
            sample_batch(experiment, seed, self.models, 0, 0)  # sets up what the threads share
        if self._snapshots:
            steps = observed_steps(experiment)
            fields = sample_fields(experiment, seed, self.models, 0, self._snapshots, steps)
            self.result = dataclasses.replace(self.result, snapshots=fields)

    def _merge(self, delivery: Delivery, seconds: float) -> None:
        tally = self.result.tally + delivery.tally
        for model, values in delivery.observations.items():
            self._observations[model][delivery.first : delivery.first + len(values)] = values
        kept = {model: x[: tally.paths(model)] for model, x in self._observations.items()}
        self.result = dataclasses.replace(
            self.result, tally=tally, seconds=seconds, observations=kept
        )

    def _sample(self, pool: Pool) -> Generator[None, None, None]:
        with open_pool(None, 1, 1) as helper:  # this must not hold up Ctrl-C
            yield from waiting(helper.submit(self._prepare, not pool.remote))
        start, began, self.sampling = self.result, time.perf_counter(), True
        done = {model: start.tally.paths(model) for model in self.models}
        keep = bool(self._observations)
        source = deliveries(pool, start.experiment, start.seed, done, self.goal.paths, keep)
        with closing(source):
            for delivery in source:
                if delivery:
                    self._merge(delivery, start.seconds + time.perf_counter() - began)
                if self.checkpoints:
                    self.checkpoints.save_if_due(self.result)
                yield
                if delivery and self._precise():
                    return
        if self.goal.tolerance and not self._precise():
            notes = (*start.notes, accuracy.shortfall(self.result, self.goal.tolerance))
            self.result = dataclasses.replace(self.result, notes=notes)

    def ticks(self, executor: Any, workers: Any) -> Generator[None, None, None]:
        """Does the work, pausing after each batch and at least every tenth of a second.

        However it ends, even by being closed or interrupted, what is done is saved.
        """
        experiment = self.result.experiment
        needed = SCHEMES[experiment.scheme].bytes_needed(experiment.cells, experiment.dimension)
        try:
            with open_pool(executor, workers, max(1, 2 * memory_limit() // needed - 1)) as pool:
                if not self._precise():
                    yield from self._sample(pool)
        finally:
            if self.checkpoints and self.sampling:
                self.checkpoints.save(self.result)
