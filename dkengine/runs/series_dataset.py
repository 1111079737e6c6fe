"""A time series as a labelled dataset, with its warnings."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import LINEARISED
from dkengine.runs.raw_data import field_coordinates
from dkengine.sampling.checks import negativity_warnings
from dkengine.sampling.error_bars import FEWEST_PATHS
from dkengine.sampling.observer import MASS_EDGES, NEEDS_A_GRID, QUANTITIES, Observed, Observer
from dkengine.sampling.series import NEGATIVE_NORM, Means, series_estimates
from dkengine.sampling.tally import Estimate

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False)
class SeriesResult:
    """A time series as far as it has come, towards `goal` paths of each of `models`."""

    experiment: Experiment
    observer: Observer
    steps: list[int]
    seed: int
    goal: int
    models: tuple[str, ...]
    notes: tuple[str, ...]
    times_were_given: bool
    mean_field: Observed = field(default_factory=dict)
    means: Means = field(default_factory=dict)

    def paths_of(self, model: str) -> int:
        return self.means[model, "order"].paths if (model, "order") in self.means else 0

    @property
    def paths(self) -> int:
        """The fewest of any model that has some."""
        return min(filter(None, map(self.paths_of, self.models)), default=0)

    def _unfinished_note(self) -> tuple[str, ...]:
        if all(self.paths_of(model) == self.goal for model in self.models):
            return ()
        counts = ", ".join(f"{self.paths_of(model):,} of {model}" for model in self.models)
        return (f"This series is unfinished. Of {self.goal:,} paths each, it has {counts}.",)

    def to_xarray(self) -> "xarray.Dataset":
        begun = filter(self.paths_of, self.models)
        estimates = {model: series_estimates(self.means, model) for model in begun}
        warnings = (*self._unfinished_note(), *self.notes, *_few_paths_note(self.paths))
        if negative := self.means.get(NEGATIVE_NORM):
            warnings += negativity_warnings(self.experiment, float(negative.mean[0]))
        data = series_dataset(self.observer, self.steps, estimates, self.mean_field, warnings)
        data.attrs |= {"experiment": self.experiment.to_toml(), "seed": self.seed}
        return data.assign_attrs(paths=self.paths, requested_paths=self.goal)

    def to_bytes(self) -> bytes:
        return bytes(self.to_xarray().to_netcdf(engine="h5netcdf"))


def series_dataset(
    observer: Observer,
    steps: Sequence[int],
    estimates: Mapping[str, Mapping[str, Estimate]],
    mean_field: Observed,
    warnings: Iterable[str] = (),
) -> "xarray.Dataset":
    """`estimates` are by model, and then by quantity."""
    import xarray

    variables: dict[str, Any] = {}
    for name in observer.quantities:
        description, more = QUANTITIES[name]
        value, error = np.stack([own[name] for own in estimates.values()], axis=1)
        variables[name] = (("model", "time", *more), value, {"long_name": description})
        variables[f"{name}_standard_error"] = (("model", "time", *more), error)
        variables[f"{name}_mean_field"] = (("time", *more), mean_field[name])
    _, times = field_coordinates(observer.experiment, steps)["time"]
    coordinates: dict[str, Any] = {"model": list(estimates), "time": times}
    attributes: dict[str, Any] = {"mode": list(observer.mode)}
    if observer.rule is None:
        warnings = (*warnings, NEEDS_A_GRID)
    else:
        variables["structure_factor_theory"] = ("k", observer.equilibrium_structure)
        coordinates["k"] = observer.shells.wavenumbers
        coordinates["mass"] = np.sqrt(MASS_EDGES[:-1] * MASS_EDGES[1:])
        attributes |= observer.rule._asdict()
    if LINEARISED in estimates:
        warnings = (*warnings, *_growth(times, estimates[LINEARISED]["order"].value))
    return xarray.Dataset(variables, coordinates, attributes | {"warnings": "\n".join(warnings)})


def _growth(times: Sequence[float], order: Array) -> Iterator[str]:
    """What to say of a linearised equation that has left the range of any density."""
    past_one, lost = np.flatnonzero(order > 1.001), np.flatnonzero(np.isnan(order))
    signs = [f"its order parameter passed 1 by t = {times[n]:g}" for n in past_one[:1]]
    signs += [f"it has no values from t = {times[n]:g} on" for n in lost[:1]]
    if signs:
        verb = "grew without bound" if lost.size else "grew past the range of any density"
        yield (
            f"The linearised equation {verb}: {', and '.join(signs)}. It does not describe the "
            "particles there. The other models are not affected."
        )


def _few_paths_note(paths: int) -> tuple[str, ...]:
    if paths >= FEWEST_PATHS:
        return ()
    if paths == 1:
        return ("One path gives no standard errors.",)
    return (f"Standard errors from fewer than {FEWEST_PATHS} paths are rough, and may be too low.",)
