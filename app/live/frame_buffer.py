"""Path after path as blocks of frames, made in the pool for the browser to play."""

import time
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from dkengine import sampling
from dkengine.experiment import Experiment
from dkengine.models import EQUATIONS, MODELS
from dkengine.sampling.animation import frame_steps

from ..server.pool import SLICE_SECONDS
from ..server.tab_budget import LIMITS

FIRST_BLOCK_FRAMES = 8
BLOCK_FRAMES = 60
BLOCK_BYTES = 2_200_000
BLOCK_SECONDS = 2 * SLICE_SECONDS  # every block costs a round trip, which slows large grids

# "path", the index of the "first" frame, and "values" as [frame, mean field and models, node].
Block = dict[str, Any]


def shown_models(experiment: Experiment) -> tuple[str, ...]:
    return EQUATIONS if LIMITS.why_no_particles(experiment, drawn=True) else MODELS


def path_frames(experiment: Experiment, seed: int, path: int) -> Iterator[sampling.Frame]:
    steps = frame_steps(experiment)
    return sampling.frames(experiment, seed, path, steps, shown_models(experiment))


def blocks(experiment: Experiment, seed: int, first_path: int) -> Iterator[Block]:
    """Endless. The clock decides where a block ends, but not what any frame holds."""
    models = shown_models(experiment)
    fitting = max(1, BLOCK_BYTES // (4 * experiment.nodes * (len(models) + 1)))
    most = min(FIRST_BLOCK_FRAMES, fitting)
    for path in count(first_path):
        held, started = [], time.thread_time()
        for index, frame in enumerate(path_frames(experiment, seed, path)):
            fields = [frame.mean_field, *(frame.fields[model] for model in models)]
            with np.errstate(over="ignore"):  # of a linearised equation that grows without bound
                held.append(np.array([np.ravel(field) for field in fields], np.float32))
            slow = time.thread_time() - started > BLOCK_SECONDS
            if slow or len(held) == most or frame.step == experiment.steps:
                yield {"path": path, "first": index + 1 - len(held), "values": np.array(held)}
                held, started, most = [], time.thread_time(), min(BLOCK_FRAMES, fitting)
