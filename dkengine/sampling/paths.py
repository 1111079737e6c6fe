"""Whole density fields along sample paths."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dkengine.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import EQUATIONS, MODELS, PARTICLES
from dkengine.sampling.batches import parts
from dkengine.sampling.cloud import cloud_for
from dkengine.sampling.equations import ALONE, lanes_for, start_paths
from dkengine.sampling.large_path import threads_for_caller
from dkengine.sampling.steppers import stepper_for


@dataclass(frozen=True)
class Frame:
    step: int
    time: float
    mean_field: Array  # as the kernel sees it, which may be rounded to float32
    fields: dict[str, Array]  # densities by model; the particles' is their histogram


def frames(
    experiment: Experiment,
    seed: int,
    path: int,
    steps: Iterable[int],
    models: Sequence[str] = MODELS,
) -> Iterator[Frame]:
    """One path at the increasing `steps`, computed as they are asked for."""
    shape = discretise(experiment).operators.shape
    equations = [model for model in EQUATIONS if model in models]
    width, paths = lanes_for(experiment, 1), None
    if equations or width == ALONE:
        one = range(path, path + 1)
        paths = start_paths(experiment, seed, equations, one, width, threads_for_caller())
    cloud = cloud_for(experiment, seed, path) if PARTICLES in models else None
    for step in map(int, steps):
        if paths is not None:  # first, so that the mean field's pieces are computed in order
            paths.advance_to(step)
        mean = paths.mean_field() if paths else stepper_for(experiment).mean_field(step)
        mean = mean.reshape(shape)
        fields = {}
        if cloud is not None:
            fields[PARTICLES] = cloud.density_at(step).reshape(shape)
        if paths is not None:
            densities = mean + paths.fluctuations().reshape(-1, *shape)
            fields.update(zip(equations, densities, strict=True))
        yield Frame(step, step * experiment.dt, mean, fields)


@np.errstate(under="ignore")
def sample_fields(
    experiment: Experiment,
    seed: int,
    models: Sequence[str],
    first: int,
    count: int,
    steps: Sequence[int],
    whole: bool = False,
) -> dict[str, Array]:
    """The densities of `count` paths at `steps` in any order, by model, as [path, step, *grid].

    `whole` says that they are no batch of an ensemble, so that a few may be stepped one by one.
    """
    shared = discretise(experiment)
    fields = {model: np.empty((count, len(steps), experiment.nodes)) for model in models}
    in_order = sorted((int(step), k) for k, step in enumerate(steps))
    equations = [model for model in EQUATIONS if model in models]
    width = lanes_for(experiment, count) if whole else lanes_for(experiment)
    threads = threads_for_caller() if whole else 1
    for part in parts(first, count, width, experiment.nodes) if equations else ():
        paths = start_paths(experiment, seed, equations, part, width, threads, with_mean=False)
        for step, k in in_order:
            paths.advance_to(step)
            for model, values in zip(equations, paths.densities(), strict=True):
                fields[model][part.start - first : part.stop - first, k] = values
    for path in range(count if PARTICLES in models else 0):
        cloud = cloud_for(experiment, seed, first + path)
        for step, k in in_order:
            fields[PARTICLES][path, k] = cloud.density_at(step)
    shape = (count, len(steps), *shared.operators.shape)
    return {model: values.reshape(shape) for model, values in fields.items()}
