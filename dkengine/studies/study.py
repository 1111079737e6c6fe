"""What every study is: an exact part, and Monte Carlo points that stream in on top of it."""

import inspect
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import xarray as xr

from dkengine.experiment import Experiment
from dkengine.sampling import check_seed
from dkengine.studies.sampling_plan import MAX_PATHS, SamplingPlan
from dkengine.studies.time_budget import TimeBudget
from dkengine.validation.values import check_keys, real_number, whole_number

SECONDS = 120.0  # of estimated work on the exact part
LONGEST_SLICE = 0.5  # seconds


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

    @property
    def options(self) -> tuple[str, ...]:
        return tuple(inspect.signature(self.exact_part).parameters)[2:]

    def exact(self, experiment: Experiment, seconds: float = SECONDS, **options: Any) -> xr.Dataset:
        """The exact curves. Points past an estimated `seconds` of work are NaN, with a note."""
        check_keys(options, (*self.options, "seconds"), {})
        budget = TimeBudget(real_number(seconds, "seconds"))
        data = self.exact_part(experiment, budget, **options)
        attrs = {"study": self.name, "experiment": experiment.to_toml(), "notes": budget.notes}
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
        experiment = Experiment.from_toml(exact.attrs["experiment"])
        return (
            data.assign_attrs(seed=plan.seed, notes=[*exact.attrs["notes"], *plan.notes])
            for data in self.sampled_part(experiment, exact, plan)
        )

    def __call__(
        self, experiment: Experiment, paths: int = 0, seed: int = 1, **options: Any
    ) -> xr.Dataset:
        """The exact curves, with Monte Carlo points of `paths` paths each unless that is 0."""
        paths, seed = whole_number(paths, "paths", 0, MAX_PATHS), check_seed(seed)
        exact = self.exact(experiment, **options)
        return deque(self.sample(exact, seed, paths, math.inf), maxlen=1)[0] if paths else exact
