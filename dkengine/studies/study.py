"""What every study is: an exact part, and Monte Carlo points that stream in on top of it."""

import inspect
import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from dkengine.errors import InputError
from dkengine.exact import exact_moments, exact_seconds
from dkengine.experiment import Experiment, Source, as_experiment
from dkengine.sampling import check_seed
from dkengine.studies.sampling_plan import MAX_PATHS, SamplingPlan
from dkengine.studies.time_budget import TimeBudget
from dkengine.validation.values import check_keys, real_number, whole_number

SECONDS = 120.0  # of estimated work on the exact part
LONGEST_SLICE = 0.5  # seconds
NO_EXACT_MOMENTS = (
    "this study compares exact moments, and interacting particles have none; leave the "
    "interaction out, or compare estimates over cells or particles with dkengine sweep or dk.sweep"
)
NO_GRID = (
    "this study needs a regular grid, since a mesh mixes the waves; use a periodic box with cells"
)


def _default_float_errors() -> np.errstate:
    """NumPy's usual handling, whatever the caller set with np.seterr: tails underflow to zero."""
    return np.errstate(all="warn", under="ignore")


def _with_default_float_errors(slices: Iterator[xr.Dataset]) -> Iterator[xr.Dataset]:
    """The caller's own handling holds between the slices."""
    while True:
        with _default_float_errors():
            data = next(slices, None)
        if data is None:
            return
        yield data


def _warnings(experiment: Experiment, budget: TimeBudget) -> tuple[str, ...]:
    """The experiment's warnings, and those of its exact moments if the budget has time for them."""
    if budget.try_spend(exact_seconds(experiment), "the check of the experiment's grid and step"):
        with suppress(InputError):  # past a limit, which the study's own notes name
            return experiment.warnings + exact_moments(experiment).warnings
    return experiment.warnings


@dataclass(frozen=True)
class Study:
    """Call it for a finished `xarray.Dataset`, or use `exact` and `sample` to stream one.

    attrs["notes"] lists, in plain words, whatever was left out and what to bear in mind.
    """

    name: str
    title: str
    claim: str  # one sentence on what to look at
    exact_part: Callable[..., xr.Dataset]  # (experiment, budget, **options)
    sampled_part: Callable[[Experiment, xr.Dataset, SamplingPlan], Iterator[xr.Dataset]]
    needs_exact_moments: bool = True  # of the particles or of Dean–Kawasaki
    needs_grid: bool = False

    @property
    def options(self) -> tuple[str, ...]:
        return tuple(inspect.signature(self.exact_part).parameters)[2:]

    def why_not(self, experiment: Experiment) -> str:
        """Why the study does not apply to this experiment, or "" if it does."""
        if self.needs_grid and experiment.mesh:
            return NO_GRID
        return NO_EXACT_MOMENTS * (self.needs_exact_moments and experiment.dynamics.interacts)

    def exact(self, experiment: Source, seconds: float = SECONDS, **options: Any) -> xr.Dataset:
        """The exact curves for an Experiment, a preset's name or the path of an experiment file.

        Points past an estimated `seconds` of work are NaN, with a note.
        """
        check_keys(options, (*self.options, "seconds"), {})
        budget = TimeBudget(real_number(seconds, "seconds"))
        with _default_float_errors():
            experiment = as_experiment(experiment)
            if reason := self.why_not(experiment):
                raise InputError("mesh" if reason == NO_GRID else "interaction", reason)
            data = self.exact_part(experiment, budget, **options)
            notes = [*_warnings(experiment, budget), *budget.notes]
        attrs = {"study": self.name, "experiment": experiment.to_toml(), "notes": notes}
        data.attrs = attrs | data.attrs
        return data

    def sample(
        self,
        exact: xr.Dataset,
        seed: int = 1,
        paths: int = MAX_PATHS,
        longest: float = LONGEST_SLICE,
    ) -> Iterator[xr.Dataset]:
        """`exact` with ever better Monte Carlo points, until each has `paths` paths.

        The first has no paths yet. Each one after it takes a slice of about 50 ms, and never much
        more than `longest` seconds: a point that needs longer slices is left out, with a note.
        """
        plan = SamplingPlan(check_seed(seed), whole_number(paths, "paths", 0, MAX_PATHS), longest)
        with _default_float_errors():
            experiment = Experiment.from_toml(exact.attrs["experiment"])
        notes = np.atleast_1d(exact.attrs["notes"]).tolist()  # netCDF stores one note as a string
        return (
            data.assign_attrs(seed=plan.seed, notes=[*notes, *plan.notes])
            for data in _with_default_float_errors(self.sampled_part(experiment, exact, plan))
        )

    def __call__(
        self, experiment: Source, paths: int = 0, seed: int = 1, **options: Any
    ) -> xr.Dataset:
        """The exact curves, with Monte Carlo points of `paths` paths each unless that is 0.

        `experiment` is an Experiment, a preset's name or a path. `options` are the study's own, and
        `seconds`. Some thousands of paths resolve the errors on coarse grids. `dk.plot` draws it.
        """
        paths, seed = whole_number(paths, "paths", 0, MAX_PATHS), check_seed(seed)
        exact = self.exact(experiment, **options)
        return deque(self.sample(exact, seed, paths, math.inf), maxlen=1)[0] if paths else exact
