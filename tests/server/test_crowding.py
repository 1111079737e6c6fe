import queue
import threading

from app.server.jobs import JobGroup
from app.server.pool import JobQueue, Pool, Priority, TabShare


def test_a_changed_control_goes_before_the_frames_that_other_tabs_have_asked_for():
    pool, posted, order = Pool(1), queue.Queue(), []
    live_queue = pool.queues[Priority.LIVE] = JobQueue(Priority.LIVE, threads=1, per_tab=1)
    busy, watching, changing = (
        JobGroup(TabShare(posted.put, order.append), pool) for _ in range(3)
    )
    begun, released = threading.Event(), threading.Event()
    busy.run(lambda: begun.set() or released.wait(60), bool, Priority.LIVE)
    begun.wait(60)
    assert not live_queue.backed_up

    watching.run(lambda: "more frames", order.append, Priority.LIVE, urgent=False)
    changing.run(lambda: "a change", order.append, Priority.LIVE)
    assert live_queue.backed_up
    released.set()
    for _ in range(3):
        posted.get(timeout=60)()
    assert order == ["a change", "more frames"]
    assert not any(work.pending() for work in (busy, watching, changing))
