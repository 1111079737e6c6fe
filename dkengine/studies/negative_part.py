"""Negativity: ρ goes below zero when cells hold few particles, and hardly ever when they hold many.

Nothing is known exactly about the supremum over a path. The exact curves are the linearised
equation's at its worst single time, and so bound that equation's own values from below.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr

from dkengine.discretisation import discretise
from dkengine.domain import Domain
from dkengine.exact import exact_seconds, pointwise_deviation
from dkengine.exact.pointwise import pointwise_seconds
from dkengine.exact.power_series import alone
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI
from dkengine.sampling import Tally, sample_batch
from dkengine.studies.comparison import with_max_particles
from dkengine.studies.sampling_plan import BOUND, SamplingPlan, is_resolved, upper_bound
from dkengine.studies.study import Study
from dkengine.studies.sweep_axes import whole_numbers
from dkengine.studies.time_budget import TimeBudget
from dkengine.validation import limits

TIMES = 12
SAFE = 4.6  # the default sweep ends where the mean field is this many standard deviations above 0
PER_CELL = (20, 100, 2000)  # particles per cell there: minimum, default and maximum
ROOTS = (0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.83, 0.91, 1.0)  # √(N / the last N)


def _mean_and_deviation(experiment: Experiment, budget: TimeBudget) -> Array | None:
    """ρ̄ and √N times the deviation of ρ, as [2, time, node]."""
    if experiment.dynamics.interacts:
        budget.note("The Gaussian curves are left out: they hold for independent particles only.")
        return None
    experiment = with_max_particles(experiment).replace(
        moments=[alone(0, 2, len(experiment.observe))]
    )
    discretisation = discretise(experiment)
    if experiment.has_fourier_modes:
        seconds = 2 * exact_seconds(experiment) * experiment.nodes / experiment.grid.cell_count
    else:
        seconds = pointwise_seconds(experiment, experiment.steps)
    if not experiment.steps or not budget.try_spend(seconds, "the Gaussian curves"):
        return None
    steps = np.unique(np.geomspace(1, experiment.steps, TIMES).round().astype(int))
    mean = np.concatenate([discretisation.mean_field(step, step + 1) for step in steps])
    deviation = pointwise_deviation(experiment, steps) * np.sqrt(experiment.particles)
    # Far from every particle both are rounding errors, and their ratio means nothing.
    return np.array([mean, np.where(deviation > 1e-5 * deviation.max(), deviation, np.nan)])


def _gaussian(fields: Array, particles: int, volumes: Array) -> tuple[float, float]:
    """The greatest P(ρ < 0) at one node and time, and the greatest E[‖ρ⁻‖²]^½ at one time."""
    mean, deviation = fields[0], fields[1] / np.sqrt(particles)
    z = mean / deviation
    squares = deviation**2 * ((1 + z**2) * ndtr(-z) - z * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
    return np.nanmax(ndtr(-z)), np.sqrt(max(np.nansum(volumes * squares, axis=1).max(), 0.0))


def _default_numbers(fields: Array | None, cells: int) -> list[int]:
    least, most = PER_CELL[0] * cells, PER_CELL[2] * cells
    top = float(PER_CELL[1] * cells)
    if fields is not None:
        top = (SAFE / max(np.nanmin(fields[0] / fields[1]), 1e-9)) ** 2
    return [max(1, round(np.clip(top, least, most) * root**2)) for root in ROOTS]


def exact(experiment: Experiment, budget: TimeBudget, particles: Any = None) -> xr.Dataset:
    cells = len(experiment.mesh.elements) if experiment.mesh else experiment.grid.cell_count
    fields = _mean_and_deviation(experiment, budget)
    numbers = np.array(whole_numbers(particles, "particles", _default_numbers(fields, cells)))
    volumes = experiment.node_set.node_volume * experiment.node_set.node_shares
    curves = np.full((3, len(numbers)), np.nan)
    for column, number in zip(curves.T, numbers.tolist(), strict=True):
        if point := budget.vary(experiment, particles=number):
            column[0] = discretise(point).particles_per_cell
            column[1:] = np.nan if fields is None else _gaussian(fields, number, volumes)
    if not experiment.steps:
        budget.note("Every observation is at time 0, so no step is taken. Observe later.")
    elif curves[0, -1] == 0:
        budget.note("The datum leaves cells empty, and ρ goes negative beside them at any N.")
    names = ("emptiest_cell", "gaussian_probability", "gaussian_norm")
    return xr.Dataset(
        {name: ("particles", curve) for name, curve in zip(names, curves, strict=True)},
        {
            "particles": numbers,
            "particles_per_cell": ("particles", numbers / cells),
            "root": (
                "particles",
                np.sqrt(numbers / cells * Domain.torus(experiment.dimension).volume),
            ),
        },
    )


def _decay(root: Array, norm: Array, error: Array) -> tuple[float, float]:
    """The rate c of norm ∝ exp(−c·root) by least squares, and its standard error."""
    if len(root) < 3:
        return np.nan, np.nan
    weights = (root - root.mean()) / np.sum((root - root.mean()) ** 2)
    return float(-weights @ np.log(norm)), float(np.linalg.norm(weights * error / norm))


def sample(experiment: Experiment, exact: xr.Dataset, plan: SamplingPlan) -> Iterator[xr.Dataset]:
    """Adds the share of Dean–Kawasaki paths that ever go negative, and E[sup ‖ρ⁻‖²]^½."""
    numbers, models = exact.particles.values.tolist(), (DEAN_KAWASAKI,)
    tallies = {
        n: Tally(experiment.replace(particles=number))
        for n, number in enumerate(numbers)
        if number <= limits.PARTICLES
    }
    sizes = {n: plan.slice_size(tally.experiment, models) for n, tally in tallies.items()}
    found, paths = np.full((2, 2, len(numbers)), np.nan), np.zeros(len(numbers), int)
    exact = exact.assign_coords(quantity=["probability", "norm"])

    def so_far() -> xr.Dataset:
        (value, error), dims = found.copy(), ("quantity", "particles")
        resolved, bound = is_resolved(value[0], error[0], paths), upper_bound(value, error)
        # Wilson's bound holds for rare events too. With no event, nothing bounds the norm.
        margin = BOUND**2 / np.maximum(paths, 1)
        spread = np.sqrt(margin * (value[0] * (1 - value[0]) + margin / 4))
        bound[0] = (value[0] + margin / 2 + spread) / (1 + margin)
        bound[1, value[0] == 0] = np.nan
        rate = _decay(exact.root.values[resolved], value[1, resolved], error[1, resolved])
        return exact.assign(
            sampled=(dims, value),
            standard_error=(dims, error),
            resolved=(dims, np.array([resolved, resolved])),
            upper_bound=(dims, bound),
            paths=("particles", paths.copy()),
            decay_rate=rate[0],
            decay_rate_standard_error=rate[1],
        )

    yield so_far()
    for n, batch in plan.slices(sizes):
        point = tallies[n].experiment
        tallies[n] += Tally.of(point, sample_batch(point, plan.seed, models, *batch))
        diagnostics = tallies[n].diagnostics()
        for row, name in enumerate(("negative_fraction", "negative_norm")):
            found[:, row, n] = diagnostics[name], diagnostics[f"{name}_standard_error"]
        paths[n] += batch.size
        yield so_far()


negativity = Study(
    "negativity",
    "Negativity",
    "With few particles per cell ρ goes negative; the negative part dies out exponentially or "
    "faster in √(N h^d).",
    exact,
    sample,
    needs_exact_moments=False,
)
