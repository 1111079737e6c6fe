"""One sweep, from its checks to its last checkpoint. All its points share one pool."""

import dataclasses
import time
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from dkengine.discretisation import discretise
from dkengine.errors import InputError
from dkengine.kernels.compiler import require_jit
from dkengine.models import MODELS, PARTICLES
from dkengine.runs import fingerprint
from dkengine.runs.background import finished, in_background
from dkengine.runs.checkpoints import Checkpoints
from dkengine.runs.dispatch import batch_ranges, bundled, results_in_order
from dkengine.runs.parameter_sweep.sweep_file import read_sweep
from dkengine.runs.parameter_sweep.sweep_plan import at_point
from dkengine.runs.parameter_sweep.sweep_point import Point, exact_task, moments_task, order_task
from dkengine.runs.parameter_sweep.sweep_result import SweepResult
from dkengine.runs.pool_interface import TASKS_PER_WORKER, Pool
from dkengine.runs.pools import most_threads_for
from dkengine.runs.raw_data import MOST_PATHS
from dkengine.runs.saving_job import SavingJob, Tick
from dkengine.sampling import check_models, warm_up
from dkengine.sampling.observer import observer_for
from dkengine.validation.values import whole_number

MIXED_MODES = (
    "The order parameter is that of each point's fastest mode, and these differ (see order_mode). "
    "Give `mode` to observe the same one at every point."
)


def check_paths(paths: Any) -> int:
    if paths is None:
        raise InputError("paths", "is missing; ask for a number at each point, as in --paths 2000")
    return whole_number(paths, "paths", 1, MOST_PATHS)


class SweepJob(SavingJob[SweepResult]):
    """A sweep whose arguments have been checked. Its points are checked when it runs."""

    def __init__(self, start: SweepResult, checkpoints: Checkpoints | None) -> None:
        require_jit()
        most = max(point.tally.paths(model) for point in start.points for model in MODELS)
        if start.goal < most:
            raise InputError(
                "paths",
                f"the file holds {most:,} paths at a point already, and {start.goal:,} is the "
                f"number in all; ask for {most:,} or more",
            )
        super().__init__(start, checkpoints)

    @classmethod
    def resumed(cls, checkpoints: Checkpoints, paths: Any, tolerance: Any) -> "SweepJob":
        if tolerance is not None:
            raise InputError("tolerance", "does not apply to a sweep; give the number of paths")
        stored = read_sweep(checkpoints.output.name)
        goal = stored.goal if paths is None else check_paths(paths)
        return cls(dataclasses.replace(stored, goal=goal), checkpoints)

    @property
    def done(self) -> int:
        return self.result.paths

    def _work(self, executor: Any, workers: Any, tick: Tick) -> None:
        finished(in_background(self._check), lambda: tick("Checking the points"))
        most_threads = min(most_threads_for(p.experiment, p.models) for p in self.result.points)
        with self._pool(executor, workers, most_threads) as pool:
            if not pool.remote:
                finished(in_background(self._warm_up), lambda: tick("Preparing"))
            self._sample(pool, tick)

    def _check(self) -> None:
        """Whatever `dk.run` would refuse at any point is refused here, before anything runs."""
        start, points, prints = self.result, [], []
        for n, (place, point) in enumerate(zip(start.plan.places, start.points, strict=True)):
            experiment = point.experiment
            with at_point(place):
                if start.fingerprints:
                    _check_reading(point, start.fingerprints[n])
                prints.append(fingerprint.fingerprint(experiment))
                models, notes = _models(point, start)
                if models != (PARTICLES,):
                    _ = discretise(experiment).drift  # refuses a step that is sure to blow up
                observer = observer_for(experiment, **start.order) if start.order else None
            points.append(dataclasses.replace(point, models=models, notes=notes, observer=observer))
        notes = self.checkpoints.output.warnings if self.checkpoints else ()
        if len({point.observer.mode for point in points if point.observer}) > 1:
            notes += (MIXED_MODES,)
        self._update(points=tuple(points), fingerprints=tuple(prints), notes=notes)

    def _warm_up(self) -> None:
        for point in self.result.points:
            warm_up(point.experiment, point.models, shown=False)

    def _calls(self, pool: Pool) -> Iterator[tuple[Any, ...]]:
        """Every task. Results come back in this order, so a slow task holds up those after it.

        Exact moments often cost much more than a batch. So those of several points go together.
        """
        start, goal = self.result, self.result.goal
        waiting = [n for n, point in enumerate(start.points) if point.progress(goal) < goal]
        while waiting:
            size = TASKS_PER_WORKER * pool.width()
            group, waiting = waiting[:size], waiting[size:]
            yield from ((exact_task, n, start.points[n].experiment) for n in group)
            for position, n in enumerate(group):
                points_left = len(waiting) + len(group) - position
                for call in _sampling(pool, start, n, points_left * goal):
                    if self.result.points[n].failure:
                        break
                    yield call

    def _sample(self, pool: Pool, tick: Tick) -> None:
        start, began = self.result, time.perf_counter()
        done, total = start.paths, start.goal * len(start.points)
        with closing(results_in_order(pool, self._calls(pool), self._stalled)) as results:
            for arrived in results:
                if arrived:
                    with self._signals.deferred():
                        done += self._merge(start.seconds + time.perf_counter() - began, *arrived)
                self._save_if_due()
                tick("Sampling", done, total)

    def _merge(self, seconds: float, index: int, outcomes: list[Any]) -> int:
        """Returns the paths that this adds."""
        points, goal = list(self.result.points), self.result.goal
        point = points[index]
        before = point.progress(goal)
        for outcome in outcomes:
            point = point.joined(outcome)
        after = point.progress(goal)
        points[index] = point.summarised(self.result.seed) if after == goal else point
        self._update(points=tuple(points), seconds=seconds)
        self.started = True
        return after - before

    def _write(self) -> None:
        if any(point.changed for point in self.result.points):
            self._update(points=tuple(p.summarised(self.result.seed) for p in self.result.points))
        super()._write()


def _sampling(pool: Pool, start: SweepResult, n: int, paths_left: int) -> Iterator[tuple[Any, ...]]:
    """The tasks of point n, in the batches of `dk.run`. `paths_left` is of the whole sweep."""
    point = start.points[n]
    done = {model: point.tally.paths(model) for model in point.models}
    for task in bundled(pool, batch_ranges(point.experiment, done, start.goal), paths_left):
        yield moments_task, n, point.experiment, start.seed, task
    for task in bundled(pool, point.order_ranges(start.goal), paths_left):
        yield order_task, n, point.observer, start.seed, task


def _models(point: Point, start: SweepResult) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The default depends on the cost of the whole sweep, but a begun point keeps its models."""
    found = check_models(point.experiment, start.models, paths=start.goal * len(start.points))
    begun = tuple(model for model in MODELS if point.tally.paths(model))
    return check_models(point.experiment, begun) if begun and begun != found[0] else found


def _check_reading(point: Point, stored: Any) -> None:
    size = fingerprint.fingerprint(point.experiment).size
    values = stored[:size].reshape(-1, fingerprint.SIZE)
    if names := fingerprint.changed_functions(point.experiment, values):
        raise InputError(
            "file",
            f"this release reads {', '.join(names)} differently. Continue the sweep with the "
            "release that wrote it, or start a new one. The file is unchanged",
        )
