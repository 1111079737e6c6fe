"""What the server changes in Python's garbage collector and in Bokeh, to be quicker."""

import asyncio
import gc
import weakref

from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.models import Button, Line, LinearAxis, Row, Scatter

from app.server import garbage
from app.server.bokeh_defaults import remember_defaults


def test_remembered_defaults_are_bokehs_and_no_two_models_share_a_list(monkeypatch):
    def defaults():
        models = [kind() for kind in (Button, Line, Row, Scatter)]
        return [repr(sorted(model.properties_with_values().items())) for model in models]

    for owner, name in [
        (PropertyDescriptor, "_get_default"),
        (PropertyDescriptor, "has_unstable_default"),
        (HasProps, "_overridden_defaults"),
    ]:
        monkeypatch.setattr(owner, name, vars(owner)[name])  # so that it is put back
    original, wanted = PropertyDescriptor._get_default, defaults()
    remember_defaults()
    assert PropertyDescriptor._get_default is not original
    assert defaults() == defaults() == wanted

    themed, plain = LinearAxis(), LinearAxis()
    assert themed.visible
    themed.apply_theme({"visible": False})
    themed.tags.append("own")
    assert (themed.visible, plain.visible, themed.tags, plain.tags) == (False, True, ["own"], [])
    assert themed.ticker is not plain.ticker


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
