"""How redraws thin out, when a server counts as crowded, and what it does then."""

import asyncio
from functools import partial
from types import SimpleNamespace

import numpy as np
import panel as pn
import pytest
from bokeh.document import Document

from app.server.tab import Outbox
from app.server.throttle import NO_LOAD, Throttle
from tests.app.visitor import forget_shared_work


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    clocks = SimpleNamespace(monotonic=lambda: now[0], thread_time=lambda: now[0])
    monkeypatch.setattr("app.server.throttle.time", clocks)
    monkeypatch.setattr(Throttle, "_uses", {})
    monkeypatch.setattr(Throttle, "_load", NO_LOAD)
    return now


def test_redraws_thin_out_equally_as_more_tabs_stream(clock):
    draws = []

    def draw(tab):
        clock[0] += 0.1
        draws.append((clock[0], tab))

    throttles = [Throttle(partial(draw, tab), tab) for tab in range(30)]
    while clock[0] < 300:
        for throttle in throttles:
            clock[0] += 0.01
            throttle()
    counts = np.bincount([tab for at, tab in draws if at > 100], minlength=30)
    assert 0.1 * counts.sum() / 200 == pytest.approx(Throttle.SHARE, rel=0.15)
    assert counts.max() - counts.min() <= 1

    assert Throttle.crowded()
    clock[0] += 60  # all have left
    assert not Throttle.crowded()
    assert Throttle.pause() == Throttle.SHORTEST_PAUSE
    throttles[0]()
    assert not Throttle.crowded()


def test_a_lone_tab_on_a_slow_machine_is_still_redrawn_often(clock):
    draws = []

    def draw():
        clock[0] += 2
        draws.append(clock[0])

    throttle = Throttle(draw, "tab")
    while clock[0] < 30:
        clock[0] += 0.05
        throttle()
    assert np.diff(draws).max() < 2 + 1.1


def test_two_tabs_are_no_crowd_however_many_plots_they_draw(clock):
    for throttle in [Throttle(lambda: None, tab) for tab in 5 * ["one", "other"]]:
        throttle()
    assert not Throttle.crowded()


def test_on_a_crowded_server_a_tab_gets_the_same_numbers(visit, monkeypatch):
    monkeypatch.setattr(Throttle, "crowded", lambda: True)
    crowded = visit("cells=16", sampling=True)
    crowded.set(particles=301)
    assert "1,000 of 1,000 paths" in crowded.view.moments.status.object

    monkeypatch.setattr(Throttle, "crowded", lambda: False)
    forget_shared_work()
    alone = visit("cells=16&particles=301", sampling=True)
    assert alone.view.table.object == crowded.view.table.object


def test_on_a_crowded_server_results_go_out_together_and_none_is_left_behind(monkeypatch):
    monkeypatch.setattr(Throttle, "crowded", lambda: True)
    monkeypatch.setattr(type(pn.state), "onload", lambda *_: None)

    async def deliver():
        loop, flushes, done = asyncio.get_running_loop(), asyncio.Queue(), []
        application = SimpleNamespace(io_loop=loop)
        context = SimpleNamespace(server_context=SimpleNamespace(application_context=application))
        monkeypatch.setattr(Document, "session_context", context)
        monkeypatch.setattr(Document, "add_next_tick_callback", lambda _, f: flushes.put_nowait(f))
        outbox = Outbox(Document())
        for results in ([1, 2, 3], [4]):
            for result in results:
                outbox.post(partial(done.append, result))
            await asyncio.to_thread(await flushes.get())  # as newer versions of Bokeh do
            assert (done, flushes.qsize()) == (results, 0)
            done.clear()

    asyncio.run(asyncio.wait_for(deliver(), 60))
