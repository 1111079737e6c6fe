"""One point of a sweep: its tasks, what they have gathered, and the numbers that follow."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dkengine.errors import InputError
from dkengine.exact import ExactMoments
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import EQUATIONS, MODELS, PARTICLES
from dkengine.runs import file_format
from dkengine.runs.dataset import describe
from dkengine.runs.dispatch import BatchRange, sample_task
from dkengine.runs.exact_values import exact_or_unknown
from dkengine.runs.result import Result
from dkengine.sampling import Tally
from dkengine.sampling.observer import Observer
from dkengine.sampling.series import series_batch, series_batch_size
from dkengine.sampling.tally import Mean

# The variables of a result's dataset that a sweep keeps for each point, with their dimensions.
RESULT_VARIABLES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("exact", "estimate", "standard_error", "reliable"), ("model", "moment")),
    **dict.fromkeys(("paired_estimate", "paired_standard_error", "paired_reliable"), ("moment",)),
    **dict.fromkeys(
        ("exact_mean", "mean_estimate", "mean_standard_error"), ("model", "observation")
    ),
    "paths": ("model",),
    **dict.fromkeys(file_format.DIAGNOSTICS, ()),
}
COUNTS = {"reliable": np.int8, "paired_reliable": np.int8, "paths": np.int64}
ORDER_QUANTITIES = ("order", "order_squared", "clusters")
NO_PATHS = Mean(0, np.zeros(len(ORDER_QUANTITIES)), np.zeros(len(ORDER_QUANTITIES)))


def _blank(experiment: Experiment) -> dict[str, Array]:
    sizes = {
        "model": len(MODELS),
        "moment": len(experiment.moments),
        "observation": len(experiment.observe),
    }
    return {
        name: np.full([sizes[d] for d in dims], 0 if name in COUNTS else np.nan, COUNTS.get(name))
        for name, dims in RESULT_VARIABLES.items()
    }


@dataclass(frozen=True, eq=False)
class Point:
    """`values` and `warnings` are out of date while `changed`; `summarised` renews them.

    `order` has the running means of ORDER_QUANTITIES, by model.
    """

    tally: Tally
    values: Mapping[str, Array]
    warnings: tuple[str, ...] = ()
    order: Mapping[str, Mean] = field(default_factory=dict)
    failure: str = ""
    models: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    observer: Observer | None = None
    exact: ExactMoments | None = None
    changed: bool = False

    @classmethod
    def empty(cls, experiment: Experiment) -> "Point":
        return cls(Tally(experiment), _blank(experiment))

    @property
    def experiment(self) -> Experiment:
        return self.tally.experiment

    def progress(self, paths: int) -> int:
        """How many of `paths` are done. Each is run once more if its order is observed."""
        if self.failure:
            return paths
        counts = [self.tally.paths(model) for model in self.models]
        if self.observer:
            counts += [self.order.get(model, NO_PATHS).paths for model in self.models]
        return sum(counts) // max(len(counts), 1)

    def order_ranges(self, paths: int) -> Iterator[BatchRange]:
        """The batches that bring the order up to `paths`, always cut at the same places."""
        for group in (EQUATIONS, (PARTICLES,)):
            if self.observer and (models := tuple(m for m in group if m in self.models)):
                size = series_batch_size(self.observer, models, 1)
                first = self.order.get(models[0], NO_PATHS).paths
                while first < paths:
                    stop = min(first - first % size + size, paths)
                    yield BatchRange(models, first, stop - first)
                    first = stop

    @np.errstate(all="ignore")
    def joined(self, outcome: Any) -> "Point":
        """With one more outcome of a task."""
        changes: dict[str, Any]
        if self.failure:
            return self
        if isinstance(outcome, InputError):
            changes = {"failure": str(outcome)}
        elif isinstance(outcome, ExactMoments):
            changes = {"exact": outcome}
        elif isinstance(outcome, Tally):
            changes = {"tally": self.tally + outcome}
        else:
            merged = {m: self.order.get(m, NO_PATHS).merge(mean) for m, mean in outcome.items()}
            changes = {"order": {**self.order, **merged}}
        return dataclasses.replace(self, changed=True, **changes)

    def summarised(self, seed: int) -> "Point":
        """A failed point has no estimates, since the paths that survived are no fair sample."""
        if not self.changed:
            return self
        point = self
        if self.failure:
            point = dataclasses.replace(self, tally=Tally(self.experiment), order={})
        values, warnings = _blank(self.experiment), self.experiment.warnings
        if self.exact is not None:
            result = Result(
                self.experiment, seed, point.tally, notes=self.notes, known_exact=self.exact
            )
            found, warnings = describe(result)[0], result.warnings
            values |= {name: np.asarray(found[name][1]) for name in values if name in found}
        return dataclasses.replace(point, values=values, warnings=warnings, changed=False)


def exact_task(index: int, experiment: Experiment) -> tuple[int, list[Any]]:
    """What a worker does first for a point. Each task returns its index, and a list of outcomes."""
    try:
        return index, [exact_or_unknown(experiment)]
    except InputError as error:
        return index, [error]


def moments_task(
    index: int, experiment: Experiment, seed: int, batches: list[BatchRange]
) -> tuple[int, list[Any]]:
    try:
        return index, [done.tally for done in sample_task(experiment, seed, batches, False)]
    except InputError as error:
        return index, [error]


def order_task(
    index: int, observer: Observer, seed: int, batches: list[BatchRange]
) -> tuple[int, list[Any]]:
    try:
        return index, [_order_batch(observer, seed, batch) for batch in batches]
    except InputError as error:
        return index, [error]


def _order_batch(observer: Observer, seed: int, batch: BatchRange) -> dict[str, Mean]:
    steps = [observer.experiment.steps]
    means = series_batch(observer, seed, batch.models, steps, batch.first, batch.paths)
    return {
        model: Mean(
            batch.paths,
            np.concatenate([means[model, name].mean for name in ORDER_QUANTITIES]),
            np.concatenate([means[model, name].squares for name in ORDER_QUANTITIES]),
        )
        for model in batch.models
    }
