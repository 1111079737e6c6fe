"""Path after path as blocks of frames, made in the pool for the browser to play."""

import time
from collections.abc import Iterator
from itertools import count

import numpy as np

from dkengine import sampling
from dkengine.experiment import Experiment
from dkengine.models import EQUATIONS, MODELS

from ..server.pool import SLICE_SECONDS
from ..server.tab_budget import LIMITS
from ..ui.packets import pack

FRAMES = 100
FIRST_BLOCK_FRAMES = 8
BLOCK_FRAMES = 60
BLOCK_BYTES = 2_200_000
BLOCK_SLICES = 2  # of time: every block costs a round trip, which large grids feel


def frame_steps(experiment: Experiment) -> list[int]:
    """Evenly spaced steps, and those observed. They never depend on the speed of playing."""
    even = np.linspace(0, experiment.steps, FRAMES + 1).round().astype(int).tolist()
    return sorted({*even, *experiment.observation_steps})


def shown_models(experiment: Experiment) -> tuple[str, ...]:
    return MODELS if LIMITS.samples_particles(experiment) else EQUATIONS


def blocks(experiment: Experiment, seed: int, first_path: int, reel: int) -> Iterator[bytes]:
    """Endless. The clock decides where a block ends, but not what any frame holds."""
    steps, models = frame_steps(experiment), shown_models(experiment)
    fitting = max(1, BLOCK_BYTES // (4 * experiment.nodes * (len(models) + 1)))
    most = min(FIRST_BLOCK_FRAMES, fitting)
    for path in count(first_path):
        held, started = [], time.thread_time()
        for index, frame in enumerate(sampling.frames(experiment, seed, path, steps, models)):
            fields = [frame.mean_field, *(frame.fields[model] for model in models)]
            held.append(np.array([np.ravel(field) for field in fields], np.float32))
            slow = time.thread_time() - started > BLOCK_SLICES * SLICE_SECONDS
            if slow or len(held) == most or index == len(steps) - 1:
                header = {"reel": reel, "path": path, "first": index + 1 - len(held)}
                yield pack(header | {"count": len(held), "values": np.array(held)})
                held, started, most = [], time.thread_time(), min(BLOCK_FRAMES, fitting)
