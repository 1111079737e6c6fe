import queue
import threading
import time
from itertools import count

import pytest

from app.server.jobs import JobGroup
from app.server.pool import JobQueue, Pool, Priority, Rest, TabShare
from dkengine.resources.cache import cached_by_size


@pytest.fixture
def pool():
    pool = Pool(1)
    pool.queues[Priority.ENSEMBLE] = JobQueue(Priority.ENSEMBLE, threads=1, per_tab=1)
    return pool


@pytest.fixture
def posted():
    return queue.Queue()


@pytest.fixture
def tab(pool, posted):
    tabs = []

    def open_tab(report=None):
        tabs.append(JobGroup(TabShare(posted.put, report), pool))
        return tabs[-1]

    yield open_tab
    for work in tabs:
        work.close()


def until(posted, condition):
    while not condition():
        posted.get(timeout=30)()


def slices(seconds, label):
    while True:
        end = time.thread_time() + seconds
        while time.thread_time() < end:
            pass
        yield label


def test_items_arrive_in_order(tab, posted):
    work, seen = tab(), []
    work.stream(iter(range(20)), seen.append)
    until(posted, lambda: not work.pending())
    assert seen == list(range(20))


def test_nothing_arrives_after_a_cancel_even_if_it_was_computed(tab, posted):
    work, seen = tab(), []
    work.subgroup().stream(count(), seen.append)
    computed = posted.get(timeout=30)
    work.cancel()
    computed()
    assert (seen, work.pending()) == ([], False)


def test_tabs_get_equal_time_however_many_jobs_and_long_slices_they_bring(tab, posted):
    greedy, modest, seen = tab(), tab(), []
    modest.stream(slices(0.002, "modest"), seen.append)
    for _ in range(4):
        greedy.stream(slices(0.01, "greedy"), seen.append)
    until(posted, lambda: seen.count("greedy") == 12)
    assert seen[seen.index("greedy") :].count("modest") > 25  # taking turns by job gives 3


def test_a_stuck_tab_holds_up_neither_its_own_paths_nor_other_tabs(tab, posted):
    stuck, other, release, seen = tab(), tab(), threading.Event(), []
    for priority in [Priority.EXACT] * 5 + [Priority.ENSEMBLE]:
        stuck.run(release.wait, seen.append, priority)
    stuck.run(lambda: "path", seen.append, Priority.LIVE)
    other.run(lambda: "exact", seen.append)
    until(posted, lambda: len(seen) == 2)
    assert sorted(seen) == ["exact", "path"]
    release.set()


def test_jobs_wait_while_their_priority_is_not_allowed(tab, posted):
    paused, other, seen = tab(), tab(), []
    paused.allow(frozenset({Priority.LIVE}))
    paused.stream(iter(["paused"]), seen.append)
    other.stream(iter(["other"] * 3), seen.append)
    until(posted, lambda: not other.pending())
    paused.allow(frozenset(Priority))
    until(posted, lambda: not paused.pending())
    assert seen == ["other"] * 3 + ["paused"]


def test_a_resting_job_frees_its_thread_and_a_resting_queue_still_starts_new_jobs(
    tab, pool, posted
):
    sleeper, old, new, seen = tab(), tab(), tab(), []
    sampling = pool.queues[Priority.ENSEMBLE]
    sampling.rest(3600)
    sleeper.stream(iter([Rest(3600), "woken"]), seen.append)
    old.stream(iter(["first", Rest(0.01), "second"]), seen.append)
    until(posted, lambda: seen)
    new.stream(iter(["new"]), seen.append)
    until(posted, lambda: len(seen) == 2)
    sampling.rest(0)
    until(posted, lambda: not old.pending())
    assert seen == ["first", "new", "second"]


def test_an_error_is_reported_and_the_thread_lives_on(tab, posted):
    errors, seen = [], []
    work = tab(errors.append)
    work.run(lambda: 1 / 0, seen.append, Priority.ENSEMBLE)
    work.run(lambda: 1, seen.append, Priority.ENSEMBLE)
    until(posted, lambda: not work.pending())
    assert (seen, [type(error) for error in errors]) == ([1], [ZeroDivisionError])


def test_tabs_that_ask_at_once_compute_once(tab, posted):
    calls, seen = [], []

    @cached_by_size()
    def square(number):
        calls.append(number)
        time.sleep(0.05)
        return number**2

    for _ in range(5):
        tab().run(lambda: square(7), seen.append)
    until(posted, lambda: len(seen) == 5)
    assert (calls, seen) == ([7], [49] * 5)
