"""Sample paths as labelled arrays."""

from collections.abc import Iterable, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from dkengine import grid
from dkengine.discretisation import discretise
from dkengine.errors import InputError
from dkengine.experiment import Experiment
from dkengine.experiment.resolution import nodes, step_of
from dkengine.resources.memory import memory_limit
from dkengine.sampling import check_models, check_seed, sample_fields
from dkengine.validation.values import real_number, whole_number

if TYPE_CHECKING:
    import xarray

# An experiment, a preset's name or the path of an experiment file.
Source = Experiment | str | PathLike[str]
Variables = dict[str, tuple[tuple[str, ...], Any]]  # dimensions and values, by name
MOST_PATHS = 10**15
COPIES = 4  # of raw data alive at once, while a file is written


def as_experiment(source: Source) -> Experiment:
    return source if isinstance(source, Experiment) else Experiment.load(source)


def check_room(paths: int, values_per_path: int, field: str) -> None:
    """Refuses to keep raw data that would not fit in memory."""
    most = memory_limit() // (COPIES * 8 * values_per_path)
    if paths > most:
        raise InputError(
            field,
            f"keeping this for {paths:,} paths takes {paths * values_per_path * 8 / 1e9:.3g} GB, "
            f"too much for the memory here; keep {most:,} paths or fewer",
        )


def field_shape(experiment: Experiment) -> tuple[int, ...]:
    return (nodes(experiment.scheme, experiment.cells, 1),) * experiment.dimension


def observed_steps(experiment: Experiment) -> list[int]:
    """The start and every observed step, in order."""
    return sorted({0, *experiment.observation_steps})


def field_coordinates(experiment: Experiment, steps: Sequence[int]) -> Variables:
    """time, then x, y and z as far as there are any."""
    x = grid.axis(field_shape(experiment)[0])
    times = [float(f"{step * experiment.dt:.12g}") for step in steps]
    labels = {"time": times} | dict.fromkeys(grid.AXES[: experiment.dimension], x)
    return {name: ((name,), values) for name, values in labels.items()}


def _steps(experiment: Experiment, times: float | Iterable[float] | None) -> list[int]:
    if times is None:
        return observed_steps(experiment)
    checked = [real_number(t, "times") for t in (times if isinstance(times, Iterable) else [times])]
    if not checked or min(checked) < 0:
        raise InputError("times", "must be one or more times, from 0 on")
    return [step_of(time, experiment.dt, "times") for time in checked]


def sample_paths(
    experiment: Source,
    paths: int = 1,
    *,
    times: float | Iterable[float] | None = None,
    seed: int = 1,
    models: str | Iterable[str] | None = None,
    first: int = 0,
) -> "xarray.Dataset":
    """`density` [model, path, time, x, …] of paths first, first + 1, …, and their `mean_field`.

    These are the very paths that `run` averages for the same seed. `times` are multiples of dt:
    by default 0 and the observation times. The particles' density is their histogram.
    """
    import xarray

    experiment = as_experiment(experiment)
    paths = whole_number(paths, "paths", 1, MOST_PATHS)
    first, seed = whole_number(first, "first", 0, MOST_PATHS), check_seed(seed)
    chosen, notes = check_models(experiment, models)
    steps = _steps(experiment, times)
    check_room(paths, len(chosen) * len(steps) * experiment.nodes, "paths")
    fields = sample_fields(experiment, seed, chosen, first, paths, steps)
    mean = np.concatenate([discretise(experiment).mean_field(m, m + 1) for m in steps])
    axes = field_coordinates(experiment, steps)
    warnings = "\n".join((*experiment.warnings, *notes))
    return xarray.Dataset(
        {
            "density": (("model", "path", *axes), np.stack([fields[model] for model in chosen])),
            "mean_field": (tuple(axes), mean.reshape(-1, *field_shape(experiment))),
        },
        {"model": list(chosen), "path": first + np.arange(paths), **axes},
        {"experiment": experiment.to_toml(), "seed": seed, "warnings": warnings},
    )
