"""Keeps a page's stylesheets on this server."""

from bokeh.document import Document
from panel.io.resources import get_dist_path


def use_local_assets(document: Document) -> None:
    """Call this before any component is put into the document.

    Panel links its stylesheets to a CDN until it has rendered the document's HTML. That is too
    late for components that are built meanwhile, and under `--num-procs` the process that gets
    the websocket never renders it.
    """
    document.template_variables["dist_url"] = get_dist_path(cdn=False)
