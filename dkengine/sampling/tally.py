"""Running moments, in memory that does not grow with the paths.

Observations are centred on their exact means, so each moment is a plain mean over independent
paths: batches merge. With an interaction the means of the particles and of Dean–Kawasaki are not
known, and their moments are `JointMoments`. So are the particles' in a meshed region, where both
their exact means and their steps have an error that N particles would magnify by √N.

`error_bars` turns a tally into the estimates that users see.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dkengine.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, LINEARISED, MODELS, PARTICLES
from dkengine.sampling.batches import Batch
from dkengine.sampling.joint_moments import JointMoments, products

PAIRED = "paired"  # Dean–Kawasaki's product minus the linearised one, on the same noise
NEGATIVITY = "negativity"  # whether ρ went negative, and sup ‖ρ⁻‖²
SERIES = (*MODELS, PAIRED)
OBSERVED = {model: f"observations of {model}" for model in MODELS}  # X − E X itself
# With an interaction: the models in each series of joint moments.
JOINT = {PARTICLES: (PARTICLES,), DEAN_KAWASAKI: (DEAN_KAWASAKI,), PAIRED: EQUATIONS}
JOINT_FIELDS = ("centres", "mean", "squares")


class Estimate(NamedTuple):
    value: Array
    standard_error: Array


class Mean(NamedTuple):
    """A running mean, merged as by Chan, Golub and LeVeque."""

    paths: int
    mean: Array
    squares: Array  # Σ (sample − mean)²

    @classmethod
    def of(cls, samples: Array) -> "Mean":
        """From samples as [quantity, path]."""
        mean = samples.mean(axis=1)
        return cls(samples.shape[1], mean, np.square(samples - mean[:, None]).sum(axis=1))

    def merge(self, other: "Mean") -> "Mean":
        if not (self.paths and other.paths):
            return self if self.paths else other
        paths, gap = self.paths + other.paths, other.mean - self.mean
        squares = self.squares + other.squares + gap**2 * (self.paths * other.paths / paths)
        return Mean(paths, self.mean + gap * (other.paths / paths), squares)

    def estimate(self) -> Estimate:
        unknown = np.full_like(self.mean, np.nan)
        if self.paths < 2:
            return Estimate(self.mean if self.paths else unknown, unknown)
        error = np.sqrt(self.squares / (self.paths - 1) / self.paths)
        return Estimate(*np.where(np.isfinite(error), (self.mean, error), np.nan))


OBSERVED_ARRAYS = tuple(f"observed_{name}" for name in Mean._fields)


def _is_joint(experiment: Experiment) -> bool:
    """It goes by the key alone, since a stored W may be one that this release cannot read."""
    return experiment.interaction is not None


def _joint_series(experiment: Experiment) -> tuple[str, ...]:
    if _is_joint(experiment):
        return tuple(JOINT)
    return (PARTICLES,) if experiment.mesh and not experiment.mesh.fills_box else ()


def joint_array(series: str, name: str) -> str:
    """The key of one field of a series' joint moments in `Tally.to_arrays`."""
    return f"joint_{series.replace('-', '_')}_{name}"


