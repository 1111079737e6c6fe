"""The exact moments of an experiment."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from dkengine.discretisation import discretise
from dkengine.exact.growth import growth_warning
from dkengine.exact.pair_covariance import pair_covariance
from dkengine.exact.particle_cumulants import means_with_errors, why_out_of_reach
from dkengine.exact.power_series import Powers
from dkengine.exact.resolution_check import resolution_warnings
from dkengine.exact.solution import Solution, solve
from dkengine.exact.spread import non_gaussianity
from dkengine.experiment import Experiment, Source, as_experiment
from dkengine.grid import Array
from dkengine.models import EQUATIONS, LINEARISED, MODELS, PARTICLES, model_names

if TYPE_CHECKING:
    import xarray as xr

ROUGH = 1e-3  # an accuracy worse than this is worth a warning
ROUGH_MEAN = 0.02  # and so is an error in a mean of this many standard deviations
ONLY_LINEARISED = "With an interaction, only the linearised equation has exact values."


def label(powers: Powers) -> str:
    """A moment's name in tables and coordinates: "(2,1)"."""
    return f"({','.join(map(str, powers))})"


def exact_means(experiment: Experiment, model: str) -> Array:
    """E X_m. NaN where it would cost too much, or is not known because the particles interact."""
    if experiment.dynamics.interacts and model != LINEARISED:
        return np.full(len(experiment.observe), np.nan)
    if model != PARTICLES:
        return discretise(experiment).means
    means = means_with_errors(experiment)
    return np.full(len(experiment.observe), np.nan) if means is None else means.values


@dataclass(frozen=True, eq=False, repr=False)
class ExactMoments(Solution):
    """E ∏ (X_m − E X_m)^(j_m) for each model, unscaled, in the order of `experiment.moments`.

    The equations' values leave out one thing, the negative part of ρ. They are otherwise exact to
    rounding. The particles' come from a quadrature, or in a meshed region from finer elements.
    Their relative error is about `accuracy`.
    With an interaction only the linearised equation has exact values. The others' are NaN.

    The other fields serve error bars and warnings, and are empty where they are not known.

    variances        of each observation by model; zero for one that is in no moment
    spreads          of one path's product by model, over the moments, if X were Gaussian;
                     NaN for the equations where the mean field goes negative
    non_gaussianity  over the moments: the greatest squared skewness or excess kurtosis of X
    """

    non_gaussianity: Array | None = None

    @property
    @np.errstate(under="ignore")
    def means(self) -> dict[str, Array]:
        """E X_m for each model, over the observations. NaN where it is not known."""
        return {model: exact_means(self.experiment, model) for model in self.values}

    @property
    @np.errstate(under="ignore")
    def warnings(self) -> tuple[str, ...]:
        equations = any(model in EQUATIONS for model in self.values)
        found = discretise(self.experiment).warnings if equations else ()
        found += resolution_warnings(self.experiment, equations, self)
        if not self.experiment.dynamics.interacts:
            return (*found, *self._particle_warnings())
        if LINEARISED in self.variances:
            found += growth_warning(self.experiment, pair_covariance(self.experiment, False))
        return found

    def _particle_warnings(self) -> Iterator[str]:
        drifts = not self.experiment.dynamics.is_free
        centred = drifts and self.experiment.geometry.region is None
        if np.isnan(self.accuracy) and self.variances:
            yield (
                "The particles' exact moments are left out: they would take too long, "
                f"since {why_out_of_reach(self.experiment)}."
            )
        if self.accuracy > ROUGH:
            yield (
                f"The particles' exact moments are accurate only to about {self.accuracy:.0e}, "
                f"relative: {'the drift is strong or has fine detail, ' * drifts}"
                f"{'the mesh is too large to refine, ' * bool(self.experiment.geometry.region)}"
                "a test function has jumps or fine detail, or a time is very short. "
                "Smoother test functions, or times further apart, do better."
            )
        if (
            centred
            and PARTICLES in self.variances
            and (means := means_with_errors(self.experiment))
        ):
            deviations = np.sqrt(abs(np.fmax.reduce(list(self.variances.values()))))
            errors = means.errors / np.where(deviations > 0, deviations, np.inf)
            if errors.max() > ROUGH_MEAN:
                yield (
                    f"The particles' exact mean of X{errors.argmax() + 1} is accurate only to "
                    f"about {errors.max():.1g} standard deviations. Their samples are centred on "
                    "it, so their sampled moments may be off. Use smoother functions or fewer "
                    "particles."
                )

    def to_xarray(self) -> "xr.Dataset":
        import xarray as xr

        return xr.Dataset(
            {"exact": (("model", "moment"), np.array(list(self.values.values())))},
            {"model": list(self.values), "moment": [label(j) for j in self.experiment.moments]},
            {"experiment": self.experiment.to_toml(), "accuracy": self.accuracy},
        )

    def _rows(self) -> list[list[str]]:
        return [["moment", *self.values]] + [
            [label(j), *(f"{values[n]:.6e}".replace("nan", "?") for values in self.values.values())]
            for n, j in enumerate(self.experiment.moments)
        ]

    def __repr__(self) -> str:
        lines = ["".join(f"{cell:>19}" for cell in row) for row in self._rows()]
        warnings = (*self.experiment.warnings, *self.warnings)
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in warnings)])

    def _repr_html_(self) -> str:
        from html import escape

        head, *body = self._rows()
        rows = [f"<th>{'</th><th>'.join(head)}</th>"]
        rows += [f"<td>{'</td><td>'.join(row)}</td>" for row in body]
        warnings = (*self.experiment.warnings, *self.warnings)
        notes = "".join(f"<p>{escape(warning)}</p>" for warning in warnings)
        return f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>{notes}"


@lru_cache(maxsize=256)
def _exact_moments(experiment: Experiment, models: tuple[str, ...], limit: bool) -> ExactMoments:
    solution = solve(experiment, models, limit)
    return ExactMoments(**vars(solution), non_gaussianity=non_gaussianity(experiment))


@np.errstate(under="ignore")
def exact_moments(
    experiment: Source, models: Iterable[str] = MODELS, limit: bool = False
) -> ExactMoments:
    """The moments E ∏ (X_m − E X_m)^(j_m) of each model, with no sampling.

    experiment  an `Experiment`, a preset's name or the path of an experiment file
    models      by default all three; the particles alone take no time steps, and so are quick
    limit       give the equations' moments as dt → 0 instead
    """
    return _exact_moments(as_experiment(experiment), model_names(models), limit)
