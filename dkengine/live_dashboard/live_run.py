"""What the dashboard computes for one experiment: frames of paths, and running moments."""

import dataclasses
import itertools
import time
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from dkengine import sampling
from dkengine.discretisation import discretise
from dkengine.errors import InputError
from dkengine.exact import exact_seconds
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import EQUATIONS, MODELS, PARTICLES
from dkengine.runs import Result
from dkengine.runs.exact_values import exact_or_unknown, unknown_moments
from dkengine.runs.raw_data import field_coordinates, field_dimensions, with_box
from dkengine.sampling import Tally
from dkengine.sampling.animation import (
    SLOW_PARTICLES,
    frame_deviations,
    frame_steps,
    particles_are_too_slow,
    why_no_band,
)
from dkengine.sampling.checks import particle_warnings
from dkengine.sampling.history import Progress, sample_history, usual_paths
from dkengine.sampling.node_density import start_density
from dkengine.sampling.path_scales import path_scale, start_scale

MOST_NODES = {1: 2**12, 2: 2**16, 3: 2**18}  # by dimension; every frame goes to the browser
MOST_PARTICLES = 10**6  # that are moved one by one
MOST_EXACT_SECONDS = 20  # since exact values cannot be interrupted
MOST_STEPS, MOST_NODE_STEPS = 10**5, 10**8  # of a mean field that must be stepped before any frame
BATCH_SECONDS = 0.03


class Moments(NamedTuple):
    result: Result
    progress: Progress
    final_paths: int
    warnings: tuple[str, ...]


def check_size(experiment: Experiment) -> None:
    if experiment.nodes > (most := MOST_NODES[experiment.dimension]):
        raise InputError(
            "mesh" if experiment.mesh else "cells",
            f"the grid has {experiment.nodes:,} nodes, and a dashboard draws at most {most:,} in "
            f"d = {experiment.dimension}; use fewer cells, or dk.run and dk.sample_paths",
        )
    if experiment.has_fourier_modes:
        return
    if experiment.steps > (most := min(MOST_STEPS, MOST_NODE_STEPS // experiment.nodes)):
        raise InputError(
            "dt",
            f"gives {experiment.steps:,} steps, and with walls, a mesh or a drift a dashboard "
            f"takes at most {most:,} on this grid; use a larger dt, or dk.run and dk.sample_paths",
        )
    _ = discretise(experiment).drift  # refuses a step that is too long for it
    if experiment.dynamics.interacts:
        _ = discretise(experiment).means  # refuses a mean field that blows up


def first_frame(experiment: Experiment, seed: int) -> xr.Dataset:
    """The start of path 0, which needs no kernel."""
    datum, histogram = start_scale(experiment).datum, start_density(experiment)
    fields = {
        model: histogram.reshape(datum.shape) if model == PARTICLES else datum
        for model in _models(experiment)
    }
    return _frame(experiment, _attributes(experiment, seed), 0, 0, datum, fields)


def path_frames(experiment: Experiment, seed: int) -> Iterator[xr.Dataset]:
    """The frames of the paths 0, 1, 2, … without end. In d = 1 they have the exact `deviation`."""
    sampling.warm_up(experiment)
    path_scale(experiment)  # so that it is known when the first frame is drawn
    steps, attributes = frame_steps(experiment), _attributes(experiment, seed)
    models = _models(experiment)
    banded = experiment.dimension == 1 and exact_seconds(experiment) <= MOST_EXACT_SECONDS
    deviations = frame_deviations(experiment) if banded and not why_no_band(experiment) else None
    for path in itertools.count():
        for n, frame in enumerate(sampling.frames(experiment, seed, path, steps, models)):
            data = _frame(experiment, attributes, path, frame.step, frame.mean_field, frame.fields)
            yield data if deviations is None else data.assign(deviation=("x", deviations[n]))


def no_moments(experiment: Experiment, seed: int) -> Moments:
    """What is known before any computing."""
    tally = Tally(experiment)
    result = Result(experiment, seed, tally, known_exact=unknown_moments(experiment))
    notes = discretise(experiment).warnings
    if experiment.particles > MOST_PARTICLES:
        notes += (f"The particles are drawn for N up to {MOST_PARTICLES:,} only.",)
    elif particles_are_too_slow(experiment):
        notes += (f"The particles are not drawn: {SLOW_PARTICLES}.",)
    else:
        notes += particle_warnings(experiment)
    if experiment.dimension == 1 and (no_band := why_no_band(experiment)):
        notes += (no_band,)
    paths = usual_paths(experiment, EQUATIONS)
    return Moments(result, Progress(tally), paths, (*experiment.warnings, *notes))


def running_moments(start: Moments) -> Iterator[Moments]:
    """First the exact values, then both equations' estimates after every batch."""
    experiment, seed = start.result.experiment, start.result.seed
    if (needed := exact_seconds(experiment)) > MOST_EXACT_SECONDS:
        raise InputError(
            "moments",
            f"their exact values would take about {needed:,.0f} s, so only paths are shown; "
            "use fewer cells, a larger dt or lower moments, or call dk.run",
        )
    sampling.warm_up(experiment)
    exact = exact_or_unknown(experiment)
    result = dataclasses.replace(start.result, known_exact=exact)
    start = start._replace(result=result, warnings=(*start.warnings, *exact.warnings))
    yield start
    seconds, began = 0.0, time.perf_counter()
    for progress in sample_history(
        experiment, seed, EQUATIONS, start.final_paths, seconds=BATCH_SECONDS
    ):
        seconds += time.perf_counter() - began
        result = dataclasses.replace(result, tally=progress.tally, seconds=seconds)
        yield start._replace(result=result, progress=progress)
        began = time.perf_counter()


def _models(experiment: Experiment) -> tuple[str, ...]:
    left_out = experiment.particles > MOST_PARTICLES or particles_are_too_slow(experiment)
    return EQUATIONS if left_out else MODELS


def _attributes(experiment: Experiment, seed: int) -> dict[str, object]:
    return {"experiment": experiment.to_toml(), "seed": seed}


def _frame(
    experiment: Experiment,
    attributes: Mapping[str, object],
    path: int,
    step: int,
    mean_field: Array,
    fields: Mapping[str, Array],
) -> xr.Dataset:
    """As `sample_paths(…).isel(path=…, time=…)`."""
    axes, (_, *dims) = field_coordinates(experiment, [step]), field_dimensions(experiment)
    _, (now,) = axes.pop("time")
    variables = {
        "density": (("model", *dims), np.stack(list(fields.values()))),
        "mean_field": (dims, mean_field),
    }
    coordinates = {"model": list(fields), "path": path, "time": now, **with_box(experiment, axes)}
    return xr.Dataset(variables, coordinates, dict(attributes))
