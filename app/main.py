"""Runs once for each visitor. The modules that it imports are shared by all."""

import panel as pn
from bokeh.io import curdoc

from .frame.page import serve
from .server.tab_limit import admit

pn.extension("mathjax", browser_info=False, notifications=False)
if admit(curdoc()):
    serve(curdoc())
