"""Threads that go through stages together."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from dkengine.resources.lockstep import in_lockstep


def run(task):
    pool = ThreadPoolExecutor(1)
    done = pool.submit(in_lockstep, [partial(task, part) for part in range(3)], range(6))
    pool.shutdown(wait=False)
    done.result(timeout=30)


def test_no_thread_starts_a_stage_before_all_have_ended_the_last():
    ended = []

    def task(part, stage):
        time.sleep(0.005 * (stage % 3 == part))
        ended.append(stage)

    run(task)
    assert ended == sorted([*range(6)] * 3)


@pytest.mark.parametrize("failing", [0, 2])
def test_an_error_in_one_thread_stops_all(failing):
    begun = []

    def task(part, stage):
        begun.append(stage)
        if (part, stage) == (failing, 2):
            raise MemoryError

    with pytest.raises(MemoryError):
        run(task)
    assert max(begun) == 2
