"""The structure factor: how strongly each wave along x fluctuates, at the last observation."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from dkengine.discretisation import discretise
from dkengine.exact import exact_seconds, structure
from dkengine.exact.power_series import alone
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import EQUATIONS, MODELS, PARTICLES
from dkengine.sampling import sample_fields
from dkengine.sampling.error_bars import PATHS_PER_SQUARED_SKEWNESS
from dkengine.sampling.tally import Mean
from dkengine.studies.sampling_plan import PathRange, SamplingPlan, is_resolved, upper_bound
from dkengine.studies.study import Study
from dkengine.studies.sweep_axes import schemes_axis
from dkengine.studies.time_budget import TimeBudget

FIELD_VALUES = 2**20  # paths times nodes in one slice
ROUNDING = 1e-8  # of a sampled S(k), since paths are stepped in single precision
RELIABLE_PATHS = 8 * PATHS_PER_SQUARED_SKEWNESS  # a squared Gaussian has the skewness √8
MAX_PARTICLE_PATHS = 128  # in one slice: each histogram of particles is set up by itself
NOT_FREE = (
    "This study does not apply with walls or a drift: they mix the waves, so that no wave has a "
    "fluctuation of its own. Use a periodic box without a potential or a force."
)
INTERACTING = (
    "This study does not apply with an interaction, since its exact curves are those of "
    "independent particles. dk.time_series and dkengine series sample S(k), beside its theory."
)


def exact(experiment: Experiment, budget: TimeBudget, schemes: Any = None) -> xr.Dataset:
    """The particles are counted on the nodes, as the equations are."""
    names = schemes_axis(schemes, [experiment.scheme, "fd2", "fv"])
    k, time = structure.wavenumbers(experiment.grid.cells[0]), experiment.steps * experiment.dt
    experiment = experiment.replace(moments=[alone(0, 2, len(experiment.observe))])
    curves = np.full((len(MODELS), len(names), len(k)), np.nan)
    equilibrium = np.full(curves.shape[1:], np.nan)
    applies, unit = experiment.has_fourier_modes, experiment.geometry.wavenumbers[0]
    for n, name in enumerate(names if applies else ()):
        point = budget.vary(experiment, scheme=name)
        if point and budget.try_spend(2 * exact_seconds(point), name):
            operators = discretise(point).grid_operators
            curves[:, n] = structure.scheme_structure(point)
            curves[MODELS.index(PARTICLES), n] = structure.particle_waves(point)[0]
            equilibrium[n] = structure.equilibrium_structure(operators)
            if np.isnan(curves[:, n]).any():
                budget.note(f"For {name}, the particles' S(k) is left out at so early a time.")
    budget.note(
        f"The start is not random, so the longest waves have not reached equilibrium by T = "
        f"{time:g}: the particles' S(k) is about 1 − exp(−2Dk²T), whatever the datum."
        if applies
        else (INTERACTING if experiment.dynamics.interacts else NOT_FREE)
    )
    k = k if unit == 1 else k * unit
    return xr.Dataset(
        {
            "exact": (("model", "scheme", "k"), curves),
            "equilibrium": (("scheme", "k"), equilibrium),
        },
        {
            "model": list(MODELS),
            "scheme": names,
            "k": k,
            "kh": ("k", k * experiment.grid.spacings[0]),
        },
        {"time": time},
    )


def _powers(
    point: Experiment, seed: int, models: tuple[str, ...], batch: PathRange
) -> dict[str, Array]:
    """N |amplitude − its exact mean|² by model, as [k, path]."""
    discretisation, step = discretise(point), point.steps
    operators, found = discretisation.grid_operators, {}
    for model, fields in sample_fields(point, seed, models, *batch, [step]).items():
        fields = fields.reshape(batch.size, -1)
        if model == PARTICLES:
            mean = structure.particle_waves(point)[1]
            waves = structure.amplitudes(operators, fields * operators.grid.node_volume) - mean
        else:
            loads = (fields - discretisation.mean_field(step, step + 1)) @ operators.mass
            waves = structure.amplitudes(operators, loads)
        found[model] = point.particles * abs(waves.T) ** 2
    return found


def sample(experiment: Experiment, exact: xr.Dataset, plan: SamplingPlan) -> Iterator[xr.Dataset]:
    """Adds the running S(k): of both equations for every scheme, of the particles for the first."""
    known = np.flatnonzero(exact.equilibrium.notnull().all("k")).tolist()
    points = {n: experiment.replace(scheme=exact.scheme.item(n)) for n in known}
    sizes: dict[tuple[int, tuple[str, ...]], int] = {}
    for n, point in points.items():
        most = max(16, FIELD_VALUES // point.nodes // 16 * 16)
        sizes[n, EQUATIONS] = min(plan.slice_size(point, EQUATIONS), most)
        if n == known[0] and exact.exact.sel(model=PARTICLES)[n].notnull().all():
            particle_paths = plan.slice_size(point, (PARTICLES,)) // 2
            sizes[n, (PARTICLES,)] = min(particle_paths, most, MAX_PARTICLE_PATHS)
    means: dict[tuple[int, int], Mean] = {}
    value, error = np.full((2, *exact.exact.shape), np.nan)
    paths, dims = np.zeros(value.shape[:2], int), exact.exact.dims

    def so_far() -> xr.Dataset:
        reliable = np.broadcast_to(paths[..., None] >= RELIABLE_PATHS, value.shape).copy()
        resolved = is_resolved(value, error, paths[..., None]) & (value > ROUNDING) & reliable
        return exact.assign(
            sampled=(dims, value.copy()),
            standard_error=(dims, error.copy()),
            reliable=(dims, reliable),
            resolved=(dims, resolved),
            upper_bound=(dims, upper_bound(value, error)),
            paths=(dims[:2], paths.copy()),
        )

    yield so_far()
    for (n, models), batch in plan.slices(sizes):
        for model, samples in _powers(points[n], plan.seed, models, batch).items():
            index, mean = (MODELS.index(model), n), Mean.of(samples)
            means[index] = means[index].merge(mean) if index in means else mean
            (value[index], error[index]), paths[index] = means[index].estimate(), means[index].paths
        yield so_far()


structure_factor = Study(
    "structure-factor",
    "Structure factor",
    "Particles and fv fluctuate equally in every wave; fd2 damps the short ones by cos²(kh/2).",
    exact,
    sample,
    needs_exact_moments=False,
    needs_grid=True,
)
