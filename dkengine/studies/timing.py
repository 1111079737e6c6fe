"""The measured cost of a path, and the N at which particles cost more than the equation."""

import math
import time
from collections.abc import Iterator

import numpy as np
import xarray as xr

from dkengine.exact.flows import has_heat_kernel
from dkengine.experiment import Experiment
from dkengine.models import DEAN_KAWASAKI, PARTICLES
from dkengine.sampling import sample_batch
from dkengine.sampling.drifting import particle_steps
from dkengine.sampling.tally import Mean
from dkengine.studies.sampling_plan import SamplingPlan

TIMED = (PARTICLES, DEAN_KAWASAKI)
PROBE = 2**15  # particles that are timed; their cost is in proportion to N
STEPPED_PROBE = 2**11  # with a drift or in a region, where each takes many steps
UNSAMPLED = "The crossing cannot be measured, since the particles or the equation are not sampled."
REPEATS = 4  # after one untimed slice, which may compile or build tables


def _advice(particles: int, crossing: float, error: float) -> str:
    if not (0 < crossing < math.inf and math.isfinite(error)):
        return "The crossing is not measured yet."
    digits = min(1 - math.floor(math.log10(error or 1)), 0)  # two of the error's, and no decimals
    cheaper = "the equation is" if particles > crossing else "the particles are"
    return (
        f"The costs cross at N = {round(crossing, digits):,.0f} ± {round(error, digits):,.0f}. "
        f"At N = {particles:,}, {cheaper} cheaper."
    )


def _costs(experiment: Experiment, seconds: dict[str, list[float]]) -> xr.Dataset:
    value, error = np.full((2, len(TIMED)), np.nan)
    for n, model in enumerate(TIMED):
        if seconds[model]:
            (value[n],), (error[n],) = Mean.of(np.array([seconds[model]])).estimate()
    with np.errstate(divide="ignore", invalid="ignore"):  # a coarse clock may read zero
        crossing = experiment.particles * value[1] / value[0]
        crossing_error = crossing * np.linalg.norm(error / value)
    return xr.Dataset(
        {
            "seconds_per_path": ("model", value),
            "seconds_per_path_standard_error": ("model", error),
            "crossing": crossing,
            "crossing_standard_error": crossing_error,
            "cost_advice": _advice(experiment.particles, crossing, crossing_error),
        },
        {"model": list(TIMED)},
    )


def _work(experiment: Experiment) -> int:
    """The particles' cost, up to a factor. With a drift, more of them also take shorter steps."""
    return experiment.particles * max(1, particle_steps(experiment))


def path_costs(experiment: Experiment, plan: SamplingPlan) -> Iterator[xr.Dataset]:
    """Processor time for one path of each, first unknown and then measured slice by slice."""
    count = PROBE if has_heat_kernel(experiment) else STEPPED_PROBE
    probes = {PARTICLES: experiment.replace(particles=count), DEAN_KAWASAKI: experiment}
    seconds: dict[str, list[float]] = {model: [] for model in TIMED}
    sizes = {model: plan.slice_size(probe, [model]) for model, probe in probes.items()}
    advice = {} if all(sizes.values()) else {"cost_advice": UNSAMPLED}
    yield _costs(experiment, seconds).assign(advice)
    for repeat in range(REPEATS + 1):
        for model in filter(sizes.__getitem__, TIMED):
            start = time.thread_time()
            sample_batch(probes[model], plan.seed, [model], 0, sizes[model])
            each = (time.thread_time() - start) / sizes[model]
            if repeat:
                seconds[model].append(each * _work(experiment) / _work(probes[model]))
            yield _costs(experiment, seconds).assign(advice)
