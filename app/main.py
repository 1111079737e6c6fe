"""Runs once for each visitor. The modules that it imports are shared by all."""

import panel as pn
from bokeh.io import curdoc

from .page import serve
from .places import admit

pn.extension("mathjax", browser_info=False, notifications=False)
if admit(curdoc()):
    serve(curdoc())
