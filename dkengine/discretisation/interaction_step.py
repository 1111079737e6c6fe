"""How long a time step an interaction allows, given that the drift is explicit.

In the uniform state the limit is exact. Clusters lower it, and there it is estimated from the
speed U and the curvature κ of the drift, and from the peak density, in the states of
`settled_states`. The factors below come from trial runs, and leave a margin.
"""

import math
from collections.abc import Iterator

import numpy as np

from dkengine.discretisation.scheme_waves import scheme_waves
from dkengine.discretisation.settled_states import State, likely_states
from dkengine.discretisation.uniform_state import UniformState, first_greatest
from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.resources.cache import cached_by_size

BY_SPEED = 0.7  # times D/U², or h/U if that is longer
BY_CURVATURE = 0.5  # times 1/κ
BY_ATTRACTION = 0.2  # over the greatest rate −k²ρŴ, since noise can gather what is stable
BY_DENSITY = 0.6  # times the limit of a uniform state with the peak density


def _limits(experiment: Experiment, state: State, reach: float) -> Iterator[float]:
    diffusion, grid = experiment.diffusion, experiment.grid
    yield BY_DENSITY * scheme_waves(experiment).longest_step(
        diffusion, float(state.mesh.smoothed(state.density, reach).max())
    )
    if state.curvature:
        yield BY_CURVATURE / state.curvature
    if squared := np.max(sum(np.square(u) for u in state.velocity)):
        crossings = sum(np.abs(u) / h for u, h in zip(state.velocity, grid.spacings, strict=True))
        yield BY_SPEED * max(diffusion / squared, 1 / (grid.refinement * np.max(crossings)))


@cached_by_size()
def step_limit(experiment: Experiment) -> float:
    """The estimate of the longest step that is safe. It is infinite without an interaction."""
    if not experiment.dynamics.interacts:
        return math.inf
    uniform = UniformState(experiment)
    k = uniform.spectrum.wavenumbers
    rates = k**2 * uniform.spectrum.coupling
    # The stiffest wave feels the density averaged over about its own length.
    reach = 1 / k[first_greatest(rates)]
    limits = [dt for s in likely_states(experiment) for dt in _limits(experiment, s, reach)]
    if rates.min() < 0:
        limits.append(BY_ATTRACTION / -rates.min())
    exact = scheme_waves(experiment).longest_step(experiment.diffusion)
    return float(min(BY_DENSITY * exact, *limits))


def _divides(dt: float, times: list[float]) -> bool:
    return all(math.isclose(time / dt, round(time / dt), rel_tol=1e-10) for time in times)


def stable_dt(experiment: Experiment) -> float:
    """A round step within `step_limit`, of which every observed time is a multiple."""
    if not math.isfinite(limit := step_limit(experiment)):
        return limit
    times = [observation.time for observation in experiment.observe]
    exponent = math.floor(math.log10(limit))
    for power in (exponent, exponent - 1):
        for digits in (5, 4, 2.5, 2, 1):
            if limit / 5 <= (dt := float(f"{digits}e{power}")) <= limit and _divides(dt, times):
                return dt
    unit = experiment.dt * math.gcd(*experiment.observation_steps)
    return float(f"{unit / math.ceil(unit / limit):.12g}")


def check_interaction_step(experiment: Experiment) -> None:
    """Refuses a step at which the uniform state, if it is steady, blows up by itself."""
    dynamics = experiment.dynamics
    if not (dynamics.interacts and dynamics.keeps_uniform):
        return
    if experiment.dt > (longest := scheme_waves(experiment).longest_step(dynamics.diffusion)):
        raise InputError(
            "dt",
            f"{experiment.dt:g} is too long for this interaction: above {longest:.3g} the scheme "
            f"blows up even from a uniform density; use dt = {stable_dt(experiment):.12g}",
        )
