"""Runs once for each visitor. The modules that it imports are shared by all."""

import panel as pn
from bokeh.io import curdoc
from panel.io.resources import get_dist_path

from .frame.page import serve
from .server.tab_limit import admit

# Panel links its stylesheets to a CDN until it has rendered the document's HTML. That is too late
# for components built meanwhile, and under `--num-procs` the websocket's process never renders it.
curdoc().template_variables["dist_url"] = get_dist_path(cdn=False)
pn.extension(
    "mathjax",
    css_files=["app/static/controls.css"],  # Panel gives these to every component
    browser_info=False,
    notifications=False,
)
if admit(curdoc()):
    serve(curdoc())
