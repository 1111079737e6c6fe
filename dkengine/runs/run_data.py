"""What a run has gathered so far, and the estimates that follow from it."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dkengine.exact import ExactMoments
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, MODELS, PARTICLES, model_name
from dkengine.runs import display
from dkengine.runs.exact_values import exact_or_unknown
from dkengine.runs.outdated import why_outdated
from dkengine.runs.stored_values import StoredValues
from dkengine.sampling import Estimate, Tally
from dkengine.sampling.checks import negativity_warnings, particle_warnings
from dkengine.sampling.error_bars import ErrorBars, error_bars
from dkengine.sampling.tally import PAIRED

# A moment's row: "model", "powers", "exact" and, once sampled, the estimates.
Row = dict[str, Any]


def exact_rows(experiment: Experiment, exact: ExactMoments) -> list[Row]:
    return [
        {"model": model, "powers": list(powers), "exact": float(value)}
        for model in MODELS
        if model in exact.values
        for powers, value in zip(experiment.moments, exact.values[model], strict=True)
    ]


def exact_mean_rows(exact: ExactMoments) -> list[Row]:
    return [
        {"model": model, "observation": m, "exact": float(value)}
        for model, values in exact.means.items()
        for m, value in enumerate(values, 1)
    ]


@dataclass(frozen=True)
class Goal:
    """Where a run stops: at `paths`, or sooner on reaching the relative error `tolerance`.

    It keeps the densities of `snapshots` paths.
    """

    paths: int
    tolerance: float | None = None
    snapshots: int = 0


@dataclass(frozen=True, eq=False, repr=False)
class RunData:
    """The numbers of a `Result`, which adds files and printing.

    `stored` is set by `open_result`, and `known_exact` by a run, which computes `exact` itself.
    """

    experiment: Experiment
    seed: int
    tally: Tally
    seconds: float = 0.0
    notes: tuple[str, ...] = ()
    goal: Goal | None = None
    observations: Mapping[str, Array] = field(default_factory=dict)
    snapshots: Mapping[str, Array] = field(default_factory=dict)
    stored: StoredValues | None = None
    known_exact: ExactMoments | None = None

    @property
    def models(self) -> tuple[str, ...]:
        """The models that were sampled."""
        return tuple(model for model in MODELS if self.tally.paths(model))

    @property
    def paths(self) -> int:
        """The number of paths. If it differs by model, as on the dashboard, the greatest."""
        return max(map(self.tally.paths, MODELS))

    @property
    def outdated(self) -> str:
        """Why a result from a file cannot be continued, or "" if it can.

        Its formulas read differently in this release, are refused, or cannot be checked. It then
        gives the stored numbers. For a file of release 0.1.0, the first use computes exact moments.
        """
        if self.stored is None:
            return ""
        if "_outdated" not in vars(self):  # `cached_property` would lock all results at once
            raw = (self.observations, self.snapshots)
            vars(self)["_outdated"] = why_outdated(self.stored, self.seed, self.tally, *raw)
        return vars(self)["_outdated"]

    @property
    def exact(self) -> ExactMoments:
        """The exact moments. They are NaN, with a warning, where they would cost too much."""
        if self.stored is None:
            return self.known_exact or exact_or_unknown(self.experiment)
        if self.stored.exact_is_verified or self.outdated:
            return self.stored.exact
        # The file's standard errors are the sample's own, and without these fields they stay so.
        exact = exact_or_unknown(self.experiment)
        return dataclasses.replace(exact, variances={}, spreads={}, non_gaussianity=None)

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.stored and self.outdated:
            found = (self.outdated, *self.stored.warnings)
        else:
            found = (*self.experiment.warnings, *self.exact.warnings, *self.notes)
            if PARTICLES in self.models:  # a file does not keep `notes` apart
                found += particle_warnings(self.experiment, self.tally.paths(PARTICLES))
            found += negativity_warnings(self.experiment, self.tally.squared_negative_norm)
        return tuple(dict.fromkeys((*found, *display.unreliable_note(self.rows()))))

    @property
    @np.errstate(under="ignore")
    def diagnostics(self) -> dict[str, float]:
        """Mass, particles per cell and the negative part, as far as the models give them."""
        if self.stored and self.outdated:
            return dict(self.stored.diagnostics)
        found = self.tally.diagnostics()
        if not set(self.models) & set(EQUATIONS):
            del found["mass_error"]
        return {name: value for name, value in found.items() if not math.isnan(value)}

    @np.errstate(under="ignore")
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
        """Whether both equations ran, and give a paired estimate of some moment."""
        if self.tally.paths(PAIRED) and PAIRED in self.tally.joint:
            return not np.isnan(self.error_bars(PAIRED).value).all()
        return self.tally.paths(PAIRED) > 0 and not np.isnan(self.exact.values[LINEARISED]).any()

    def paired(self) -> Estimate | None:
        """Dean–Kawasaki's moments by the paired estimator, if both equations ran.

        With an interaction they are NaN where pairing does not lower the error.
        """
        return Estimate(*self.error_bars(PAIRED)[:2]) if self.is_paired else None

    def mean(self, model: str = DEAN_KAWASAKI) -> Estimate:
        """(value, standard_error) of E X_m, as arrays over the observations."""
        offset, error = self.tally.mean_offsets(model := model_name(model))
        centres = self.exact.means[model]
        if self.experiment.interaction is not None:  # unknown means give way to the mean field's
            centres = np.where(np.isnan(centres), self.exact.means[LINEARISED], centres)
        return Estimate(centres + offset, error)

    def mean_rows(self) -> list[Row]:
        """One plain row for each model and observation, as `--json` prints them under `means`."""
        rows = exact_mean_rows(self.exact)
        for row in rows:
            if row["model"] in self.models:
                value, error = (x[row["observation"] - 1] for x in self.mean(row["model"]))
                row |= {"estimate": float(value), "standard_error": float(error)}
        return rows

    def rows(self) -> list[Row]:
        """One plain row for each model and moment, as `--json` prints them."""
        rows = exact_rows(self.experiment, self.exact)
        for model in self.models:
            columns = {"": self.error_bars(model)}
            if model == DEAN_KAWASAKI and self.is_paired:
                columns["paired_"] = self.error_bars(PAIRED)
            for k, row in enumerate(row for row in rows if row["model"] == model):
                for prefix, (value, error, reliable) in columns.items():
                    if prefix and PAIRED in self.tally.joint and np.isnan(value[k]):
                        continue
                    row[f"{prefix}estimate"] = float(value[k])
                    row[f"{prefix}standard_error"] = float(error[k])
                    row[f"{prefix}reliable"] = bool(reliable[k])
        return rows
