"""Sample paths as labelled arrays."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from dkengine.discretisation import discretise
from dkengine.errors import InputError
from dkengine.exact import resolution_warnings
from dkengine.experiment import Experiment, Source, as_experiment
from dkengine.experiment.resolution import step_of
from dkengine.grid import Array
from dkengine.models import DEAN_KAWASAKI
from dkengine.runs.raw_data import (
    MOST_PATHS,
    check_memory,
    field_coordinates,
    field_dimensions,
    observed_steps,
    with_box,
)
from dkengine.sampling import check_models, check_seed, sample_fields
from dkengine.sampling.checks import negativity_warnings
from dkengine.validation.values import real_number, whole_number

if TYPE_CHECKING:
    import xarray


def steps_at(experiment: Experiment, times: float | Iterable[float]) -> list[int]:
    """The steps of the user's `times`, in the same order."""
    checked = [real_number(t, "times") for t in (times if isinstance(times, Iterable) else [times])]
    if not checked or min(checked) < 0:
        raise InputError("times", "must be one or more times, from 0 on")
    return [step_of(time, experiment.dt, "times") for time in checked]


def last_step(experiment: Experiment, until: float | str | None) -> int:
    """The step of the user's `until`, by default that of the last observation."""
    if until is None:
        return experiment.steps
    if (time := real_number(until, "until")) <= 0:
        raise InputError("until", f"must be a time after 0, not {time:g}")
    return step_of(time, experiment.dt, "until")


def path_warnings(experiment: Experiment) -> tuple[str, ...]:
    of_the_grid = (*resolution_warnings(experiment), *discretise(experiment).warnings)
    return (*experiment.warnings, *of_the_grid)


@np.errstate(under="ignore")
def squared_negative_norms(experiment: Experiment, densities: Array) -> Array:
    """‖ρ⁻‖² of densities on a grid, whose axes are the last ones."""
    space = tuple(range(-experiment.dimension, 0))
    return experiment.grid.node_volume * np.square(np.minimum(densities, 0.0)).sum(axis=space)


@np.errstate(under="ignore")
def sample_paths(
    experiment: Source,
    paths: int = 1,
    *,
    times: float | Iterable[float] | None = None,
    seed: int = 1,
    models: str | Iterable[str] | None = None,
    first: int = 0,
) -> "xarray.Dataset":
    """The densities along the paths first, first + 1, …, and the mean field.

    experiment  an `Experiment`, a preset's name or the path of an experiment file
    paths       how many; all are held in memory, so a few to a few thousand
    times       multiples of dt, in any order; by default 0 and the observation times
    models      by default all three
    first       the number of the first path

    The dataset has `density` [model, path, time, x, …] and `mean_field` [time, x, …], and lists
    warnings in its attribute `warnings`, one a line. On a mesh, `node` stands for x, ….

    For the two equations these are, to rounding, the paths that `run` averages for the same seed.
    The particles' density is the histogram of a separate sample: it has the law of the run's
    particles but other random numbers, and it also depends on `times`.
    """
    import xarray

    experiment = as_experiment(experiment)
    paths = whole_number(paths, "paths", 1, MOST_PATHS)
    first, seed = whole_number(first, "first", 0, MOST_PATHS), check_seed(seed)
    chosen, notes = check_models(experiment, models, paths=paths)
    steps = observed_steps(experiment) if times is None else steps_at(experiment, times)
    check_memory(paths, len(chosen) * len(steps) * experiment.nodes, "paths")
    fields = sample_fields(experiment, seed, chosen, first, paths, steps, whole=True)
    axes, dimensions = field_coordinates(experiment, steps), field_dimensions(experiment)
    if DEAN_KAWASAKI in fields and experiment.dynamics.interacts:
        norms = squared_negative_norms(experiment, fields[DEAN_KAWASAKI]).max(axis=1)
        notes += negativity_warnings(experiment, float(norms.mean()))
    warnings = "\n".join((*path_warnings(experiment), *notes))
    # The warnings have stepped the mean field, so it goes on from their checkpoints.
    mean = np.concatenate([discretise(experiment).mean_field(m, m + 1) for m in steps])
    return xarray.Dataset(
        {
            "density": (
                ("model", "path", *dimensions),
                np.stack([fields[model] for model in chosen]),
            ),
            "mean_field": (dimensions, mean.reshape(-1, *experiment.node_set.shape)),
        },
        {"model": list(chosen), "path": first + np.arange(paths), **with_box(experiment, axes)},
        {"experiment": experiment.to_toml(), "seed": seed, "warnings": warnings},
    )
