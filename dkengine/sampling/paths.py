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
from dkengine.sampling.equations import NARROW, WIDE, Equations, lanes_for
from dkengine.sampling.steppers import stepper_for

MOST_WIDE_NODES_FOR_ONE_PATH = 2**10


@dataclass(frozen=True)
class Frame:
    step: int
    time: float
    mean_field: Array  # rounded to float32, as the kernels see it
    fields: dict[str, Array]  # densities by model; the particles' is their histogram


def lanes_for_one_path(experiment: Experiment) -> int:
    """Narrow lanes waste less on a single path, but small grids are not worth a second compile."""
    return WIDE if experiment.nodes <= MOST_WIDE_NODES_FOR_ONE_PATH else NARROW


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
    width = lanes_for_one_path(experiment)
    paths = Equations(experiment, seed, equations, path, 1, width) if equations else None
    cloud = cloud_for(experiment, seed, path) if PARTICLES in models else None
    stepper = stepper_for(experiment)
    for step in map(int, steps):
        if paths is not None:  # first, so that the mean field's pieces are computed in order
            paths.advance_to(step)
        mean = stepper.mean_field(step).reshape(shape)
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
) -> dict[str, Array]:
    """The densities of `count` paths at `steps` in any order, by model, as [path, step, *grid]."""
    shared = discretise(experiment)
    fields = {model: np.empty((count, len(steps), experiment.nodes)) for model in models}
    in_order = sorted((int(step), k) for k, step in enumerate(steps))
    equations = [model for model in EQUATIONS if model in models]
    width = lanes_for(experiment)
    for part in parts(first, count, width, experiment.nodes) if equations else ():
        paths = Equations(experiment, seed, equations, first + part.start, len(part), width)
        for step, k in in_order:
            paths.advance_to(step)
            densities = shared.mean_field(step, step + 1) + paths.fluctuations()
            for model, values in zip(equations, densities, strict=True):
                fields[model][part.start : part.stop, k] = values
    for path in range(count if PARTICLES in models else 0):
        cloud = cloud_for(experiment, seed, first + path)
        for step, k in in_order:
            fields[PARTICLES][path, k] = cloud.density_at(step)
    shape = (count, len(steps), *shared.operators.shape)
    return {model: values.reshape(shape) for model, values in fields.items()}
