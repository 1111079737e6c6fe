"""One visitor's page: a state, the controls, the stage and the panel beside it."""

import logging
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, cast
from urllib.parse import quote, urlencode

import panel as pn
from bokeh.document import Document

from dkengine.errors import InputError

from ..controls.bars import header, navigation, notices
from ..controls.sidebar import Sidebar
from ..server.jobs import JobGroup
from ..server.pool import Callback, Priority, TabShare
from ..server.tab import Outbox, Tab
from ..settings import links
from ..settings.page_state import PageState
from .registry import PANELS, VIEWS
from .stage import Stage

TITLE = "Dean–Kawasaki, live"
TEMPLATE = Path(__file__).with_name("page.html").read_text(encoding="utf-8")

log = logging.getLogger(__name__)


class Page:
    """`post` runs a callback from the pool on the event loop."""

    def __init__(self, post: Callable[[Callback], None], query: Mapping[str, str]) -> None:
        self.work = JobGroup(TabShare(post, self._report))
        self.state = state = PageState(self.work)
        self.tab = Tab(state, self.work, lambda text: self.open_link(links.parse(text)))
        self.sidebar = Sidebar(state, self.work.subgroup())
        self.stage = Stage(state, self.work, "view", VIEWS)
        self.panel = Stage(state, self.work, "panel", PANELS)
        self.roots = {  # by their names in page.html
            "tab": self.tab,
            "header": header(state),
            "sidebar": self.sidebar.layout,
            "navigation": navigation(state),
            "notices": notices(state),
            "stage": self.stage.layout,
            "panel": self.panel.layout,
        }
        self._started = False
        self.open_link(query)

    def open_link(self, query: Mapping[str, str]) -> None:
        """Applies the state in a link. Nothing is shown until the first one has been read."""
        self.work.run(partial(links.read, query), self._apply, Priority.LIVE, self._failed)

    def _apply(self, link: links.Link) -> None:
        self.state.apply({name: p.default for name, p in links.settings().items()} | link.changes)
        self.state.notify("link", link.notice("The link"))
        self._show_views()

    def _failed(self, error: Exception) -> None:
        self._show_views()
        self._report(error)

    def _show_views(self) -> None:
        if not self._started:
            self._started = True
            self.sidebar.describe()
            self.stage.open()
            self.panel.open()

    def _report(self, error: Exception) -> None:
        if isinstance(error, InputError):
            self.state.notify("failure", str(error))
            return
        log.error("A computation failed for ?%s", links.write(self.state)[:500], exc_info=error)
        self.state.notify(
            "failure", "This could not be computed; the server's log says why. Try other settings."
        )


def _query(document: Document) -> str:
    """As it was typed. A session opened by a websocket alone has only the decoded arguments."""
    request = getattr(document.session_context, "request", None)
    return getattr(request, "query", "") or urlencode(pn.state.session_args, True, quote_via=quote)


def serve(document: Document) -> None:
    """Puts a new page into a visitor's document."""
    outbox = Outbox(document)
    page = Page(outbox.post, links.parse(_query(document)))
    page.tab.connect(document, outbox)
    document.config.update(reconnect_session=False, notify_connection_status=False)
    with document.models.freeze():  # or Bokeh would list every model again for each root
        for name, part in page.roots.items():
            part.server_doc(document, title=TITLE, location=False)
            document.roots[-1].name = name
    document.template = cast(Any, TEMPLATE)  # Bokeh takes text too, and extends its own page by it
    document.template_variables["app_favicon"] = "app/static/icon.svg"
