"""What the server does before its first visitor, so that no visitor waits for it."""

import asyncio
import queue
import sys

from bokeh.document import Document
from bokeh.settings import settings
from holoviews.core.data import PipelineMeta
from holoviews.plotting.bokeh import ElementPlot

from dkengine import sampling

from ..frame.page import Page
from ..settings.allowed_experiments import first_preset, load_preset
from .garbage import COLLECTOR
from .pool import POOL, Callback

# Computing a frame releases the GIL many times. While the event loop is busy, getting it back
# takes this long each time, and Python's usual 5 ms would stop the moving paths.
SWITCH_SECONDS = 0.0004


def prepare() -> None:
    settings.perform_document_validation.set_value(False)  # a walk over each new tab's models
    ElementPlot.default_tools = ["box_zoom"]  # the cards would drop the others
    PipelineMeta.disable = True  # HoloViews would record how each element was made
    for dimension in (1, 2):
        preset = first_preset(dimension)
        if sampling.compiled(load_preset(preset)):  # if not, the page says that it compiles
            _open_without_browser(preset)
    COLLECTOR.start()
    POOL.give_way_to(asyncio.get_running_loop())
    sys.setswitchinterval(SWITCH_SECONDS)


def _open_without_browser(preset: str) -> None:
    """Loads the kernels and the plotting code that this preset needs."""
    posted: queue.SimpleQueue[Callback] = queue.SimpleQueue()
    page = Page(posted.put, {"preset": preset})
    while page.work.pending(*page.work.share.allowed):
        posted.get()()
    page.stage.layout.get_root(Document())
    page.tab.close()
