"""What a run has gathered so far."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from dkengine.errors import InputError
from dkengine.exact import ExactMoments, exact_moments
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, MODELS, model_name
from dkengine.runs import display
from dkengine.runs.dataset import describe, to_netcdf
from dkengine.runs.output import Output
from dkengine.sampling import Estimate, Tally
from dkengine.sampling.error_bars import ErrorBars, error_bars
from dkengine.sampling.tally import PAIRED

if TYPE_CHECKING:
    import xarray

# A moment's row: "model", "powers", "exact" and, once sampled, the estimates.
Row = dict[str, Any]


@lru_cache(maxsize=16)
def exact_if_affordable(experiment: Experiment) -> tuple[ExactMoments, tuple[str, ...]]:
    """Sampling needs no exact values, so where they are out of reach they are NaN, with a note."""
    try:
        return exact_moments(experiment), ()
    except InputError as error:
        unknown = dict.fromkeys(MODELS, np.full(len(experiment.moments), np.nan))
        note = f"Exact values and the paired estimate are left out. {error}."
        return ExactMoments(experiment, unknown, math.nan), (note,)


def exact_rows(experiment: Experiment, exact: ExactMoments) -> list[Row]:
    return [
        {"model": model, "powers": list(powers), "exact": float(value)}
        for model in MODELS
        if model in exact.values
        for powers, value in zip(experiment.moments, exact.values[model], strict=True)
    ]


@dataclass(frozen=True)
class Goal:
    """Where a run stops: at `paths`, or sooner on reaching the relative error `tolerance`."""

    paths: int
    tolerance: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The running moments of paths 0, 1, 2, … of each model. Moments are unscaled.

    `observations` holds X − E X by model as [path, observation], and `snapshots` the densities
    of the first paths as [path, time, *grid], if they were asked for.
    """

    experiment: Experiment
    seed: int
    tally: Tally
    seconds: float = 0.0
    notes: tuple[str, ...] = ()
    goal: Goal | None = None
    observations: Mapping[str, Array] = field(default_factory=dict)
    snapshots: Mapping[str, Array] = field(default_factory=dict)

    @property
    def models(self) -> tuple[str, ...]:
        """The models that were sampled."""
        return tuple(model for model in MODELS if self.tally.paths(model))

    @property
    def paths(self) -> int:
        """The number of paths. If it differs by model, as on the dashboard, the greatest."""
        return max(map(self.tally.paths, MODELS))

    @property
    def exact(self) -> ExactMoments:
        return exact_if_affordable(self.experiment)[0]

    @property
    def warnings(self) -> tuple[str, ...]:
        exact, left_out = exact_if_affordable(self.experiment)
        unreliable = display.unreliable_note(self.rows())
        return (*self.experiment.warnings, *exact.warnings, *left_out, *self.notes, *unreliable)

    @property
    def diagnostics(self) -> dict[str, float]:
        """Mass, particles per cell and the negative part, as far as the models give them."""
        found = self.tally.diagnostics()
        if not set(self.models) & set(EQUATIONS):
            del found["mass_error"]
        return {name: value for name, value in found.items() if not math.isnan(value)}

    def error_bars(self, model: str = DEAN_KAWASAKI) -> ErrorBars:
        """(value, standard_error, reliable) of a model or of "paired", as arrays over the moments.

        Where `reliable` is true, value ± 1.96 standard errors is a 95 % interval. Elsewhere the
        paths are too few for so skewed a moment, and the error may be much larger than stated.
        """
        return error_bars(self.tally, model if model == PAIRED else model_name(model), self.exact)

    def estimate(self, model: str = DEAN_KAWASAKI) -> Estimate:
        """(value, standard_error), as arrays over the experiment's moments."""
        return Estimate(*self.error_bars(model_name(model))[:2])

    @property
    def is_paired(self) -> bool:
        """Whether both equations ran, and the linearised one's exact moments are known."""
        return self.tally.paths(PAIRED) > 0 and not np.isnan(self.exact.values[LINEARISED]).any()

    def paired(self) -> Estimate | None:
        """Dean–Kawasaki's moments by the paired estimator, if both equations ran."""
        return Estimate(*self.error_bars(PAIRED)[:2]) if self.is_paired else None

    def rows(self) -> list[Row]:
        """One plain row for each model and moment, as `--json` prints them."""
        rows = exact_rows(self.experiment, self.exact)
        for model in self.models:
            columns = {"": self.error_bars(model)}
            if model == DEAN_KAWASAKI and self.is_paired:
                columns["paired_"] = self.error_bars(PAIRED)
            for k, row in enumerate(row for row in rows if row["model"] == model):
                for prefix, (value, error, reliable) in columns.items():
                    row[f"{prefix}estimate"] = float(value[k])
                    row[f"{prefix}standard_error"] = float(error[k])
                    row[f"{prefix}reliable"] = bool(reliable[k])
        return rows

    def to_xarray(self) -> "xarray.Dataset":
        """Labelled data: exactly what a result file holds."""
        import xarray

        return xarray.Dataset(*describe(self))

    def to_bytes(self) -> bytes:
        """The contents of a result file (netCDF-4)."""
        return to_netcdf(self)

    def save(self, path: str | PathLike[str], overwrite: bool = False) -> None:
        Output(path, overwrite).write(self.to_bytes())

    def summary(self) -> str:
        return f"Paths: {self.paths:,}, with seed {self.seed}, in {self.seconds:,.2f} s of sampling"

    def __repr__(self) -> str:
        return display.as_text(self.summary(), self.rows(), self.warnings)

    def _repr_html_(self) -> str:
        return display.as_html(self.summary(), self.rows(), self.warnings)
