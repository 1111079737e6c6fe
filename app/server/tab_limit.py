"""The limit on open tabs. A closed tab stops counting at once."""

from pathlib import Path
from weakref import WeakSet

from bokeh.document import Document
from bokeh.models import CustomJS, Spacer
from jinja2 import Template

from .tab_budget import LIMITS

FULL = Template(Path(__file__).with_name("full.html").read_text(encoding="utf-8"))
# A fetched page counts for as long as Bokeh waits for its websocket.
CONNECT_MILLISECONDS = 15_000

_admitted: WeakSet[Document] = WeakSet()


def admit(document: Document) -> bool:
    """Whether another tab may open. If not, the document becomes a page that says so."""
    if sum(map(_counts_as_open, _admitted)) >= LIMITS.max_tabs:
        _show_server_full(document)
        return False
    _admitted.add(document)
    document.on_event("connection_lost", lambda _: _expire(document))
    return True


def _counts_as_open(document: Document) -> bool:
    session = getattr(document.session_context, "session", None)
    if session is None or session.expiration_requested:
        return False
    waited = session.milliseconds_since_last_unsubscribe
    return session.connection_count > 0 or waited < CONNECT_MILLISECONDS


def _expire(document: Document) -> None:
    if session := getattr(document.session_context, "session", None):
        session.request_expiration()


def _show_server_full(document: Document) -> None:
    document.template = FULL
    # If a page connects after its session has expired, Bokeh makes a new session for the
    # websocket and renders no template. Reloading shows it.
    document.add_root(Spacer())
    document.js_on_event("document_ready", CustomJS(code="location.reload()"))
    document.add_next_tick_callback(lambda: _expire(document))
