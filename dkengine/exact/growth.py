"""How far the linearised equation has grown past an instability, and what rounding then leaves."""

import math
from typing import Any

import numpy as np

from dkengine.discretisation import discretise
from dkengine.discretisation.precision import precision_for
from dkengine.exact.pair_covariance import PairCovariance
from dkengine.experiment import Experiment
from dkengine.grid import Array

MOST_ROUNDING = 1e-3  # of an observation's standard deviation
HEADROOM = 1e4  # between a typical value and overflow, for the tails and the FFT's sums
UNBOUNDED = 10  # times the fluctuations of independent particles


def _relative_sizes(experiment: Experiment, covariance: PairCovariance) -> Array:
    """At each observation's time, the root mean square of ρ − ρ̄ over the mean density."""
    shared = discretise(experiment)
    weights, masses = shared.observation_weights, shared.operators.node_weights
    norms = np.linalg.norm(weights - np.outer(weights.sum(axis=1), masses / masses.sum()), axis=1)
    sizes = covariance.rough_deviations / np.where(norms > 0, norms, np.inf)
    return np.nan_to_num(sizes * experiment.geometry.volume, nan=np.inf, posinf=np.inf)


@np.errstate(all="ignore")
def lost_in_rounding(experiment: Experiment, covariance: PairCovariance, dtype: type) -> Array:
    """For each observation, whether it overflows `dtype`, or is swamped by modes that grew more."""
    numbers: Any = np.finfo(dtype)
    deviations = np.sqrt(np.abs(np.diag(covariance.matrix)))
    state = _relative_sizes(experiment, covariance) * math.sqrt(experiment.particles)
    resolved = numbers.eps * covariance.rough_deviations <= MOST_ROUNDING * deviations
    return ~(resolved & np.isfinite(deviations) & (HEADROOM * state < float(numbers.max)))


@np.errstate(all="ignore")
def growth_warning(experiment: Experiment, covariance: PairCovariance) -> tuple[str, ...]:
    size, found = _relative_sizes(experiment, covariance).max(), []
    if size > max(1, UNBOUNDED * math.sqrt(experiment.nodes / experiment.particles)):
        rounded = float(f"{size:.2g}")
        reach = f"reach {rounded:g} times the mean density" if size < math.inf else "overflow"
        found.append(
            f"The linearised equation grows without bound: its fluctuations {reach}. It no "
            "longer describes the particles. The other models are not affected."
        )
    if (lost := lost_in_rounding(experiment, covariance, precision_for(experiment))).any():
        names = ", ".join(f"X{m + 1}" for m in np.flatnonzero(lost))
        found.append(
            f"The linearised estimates for {names} are left out, since rounding or overflow "
            "spoils them; observe at an earlier time."
        )
    return (" ".join(found),) if found else ()
