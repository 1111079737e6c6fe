"""What keeps a crowded server quick: its garbage collection, arrivals and resent messages."""

import asyncio
import gc
import weakref
from types import SimpleNamespace

from bokeh.document import Document
from panel.io import document as panel_document

from app.server import garbage
from app.server.resender import Resender
from dkengine.server.arrivals import ArrivalQueue


def test_a_message_queued_just_as_panels_sender_ends_is_sent(monkeypatch):
    class Connection:
        _socket = None
        protocol = SimpleNamespace(create=lambda _, events: events)

    async def send_two():
        loop, document, connection = asyncio.get_running_loop(), Document(), Connection()
        sent, written = asyncio.Queue(), loop.create_future()

        def write(_, msg):
            sent.put_nowait(msg)
            return [written]

        monkeypatch.setitem(panel_document.extra_socket_handlers, type(None), write)
        panel_document.schedule_write_events(document, [connection], ["first"])
        assert await sent.get() == ["first"]
        written.set_result(None)
        panel_document.schedule_write_events(document, [connection], ["second"])
        Resender(document, loop).watch()
        assert await sent.get() == ["second"]

    asyncio.run(asyncio.wait_for(send_two(), 30))


def test_visitors_come_in_in_order_and_the_loop_turns_between_them():
    async def arrive_together():
        arrivals, seen = ArrivalQueue(), []

        async def arrive(visitor):
            await arrivals.on_session_created(None)
            seen.append(visitor)
            asyncio.get_running_loop().call_soon(seen.append, "turn")

        await asyncio.gather(*map(arrive, range(3)))
        return seen

    assert asyncio.run(asyncio.wait_for(arrive_together(), 60))[:5] == [0, "turn", 1, "turn", 2]


def test_closed_tabs_are_freed_although_they_were_frozen(monkeypatch):
    class Tab:
        def __init__(self):
            self.cycle = self

    async def visit():
        collector, tab = garbage.Collector(), Tab()
        alive = weakref.ref(tab)
        collector.start()
        del tab
        gc.collect()
        assert alive()
        for _ in range(garbage.FEWEST_WORTH_A_SCAN):
            collector.tab_opened()
            collector.tab_destroyed()
        async with asyncio.timeout(60):
            while alive():
                await asyncio.sleep(0.01)

    monkeypatch.setattr(garbage, "DELAY_SECONDS", 0)
    thresholds, callbacks = gc.get_threshold(), gc.callbacks[:]
    try:
        asyncio.run(visit())
    finally:
        gc.callbacks[:] = callbacks
        gc.set_threshold(*thresholds)
        gc.unfreeze()
