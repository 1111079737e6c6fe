"""Runs once for each visitor. The modules that it imports are shared by all."""

import panel as pn
from bokeh.io import curdoc

from .frame.page import serve
from .server.local_assets import use_local_assets
from .server.tab_limit import admit

use_local_assets(curdoc())
pn.extension(
    "mathjax",
    css_files=["app/static/controls.css"],  # Panel gives these to every component
    browser_info=False,
    notifications=False,
)
if admit(curdoc()):
    serve(curdoc())
