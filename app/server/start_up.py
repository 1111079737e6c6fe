"""What the server does before its first visitor, so that no visitor waits for it."""

import asyncio
import difflib
import gc
import os
import queue
import sys
from dataclasses import fields
from itertools import product

from dkengine import sampling
from dkengine.server.settings import VARIABLES

from ..frame.page import Page
from ..lessons import library
from ..settings import typed_fields as presets
from ..ui.chart import Axis, Chart
from ..ui.figures import empty_figure
from .pool import POOL, Callback
from .tab_budget import Limits

PREFIX = "DKENGINE_"
# A frame lets go of the GIL many times. While the event loop is busy, getting it back takes this
# long each time, and Python's usual 5 ms would bring the moving paths to a halt.
SWITCH_SECONDS = 0.001
# Fewer small collections than Python's usual, and more full ones: those free the closed tabs.
GC_THRESHOLDS = (10_000, 2, 1)


def prepare() -> None:
    _warn_of_misspelt_variables()
    for dimension in (1, 2):
        preset = presets.first_preset(dimension)
        if sampling.compiled(presets.preset(preset)):  # if not, the page says that it compiles
            _rehearse(preset)
    for log_x, log_y in product((False, True), repeat=2):
        empty_figure(Chart(Axis("", log=log_x), Axis("", log=log_y), ()))
    # Panel collects garbage after every visit. This spares it the libraries' own objects.
    gc.collect()
    gc.freeze()
    gc.set_threshold(*GC_THRESHOLDS)
    POOL.give_way_to(asyncio.get_running_loop())
    sys.setswitchinterval(SWITCH_SECONDS)


def _rehearse(preset: str) -> None:
    """Opens a page with no browser, which loads its kernels and builds its figures."""
    posted: queue.SimpleQueue[Callback] = queue.SimpleQueue()
    page = Page(posted.put, {"preset": preset})
    while page.work.pending(*page.work.share.allowed):
        posted.get()()
    page.tab.close()


def _warn_of_misspelt_variables() -> None:
    known = [field.name.upper() for field in fields(Limits)]
    known += [variable.removeprefix(PREFIX) for variable in (*VARIABLES, library.VARIABLE)]
    for name in (v.removeprefix(PREFIX) for v in os.environ if v.startswith(PREFIX)):
        if name not in known and (close := difflib.get_close_matches(name, known, 1, 0.7)):
            advice = f"did you mean {PREFIX}{close[0]}?"
            print(f"Warning: {PREFIX}{name} has no effect; {advice}", file=sys.stderr)
