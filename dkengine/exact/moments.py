"""The exact moments of an experiment."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from dkengine.discretisation import discretise
from dkengine.exact.cost import check_cost
from dkengine.exact.cumulants import Cumulants
from dkengine.exact.equation_cumulants import equation_cumulants
from dkengine.exact.particle_cumulants import particle_cumulants
from dkengine.exact.power_series import Expansion, Powers, expansion_of
from dkengine.exact.spread import gaussian_spreads, non_gaussianity
from dkengine.experiment import Experiment, Source, as_experiment
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, MODELS, PARTICLES, model_names

if TYPE_CHECKING:
    import xarray as xr

SMALL = 0.01  # of its expected size: a smaller moment's accuracy is relative to that instead
ROUGH = 1e-3  # an accuracy worse than this is worth a warning


def label(powers: Powers) -> str:
    """A moment's name in tables and coordinates: "(2,1)"."""
    return f"({','.join(map(str, powers))})"


@dataclass(frozen=True, eq=False)
class ExactMoments:
    """E ∏ (X_m − E X_m)^(j_m) for each model, unscaled, in the order of `experiment.moments`.

    The equations' values leave out one thing, the negative part of ρ. They are otherwise exact to
    rounding. The particles' come from a quadrature, whose relative error is about `accuracy`.

    The other fields serve error bars and warnings, and are empty where they are not known.

    variances        of each observation by model; zero for one that is in no moment
    spreads          of one path's product by model, over the moments, if X were Gaussian
    non_gaussianity  over the moments: the greatest squared skewness or excess kurtosis of X
    """

    experiment: Experiment
    values: dict[str, Array]
    accuracy: float
    variances: dict[str, Array] = field(default_factory=dict)
    spreads: dict[str, Array] = field(default_factory=dict)
    non_gaussianity: Array | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        equations = any(model in EQUATIONS for model in self.values)
        found = discretise(self.experiment).warnings if equations else ()
        if self.accuracy > ROUGH:
            found += (
                f"The particles' exact moments are accurate only to about {self.accuracy:.0e}, "
                "relative: a test function has jumps or fine detail, or a time is very short. "
                "Smoother test functions, or times further apart, do better.",
            )
        return found

    def to_xarray(self) -> "xr.Dataset":
        import xarray as xr

        return xr.Dataset(
            {"exact": (("model", "moment"), np.array(list(self.values.values())))},
            {"model": list(self.values), "moment": [label(j) for j in self.experiment.moments]},
            {"experiment": self.experiment.to_toml(), "accuracy": self.accuracy},
        )

    def _rows(self) -> list[list[str]]:
        return [["moment", *self.values]] + [
            [label(j), *(f"{values[n]:.6e}" for values in self.values.values())]
            for n, j in enumerate(self.experiment.moments)
        ]

    def __repr__(self) -> str:
        return "\n".join("".join(f"{cell:>19}" for cell in row) for row in self._rows())

    def _repr_html_(self) -> str:
        from html import escape

        head, *body = self._rows()
        rows = [f"<th>{'</th><th>'.join(head)}</th>"]
        rows += [f"<td>{'</td><td>'.join(row)}</td>" for row in body]
        notes = "".join(f"<p>{escape(warning)}</p>" for warning in self.warnings)
        return f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>{notes}"


def _change(experiment: Experiment, fine: Cumulants, coarse: Cumulants) -> float:
    """The largest relative difference between the experiment's moments by the two."""
    powers, counts = experiment.moments, discretise(experiment).counts
    values = fine.moments(powers, counts)
    sizes = np.maximum(abs(values), SMALL * fine.sizes(powers, counts))
    changes = abs(values - coarse.moments(powers, counts))
    return max(float((changes / np.where(sizes > 0, sizes, 1.0)).max()), 1e-15)


def refined_particles(experiment: Experiment, expansion: Expansion) -> tuple[Cumulants, Cumulants]:
    """The particles' cumulants, refined for the experiment's moments, and the refinement before."""
    return particle_cumulants(experiment, expansion, partial(_change, experiment))


@lru_cache(maxsize=256)
def _exact_moments(experiment: Experiment, models: tuple[str, ...], limit: bool) -> ExactMoments:
    expansion, equations = expansion_of(experiment.moments), models != (PARTICLES,)
    check_cost(experiment, expansion, equations, limit)
    cumulants, accuracy = {}, 0.0
    if PARTICLES in models:
        cumulants[PARTICLES], coarse = refined_particles(experiment, expansion)
        accuracy = _change(experiment, cumulants[PARTICLES], coarse)
    if equations:
        cumulants[DEAN_KAWASAKI] = equation_cumulants(experiment, expansion, limit)
        cumulants[LINEARISED] = cumulants[DEAN_KAWASAKI].gaussian()
    counts = discretise(experiment).counts
    values = {model: cumulants[model].moments(experiment.moments, counts) for model in models}
    for array in values.values():
        array.flags.writeable = False
    covariances = {model: found.covariance(counts) for model, found in cumulants.items()}
    return ExactMoments(
        experiment,
        values,
        accuracy,
        {model: np.diag(covariance) for model, covariance in covariances.items()},
        {
            m: gaussian_spreads(covariance, experiment.moments)
            for m, covariance in covariances.items()
        },
        non_gaussianity(experiment),
    )


def exact_moments(
    experiment: Source, models: Iterable[str] = MODELS, limit: bool = False
) -> ExactMoments:
    """The moments of each model, with no sampling. With `limit`, those of the scheme as dt → 0."""
    return _exact_moments(as_experiment(experiment), model_names(models), limit)