@dataclass(frozen=True, eq=False)
class Tally:
    """`Tally(experiment)` is empty, and `a + b` holds the paths of both."""

    experiment: Experiment
    means: Mapping[str, Mean] = field(default_factory=dict)
    mass_error: float = 0.0
    joint: Mapping[str, JointMoments] = field(default_factory=dict)

    @classmethod
    @np.errstate(over="ignore", invalid="ignore")
    def of(cls, experiment: Experiment, batch: Batch) -> "Tally":
        if not batch.count:
            return cls(experiment)
        samples = {m: products(x, experiment.moments) for m, x in batch.observations.items()}
        samples |= {OBSERVED[m]: np.ascontiguousarray(x.T) for m, x in batch.observations.items()}
        if DEAN_KAWASAKI in samples:
            samples[NEGATIVITY] = np.array([batch.negativity > 0, batch.negativity])
            if LINEARISED in samples:
                samples[PAIRED] = samples[DEAN_KAWASAKI] - samples[LINEARISED]
        joint = {
            name: JointMoments.of(experiment.moments, *(batch.observations[m] for m in models))
            for name, models in JOINT.items()
            if name in samples and name in _joint_series(experiment)
        }
        means = {name: Mean.of(x) for name, x in samples.items() if name not in joint}
        return cls(experiment, means, batch.mass_error, joint)

    @np.errstate(over="ignore", invalid="ignore")
    def __add__(self, other: "Tally") -> "Tally":
        if other.experiment != self.experiment:
            raise ValueError("the paths of different experiments cannot be merged")
        names = {**self.means, **other.means}
        merged = {name: self._mean(name).merge(other._mean(name)) for name in names}
        names_of_joint = {**self.joint, **other.joint}
        joint = {name: self._joint(name).merge(other._joint(name)) for name in names_of_joint}
        return Tally(self.experiment, merged, max(self.mass_error, other.mass_error), joint)

    def _joint(self, name: str) -> JointMoments:
        return self.joint.get(name) or JointMoments.empty(self.experiment.moments, len(JOINT[name]))

    def _mean(self, name: str) -> Mean:
        if name in self.joint:
            with np.errstate(over="ignore", invalid="ignore"):
                return Mean(self.joint[name].paths, *self.joint[name].central())
        counted = self.experiment.observe if name in OBSERVED.values() else self.experiment.moments
        zeros = np.zeros(2 if name == NEGATIVITY else len(counted))
        return self.means.get(name, Mean(0, zeros, zeros))

    def only(self, models: tuple[str, ...]) -> "Tally":
        """The paths of these models alone."""
        names = {*models, NEGATIVITY} if DEAN_KAWASAKI in models else set(models)
        if {DEAN_KAWASAKI, LINEARISED} <= names:
            names.add(PAIRED)
        names |= {OBSERVED[model] for model in models}
        means = {name: mean for name, mean in self.means.items() if name in names}
        joint = {name: moments for name, moments in self.joint.items() if name in names}
        return Tally(self.experiment, means, self.mass_error, joint)

    def paths(self, model: str) -> int:
        return (self.joint.get(model) or self._mean(model)).paths

    def estimate(self, model: str) -> Estimate:
        """The experiment's moments. NaN stands for what too few paths cannot give."""
        return self._mean(model).estimate()

    def mean_offsets(self, model: str) -> Estimate:
        """The mean of `Batch.observations`. Paths from release 0.1.0 do not count."""
        return self._mean(OBSERVED[model]).estimate()

    def spread(self, model: str) -> Array:
        """The sample's standard deviation of one path's product, for each moment."""
        return self.estimate(model).standard_error * math.sqrt(self.paths(model))

    @property
    def squared_negative_norm(self) -> float:
        """The mean of sup ‖ρ⁻‖² over the Dean–Kawasaki paths."""
        return float(self._mean(NEGATIVITY).mean[1])

    def diagnostics(self) -> dict[str, float]:
        """The negative part's entries are NaN unless Dean–Kawasaki paths ran."""
        (fraction, square), (fraction_error, square_error) = self.estimate(NEGATIVITY)
        norm = math.sqrt(square)
        return {
            "mass_error": self.mass_error,
            "particles_per_cell": discretise(self.experiment).particles_per_cell,
            "negative_fraction": float(fraction),
            "negative_fraction_standard_error": float(fraction_error),
            "negative_norm": norm,
            "negative_norm_standard_error": float(square_error / (2 * norm if norm else 1)),
        }

    def to_arrays(self) -> dict[str, Array]:
        """Everything but the experiment. The first three run over `SERIES`, then the moments."""
        series = zip(*map(self._mean, SERIES), strict=True)
        observed = zip(*map(self._mean, OBSERVED.values()), strict=True)
        negativity = self._mean(NEGATIVITY)
        return {
            **dict(zip(Mean._fields, map(np.array, series), strict=True)),
            **dict(zip(OBSERVED_ARRAYS, map(np.array, observed), strict=True)),
            "negativity_mean": negativity.mean,
            "negativity_squares": negativity.squares,
            "mass_error": np.array(self.mass_error),
            **{
                joint_array(name, part): getattr(self._joint(name), part)
                for name in _joint_series(self.experiment)
                for part in JOINT_FIELDS
            },
        }

    @classmethod
    def from_arrays(cls, experiment: Experiment, arrays: Mapping[str, Array]) -> "Tally":
        """The inverse of `to_arrays`. Raises ValueError for arrays that it could not have made."""
        blank = cls(experiment).to_arrays()
        arrays = {**{name: blank[name] for name in OBSERVED_ARRAYS}, **arrays}  # 0.1.0 had none
        for name, empty in blank.items():
            given = arrays.get(name, np.array(np.nan))
            # With an interaction, the linearised equation may have overflowed.
            finite = np.isfinite(given).all() or (_is_joint(experiment) and name in arrays)
            if np.shape(given) != empty.shape or not finite:
                raise ValueError(f"the accumulator {name} does not fit the experiment")
        means: dict[str, Mean] = {}
        for names, columns in ((SERIES, Mean._fields), (OBSERVED.values(), OBSERVED_ARRAYS)):
            rows = zip(names, *(np.asarray(arrays[column]) for column in columns), strict=True)
            means |= {name: Mean(int(paths), mean, squares) for name, paths, mean, squares in rows}
        negativity = (np.asarray(arrays[f"negativity_{name}"]) for name in ("mean", "squares"))
        means[NEGATIVITY] = Mean(means[DEAN_KAWASAKI].paths, *negativity)
        if any(mean.paths < 0 or (mean.squares < 0).any() for mean in means.values()):
            raise ValueError("the accumulators hold a negative count or sum of squares")
        joint = {
            name: JointMoments(
                experiment.moments,
                means.pop(name).paths,
                *(np.asarray(arrays[joint_array(name, part)]) for part in JOINT_FIELDS),
            )
            for name in _joint_series(experiment)
        }
        return cls(experiment, means, float(arrays["mass_error"]), joint)
