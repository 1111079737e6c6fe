"""Path after path as blocks of frames, made in the pool for the browser to play.

Tabs that play the same path share its blocks, and each goes through them at its own pace.
"""

import threading
import time
from collections.abc import Callable, Iterator
from itertools import count, islice, pairwise
from typing import Any

import numpy as np

from dkengine import sampling
from dkengine.experiment import Experiment
from dkengine.grid import Array
from dkengine.models import EQUATIONS, MODELS
from dkengine.resources.cache import cached_by_size
from dkengine.sampling.animation import FRAMES, frame_steps
from dkengine.sampling.short_path import is_short, short_path

from ..server.pool import SLICE_SECONDS
from ..server.tab_budget import LIMITS

FIRST_BLOCK_FRAMES = 8
BLOCK_FRAMES = 120
BLOCK_BYTES = 4_300_000
BLOCK_SECONDS = 2 * SLICE_SECONDS  # every block costs a round trip, which slows large grids
MOST_SHARED_BYTES = 2**25  # of a path; a paused tab may keep the rest of its path in memory

# "path", the index of the "first" frame, and "values" as [frame, mean field and models, node].
Block = dict[str, Any]


def shown_models(experiment: Experiment) -> tuple[str, ...]:
    return EQUATIONS if LIMITS.why_no_particles(experiment, drawn=True) else MODELS


def path_frames(experiment: Experiment, seed: int, path: int) -> Iterator[sampling.Frame]:
    steps = frame_steps(experiment)
    return sampling.frames(experiment, seed, path, steps, shown_models(experiment))


def blocks(
    experiment: Experiment, seed: int, first_path: int, short_start: bool = True
) -> Iterator[Block]:
    """Endless. The clock decides where a block ends, but not what any frame holds.

    A short first block is on screen sooner, but costs the server one more round trip.
    """
    is_shared = _path_bytes(experiment) <= MOST_SHARED_BYTES
    for path in count(first_path):
        starts_short = short_start and path == first_path
        run = (experiment, seed, path, FIRST_BLOCK_FRAMES if starts_short else BLOCK_FRAMES)
        if is_shared:
            node = _shared_path(*run)
            while found := node.read():
                block, node = found
                yield block
        else:
            yield from _path_blocks(*run)


class BlockNode:
    """A linked list of blocks. Each is computed by the first tab that reads it."""

    def __init__(self, source: Iterator[Block], size: int = 0) -> None:
        self._source: Iterator[Block] | None = source
        self.size = size  # in bytes, of the whole list and its computation
        self._lock = threading.Lock()
        self._found: tuple[Block, BlockNode] | None = None
        self._error: Exception | None = None

    def read(self) -> "tuple[Block, BlockNode] | None":
        """The block and the next node, or None at the end of the path."""
        with self._lock:
            source, self._source = self._source, None
            try:
                if source and (block := next(source, None)):
                    self._found = block, BlockNode(source)
            except Exception as error:
                self._error = error
                _shared_path.cache_clear()  # type: ignore[attr-defined]  # a restart tries again
        if self._error:
            raise self._error
        return self._found


@cached_by_size(lambda node: node.size)
def _shared_path(experiment: Experiment, seed: int, path: int, first_frames: int) -> BlockNode:
    particles = experiment.particles * (shown_models(experiment) == MODELS)
    state = 64 * particles + 512 * experiment.nodes
    source = _path_blocks(experiment, seed, path, first_frames)
    return BlockNode(source, _path_bytes(experiment) + state)


def _frame_bytes(experiment: Experiment) -> int:
    return 4 * experiment.nodes * (len(MODELS) + 1)


def _path_bytes(experiment: Experiment) -> int:
    return _frame_bytes(experiment) * min(experiment.steps + 1, FRAMES + 1)


def _path_blocks(experiment: Experiment, seed: int, path: int, most: int) -> Iterator[Block]:
    """`most` is the number of frames in the first block."""
    models, fitting = shown_models(experiment), max(1, BLOCK_BYTES // _frame_bytes(experiment))
    if is_short(experiment, models):
        values = short_path(experiment, seed, path, frame_steps(experiment), models)
        for first, stop in pairwise([0, *range(most, len(values), BLOCK_FRAMES), len(values)]):
            yield {"path": path, "first": first, "values": values[first:stop].astype(np.float32)}
        return
    frames, first = path_frames(experiment, seed, path), 0
    while held := _some_frames(islice(frames, min(most, fitting)), models):
        yield {"path": path, "first": first, "values": np.array(held)}
        first, most = first + len(held), BLOCK_FRAMES


@np.errstate(over="ignore")  # of a linearised equation that grows without bound
def _some_frames(frames: Iterator[sampling.Frame], models: tuple[str, ...]) -> list[Array]:
    """As many as a block has time for."""
    held, is_slow = [], _stopwatch()
    for frame in frames:
        fields = [frame.mean_field, *(frame.fields[model] for model in models)]
        held.append(np.array(fields, np.float32).reshape(len(fields), -1))
        if is_slow():
            break
    return held


def _stopwatch() -> Callable[[], bool]:
    """Says whether this thread has used a block's time. Its own clock is costly, so comes last."""
    wall, used = time.perf_counter() + BLOCK_SECONDS, time.thread_time() + BLOCK_SECONDS
    return lambda: time.perf_counter() > wall and time.thread_time() > used
