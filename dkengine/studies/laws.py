"""Whole laws: the density of √N (X − E X), and the weak distances of the paper's Theorem 1."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from dkengine.discretisation import FEW_PARTICLES, discretise
from dkengine.exact.characteristic_functions import DEVIATIONS, POINTS, Laws, Observable
from dkengine.exact.distances import weak_distance
from dkengine.exact.particle_cumulants import TooCostlyError
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import EQUATIONS, LINEARISED, MODELS, PARTICLES
from dkengine.sampling import sample_batch
from dkengine.schemes import NodeSet
from dkengine.studies.sampling_plan import SamplingPlan, is_resolved, upper_bound
from dkengine.studies.slopes import fitted_slope
from dkengine.studies.study import Study
from dkengine.studies.sweep_axes import cell_widths, cells_axis, particles_axis, size_of
from dkengine.studies.time_budget import TimeBudget, describe
from dkengine.validation.values import whole_number

ORDERS = (1, 3, 5)
SHOWN = slice(POINTS // 2 - 384, POINTS // 2 + 385, 3)  # 4.5 deviations on either side
BINS = 36
JOINT_PATHS = 1000
DISTANCE_SECONDS = 0.04  # for the distances at one point


def _laws(
    point: Experiment, observation: int, budget: TimeBudget, known: dict[NodeSet, Observable]
) -> Laws:
    """The laws at one point of a sweep; empty if they are past the limit on work."""
    nodes = point.node_set
    observable = known.get(nodes) or Observable(point, observation)
    seconds = DISTANCE_SECONDS + (nodes not in known) * observable.seconds()
    if budget.try_spend(seconds, describe(**size_of(point), particles=point.particles)):
        known[nodes] = observable
        try:
            return observable.laws(discretise(point).start)
        except TooCostlyError as error:
            budget.note(f"The laws are left out: {error.problem}.")
    return Laws(np.linspace(-DEVIATIONS, DEVIATIONS, POINTS, endpoint=False), {}, {}, ())


def _distances(laws: Laws, budget: TimeBudget) -> Array:
    found = np.array([[weak_distance(laws, model, j) for j in ORDERS] for model in EQUATIONS])
    if laws.problems or (laws.characteristic and np.isnan(found).any()):
        budget.note(
            "Distances are left out where a law cannot be computed or where they are below its "
            "accuracy; d₋₃ and d₋₅ also need a standard deviation of √N X from 0.01 to 100."
        )
    return found


def exact(
    experiment: Experiment,
    budget: TimeBudget,
    observation: int = 1,
    particles: Any = None,
    cells: Any = None,
) -> xr.Dataset:
    """`observation` counts from 1."""
    observation = whole_number(observation, "observation", 1, len(experiment.observe))
    known: dict[NodeSet, Observable] = {}
    laws = _laws(experiment, observation - 1, budget, known)
    for text in laws.problems:
        budget.note(text)
    density = np.array([laws.density(model)[SHOWN] for model in MODELS])
    data = xr.Dataset(
        {
            "density": (("model", "y"), density),
            "difference": (("model", "y"), density - density[MODELS.index(PARTICLES)]),
        },
        {"model": list(MODELS), "equation": list(EQUATIONS), "y": laws.y[SHOWN]},
        {"observation": observation},
    )
    sweeps = {
        "n": ("particles", particles_axis(experiment, particles, count=5)),
        "h": ("cells", cells_axis(experiment, cells, stride=2 if experiment.dimension == 1 else 1)),
    }
    for symbol, (field, values) in sweeps.items():
        distances = np.full((len(EQUATIONS), len(ORDERS), len(values)), np.nan)
        for n, value in enumerate(values):
            if point := budget.vary(experiment, **{field: value}):
                distances[..., n] = _distances(_laws(point, observation - 1, budget, known), budget)
        data.coords[field] = values
        data[f"distance_against_{symbol}"] = (("equation", "order", field), distances)
    data = data.assign_coords(order=list(ORDERS), h=cell_widths(experiment, sweeps["h"][1]))
    data["slope_in_n"] = fitted_slope(data.particles, data.distance_against_n)
    data["slope_in_h"] = fitted_slope(data.h, data.distance_against_h)
    if data.slope_in_n.sel(equation=LINEARISED, order=1) > -0.4:
        scheme = "fd6" if all(experiment.geometry.periodic) else "fe2"
        if experiment.mesh or experiment.node_set.refinement > 1:
            scheme = "fe4"
        what, finer = ("mesh", "A finer one") if experiment.mesh else ("grid", "More cells")
        budget.note(
            f"The {what}'s error hides the linearised model's N^(−1/2) at large N. "
            f"{finer}, or a scheme of high order such as {scheme}, may show it."
        )
    if known and discretise(experiment).particles_per_cell < FEW_PARTICLES:
        budget.note("The emptiest cell has few particles, and the exact laws leave out ρ⁻.")
    return data


def sample(experiment: Experiment, exact: xr.Dataset, plan: SamplingPlan) -> Iterator[xr.Dataset]:
    """Adds histograms and, with a second observation, the first paths' joint values."""
    own, count = int(exact.attrs["observation"]) - 1, len(experiment.observe)
    pair = [own, *[m for m in range(count) if m != own][:1]]
    edges = np.linspace(exact.y.values[0], exact.y.values[-1], BINS + 1)
    exact = exact.assign_coords(bin=(edges[1:] + edges[:-1]) / 2, observed=np.add(pair, 1))
    hits, paths = np.zeros((len(MODELS), BINS)), np.zeros(len(MODELS), int)
    joint = np.full((len(MODELS), JOINT_PATHS, len(pair)), np.nan)
    sizes = {models: plan.slice_size(experiment, models) for models in (EQUATIONS, (PARTICLES,))}

    def so_far() -> xr.Dataset:
        n, width = np.where(paths > 0, paths, np.nan)[:, None], edges[1] - edges[0]
        density, error = hits / n / width, np.sqrt(hits * (1 - hits / n)) / n / width
        dims = ("model", "bin")
        return exact.assign(
            sampled_density=(dims, density),
            standard_error=(dims, error),
            resolved=(dims, is_resolved(density, error, n)),
            upper_bound=(dims, np.maximum(upper_bound(density, error), 3 / n / width)),
            joint=(("model", "path", "observed"), joint.copy()),
            paths=("model", paths.copy()),
        )

    yield so_far()
    for models, batch in plan.slices(sizes):
        for model, x in sample_batch(experiment, plan.seed, models, *batch).observations.items():
            row, y = MODELS.index(model), np.sqrt(experiment.particles) * x[:, pair]
            hits[row] += np.histogram(y[:, 0], edges)[0]
            free_rows = joint[row, paths[row] : paths[row] + batch.size]
            free_rows[:] = y[: len(free_rows)]
            paths[row] += batch.size
        yield so_far()


whole_laws = Study(
    "whole-laws",
    "Whole laws",
    "Dean–Kawasaki has the particles' law up to the grid's error; linearised, only to N^(−1/2).",
    exact,
    sample,
)
