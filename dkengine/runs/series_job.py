"""One time series, from its first batch to its last checkpoint."""

from contextlib import closing
from typing import Any

import numpy as np

from dkengine.models import EQUATIONS, PARTICLES
from dkengine.resources.cores import cores
from dkengine.runs.background import finished, in_background
from dkengine.runs.density_paths import path_warnings
from dkengine.runs.dispatch import BatchRange, bundled, results_in_order
from dkengine.runs.pool_interface import Pool
from dkengine.runs.pools import most_threads_for
from dkengine.runs.saving_job import SavingJob, Tick
from dkengine.runs.series_dataset import SeriesResult
from dkengine.sampling.observer import Observer
from dkengine.sampling.series import (
    Means,
    mean_field_series,
    merged,
    series_batch,
    series_batch_size,
)


class SeriesJob(SavingJob[SeriesResult]):
    """Samples all the paths of the equations, and then those of the particles."""

    @property
    def done(self) -> int:
        return self.result.paths

    def _work(self, executor: Any, workers: Any, tick: Tick) -> None:
        start = self.result
        most_threads = most_threads_for(start.observer.experiment, start.models)
        with self._pool(executor, workers, most_threads) as pool:
            finished(in_background(self._prepare), lambda: tick("Preparing"))
            for group in (EQUATIONS, (PARTICLES,)):
                if models := tuple(model for model in group if model in start.models):
                    self._sample(pool, models, tick)

    @np.errstate(under="ignore")
    def _prepare(self) -> None:
        start = self.result
        mean_field = mean_field_series(start.observer, start.steps)
        of_the_file = self.checkpoints.output.warnings if self.checkpoints else ()
        notes = (*path_warnings(start.observer.experiment), *start.notes, *of_the_file)
        self._update(mean_field=mean_field, notes=notes)

    def _sample(self, pool: Pool, models: tuple[str, ...], tick: Tick) -> None:
        """Batches are merged one by one and in order, so no number depends on the workers."""
        start, goal = self.result, self.result.goal
        size = series_batch_size(start.observer, models, len(start.steps), goal)
        threads = 1 if pool.remote else max(1, min(pool.width(), cores()) // goal)
        batches = (BatchRange(models, n, min(size, goal - n)) for n in range(0, goal, size))
        calls = (
            (series_task, start.observer, start.seed, start.steps, task, goal, threads)
            for task in bundled(pool, batches, goal)
        )
        stage = "Sampling the particles" if PARTICLES in models else "Sampling the equations"
        with closing(results_in_order(pool, calls, self._stalled)) as results:
            for arrived in results:
                for batch in arrived or ():
                    self._update(means=merged(self.result.means, batch))
                    self.started = True
                self._save_if_due()
                tick(stage, self.result.paths_of(models[0]), goal)


def series_task(
    observer: Observer, seed: int, steps: list[int], task: list[BatchRange], goal: int, threads: int
) -> list[Means]:
    """What a worker does."""
    return [
        series_batch(observer, seed, models, steps, first, n, goal, threads)
        for models, first, n in task
    ]
